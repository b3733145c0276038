// Reading a project's own files. A cloned repository chooses what they are: a link to any file of the user's, a pipe, a gigabyte.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { FileReader } from './disk.ts';
import { IrisError, messageOf } from './errors.ts';
import { contains } from './paths.ts';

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
export function readProjectFile(
  view: FileReader,
  directory: string,
  name: string,
  maxBytes: number,
): Buffer | undefined {
  const path = join(directory, name);
  const refusal = (cause: string, hint: string): IrisError => new IrisError('config_invalid', `${path} ${cause}`, hint);
  const stats = view.stat(path);
  if (!stats) return undefined;
  const real = view.realPath(path);
  if (!contains(view.realPath(directory), real))
    throw refusal('links out of the project.', 'Put the file itself there.');
  if (stats.kind !== 'file') throw refusal('is not a file.', 'Put a file there, or remove it.');
  if (stats.size > maxBytes) throw refusal(`is over the limit of ${maxBytes / 1024} KB.`, 'Make it smaller.');
  try {
    return view.readStart(real, maxBytes);
  } catch (error) {
    throw refusal(`cannot be read: ${messageOf(error)}.`, 'Check that you may read it.');
  }
}
