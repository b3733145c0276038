// Reading a project's own files. A cloned repository chooses what they are: a link to any file of the user's, a pipe, a gigabyte.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { IrisError, messageOf, systemCode } from './errors.ts';
import { contains, realPath } from './paths.ts';

/** Tells one saved state of a file or directory from another. Empty when there is none. */
export function stampOf(path: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats ? `${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : '';
  } catch {
    return 'unreadable';
  }
}

/** Nothing when there is no such file. Throws when it is not a plain file within the project and the limit. */
export function readProjectFile(directory: string, name: string, maxBytes: number): Buffer | undefined {
  const path = join(directory, name);
  const refusal = (cause: string, hint: string): IrisError => new IrisError('config_invalid', `${path} ${cause}`, hint);
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return undefined;
    const real = realPath(path);
    if (!contains(realPath(directory), real)) throw refusal('links out of the project.', 'Put the file itself there.');
    if (!stats.isFile()) throw refusal('is not a file.', 'Put a file there, or remove it.');
    if (stats.size > maxBytes) throw refusal(`is over the limit of ${maxBytes / 1024} KB.`, 'Make it smaller.');
    return readFileSync(real);
  } catch (error) {
    if (error instanceof IrisError) throw error;
    if (systemCode(error) === 'ENOTDIR') return undefined;
    throw refusal(`cannot be read: ${messageOf(error)}.`, 'Check that you may read it.');
  }
}
