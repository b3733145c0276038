// The lock that ensures that an Iris home directory has only one hub.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { IrisError, messageOf } from '../base/errors.ts';
import type { Paths } from '../base/paths.ts';
import { Database } from '../store/sqlite.ts';

export interface HubLock {
  /** Returns false once the lock file has been removed, after which another hub could lock a new file. */
  isHeld(): boolean;
  release(): void;
}

const SQLITE_BUSY = 5;
const inodeOf = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.ino;

const isBusyError = (error: unknown): boolean =>
  error instanceof Error &&
  (Reflect.get(error, 'code') === 'SQLITE_BUSY' || Reflect.get(error, 'errcode') === SQLITE_BUSY);

/**
 * Takes the lock, or returns undefined if another process holds it.
 *
 * The lock is an open transaction on an empty database, which the system releases when its holder dies. A plain lock
 * file would need a staleness timeout, which is too slow after a crash and too quick after a laptop's sleep.
 */
export function tryLock(paths: Paths): HubLock | undefined {
  const path = join(paths.run, 'hub.lock');
  const db = new Database(path);
  try {
    db.exec('PRAGMA busy_timeout = 50; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
  } catch (error) {
    db.close();
    if (isBusyError(error)) return undefined;
    throw new IrisError(
      'storage_error',
      `${path} cannot be locked: ${messageOf(error)}`,
      'Remove that file, which holds no data.',
    );
  }
  const lockedInode = inodeOf(path);
  return { isHeld: () => inodeOf(path) === lockedInode, release: () => db.close() };
}
