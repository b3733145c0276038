// Reads a project's own files, which are untrusted: in a cloned repository, a file may be a symlink to any of the
// user's files, a named pipe, or a gigabyte long.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { FileReader } from './disk.ts';
import { IrisError, messageOf } from './errors.ts';
import { tryLookup } from './ignored.ts';
import { contains } from './paths.ts';

/**
 * Returns `inode:size:mtime:ctime`, which changes whenever a file or directory does. Empty when the path does not
 * exist.
 */
export function fileSignature(path: string): string {
  const signature = tryLookup('checking whether a file has changed', () => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats ? `${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : '';
  });
  return signature ?? 'unreadable';
}

/**
 * Returns undefined when the file does not exist. Throws unless it is a regular file inside the project, of at most
 * `maxBytes`.
 */
export function readProjectFile(
  reader: FileReader,
  directory: string,
  name: string,
  maxBytes: number,
): Buffer | undefined {
  const path = join(directory, name);
  const invalidFile = (cause: string, hint: string): IrisError =>
    new IrisError('config_invalid', `${path} ${cause}`, hint);
  const stats = reader.stat(path);
  if (!stats) return undefined;
  const real = reader.realPath(path);
  if (!contains(reader.realPath(directory), real)) {
    throw invalidFile('links out of the project.', 'Put the file itself there.');
  }
  if (stats.kind !== 'file') throw invalidFile('is not a file.', 'Put a file there, or remove it.');
  if (stats.size > maxBytes) throw invalidFile(`is over the limit of ${maxBytes / 1024} KB.`, 'Make it smaller.');
  try {
    return reader.readStart(real, maxBytes);
  } catch (error) {
    throw invalidFile(`cannot be read: ${messageOf(error)}.`, 'Check that you may read it.');
  }
}
