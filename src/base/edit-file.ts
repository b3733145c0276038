// Edits a text file safely while other processes may be editing it too.
import { mkdirSync, readlinkSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import lockfile from 'proper-lockfile';
import writeFileAtomic from 'write-file-atomic';
import { IrisError, messageOf, systemCode } from './errors.ts';
import { realPath } from './paths.ts';
import { encodeTextFile, NEW_TEXT_FILE, readTextFile } from './text-file.ts';

/**
 * Returns the file that a write to `path` should replace, even if `path` is a symlink whose target does not exist yet.
 */
function resolveWriteTarget(path: string): string {
  const real = realPath(path);
  try {
    return resolve(dirname(real), readlinkSync(real));
  } catch {
    // The failure is the answer: the path is not a symlink.
    return real;
  }
}

/**
 * Changes a file atomically and under a lock, keeping its encoding, line endings, mode and symlink.
 * `change` receives undefined when the file does not exist. Returns whether anything was written.
 */
export async function editTextFile(
  path: string,
  maxBytes: number,
  change: (text: string | undefined) => string | undefined,
): Promise<boolean> {
  const file = resolveWriteTarget(path);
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
    const hint = 'The file is unchanged. Check its permissions and the free disk space, then try again.';
    throw new IrisError('storage_error', `${path} cannot be changed: ${messageOf(error)}`, hint);
  } finally {
    await unlock?.();
  }
}
