import { mkdirSync, readlinkSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import lockfile from 'proper-lockfile';
import writeFileAtomic from 'write-file-atomic';
import { IrisError, messageOf, systemCode } from './errors.ts';
import { realPath } from './paths.ts';
import { encodeTextFile, NEW_TEXT_FILE, readTextFile } from './text-file.ts';

/** Where a write to `path` belongs, also when it is a symlink to a file that is yet to be made. */
function target(path: string): string {
  const real = realPath(path);
  try {
    return resolve(dirname(real), readlinkSync(real));
  } catch {
    return real;
  }
}

/**
 * Changes a file under a lock, all at once, keeping its encoding, line ends, mode and symlink.
 * `change` gets `undefined` when there is no file. Says whether anything was written.
 */
export async function editTextFile(
  path: string,
  maxBytes: number,
  change: (text: string | undefined) => string | undefined,
): Promise<boolean> {
  const file = target(path);
  let unlock: (() => Promise<void>) | undefined;
  try {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    const retries = { retries: 400, minTimeout: 10, maxTimeout: 100, randomize: true };
    unlock = await lockfile.lock(file, { realpath: false, retries });
    const before = readTextFile(path, maxBytes);
    const text = change(before?.text);
    if (text === undefined || text === before?.text) return false;
    await writeFileAtomic(file, encodeTextFile({ ...(before ?? NEW_TEXT_FILE), text }), before ? {} : { mode: 0o600 });
    return true;
  } catch (error) {
    if (error instanceof IrisError || !systemCode(error)) throw error;
    const hint = 'The file is as it was. Check its permissions and the free disk space, then try again.';
    throw new IrisError('storage_error', `${path} cannot be changed: ${messageOf(error)}`, hint);
  } finally {
    await unlock?.();
  }
}
