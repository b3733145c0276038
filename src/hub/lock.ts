import { statSync } from 'node:fs';
import { join } from 'node:path';
import { IrisError, messageOf } from '../base/errors.ts';
import type { Paths } from '../base/paths.ts';
import { Database } from '../store/sqlite.ts';

export interface HubLock {
  /** False once the file has been removed, after which another hub could take a new one. */
  isHeld(): boolean;
  release(): void;
}

const SQLITE_BUSY = 5;
const inode = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.ino;

const isBusy = (error: unknown): boolean =>
  error instanceof Error &&
  (Reflect.get(error, 'code') === 'SQLITE_BUSY' || Reflect.get(error, 'errcode') === SQLITE_BUSY);

/**
 * An open transaction on an empty database is a lock that the system itself drops when its holder dies. A lock file
 * would need a guess at staleness, which is wrong after a crash (too slow) and after a laptop's sleep (too quick).
 */
export function tryLock(paths: Paths): HubLock | undefined {
  const path = join(paths.run, 'hub.lock');
  const db = new Database(path);
  try {
    db.exec('PRAGMA busy_timeout = 50; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
  } catch (error) {
    db.close();
    if (isBusy(error)) return undefined;
    throw new IrisError(
      'storage_error',
      `${path} cannot be locked: ${messageOf(error)}`,
      'Remove that file, which holds no data.',
    );
  }
  const held = inode(path);
  return { isHeld: () => inode(path) === held, release: () => db.close() };
}
