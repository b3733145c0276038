import { chmodSync, mkdirSync, statSync } from 'node:fs';
import { IrisError, messageOf } from './errors.ts';

/** Ensures that a folder exists and that only this user can enter it. Throws if it belongs to another user. */
export function ensurePrivateDirectory(path: string): void {
  const hint = 'Make sure that you own it and can write to it, or set IRIS_HOME to another folder.';
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new IrisError('storage_error', `Iris cannot create ${path}: ${messageOf(error)}`, hint);
  }
  // Windows has no user ids or modes to check.
  if (!process.getuid) return;
  const { uid, mode } = statSync(path);
  if (uid !== process.getuid()) throw new IrisError('forbidden', `${path} belongs to another user.`, hint);
  const isOpenToOthers = (mode & 0o077) !== 0;
  if (isOpenToOthers) chmodSync(path, 0o700);
}
