import { chmodSync, mkdirSync, statSync } from 'node:fs';
import { IrisError, messageOf } from './errors.ts';

/** Makes a folder that only this user can enter, and refuses one that another user made first. */
export function privateDirectory(path: string): void {
  const hint = 'Make it yours and writable, or set IRIS_HOME to a folder that is.';
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new IrisError('storage_error', `Iris cannot create ${path}: ${messageOf(error)}`, hint);
  }
  if (!process.getuid) return;
  const { uid, mode } = statSync(path);
  if (uid !== process.getuid()) throw new IrisError('forbidden', `${path} belongs to another user.`, hint);
  if (mode & 0o077) chmodSync(path, 0o700);
}
