// Describes changes as git does: with renames, counts of lines, and patches.
import { type ByteString, decodeUtf8, isUtf8 } from '../../base/bytes.ts';
import { type FileChange, filesOn, type GitPath } from './changes.ts';
import type { ObjectStore } from './object-store.ts';

export interface FileStat {
  path: GitPath;
  oldPath?: GitPath;
  /** git's letter: `A`, `D`, `M`, `R`, or `T` for a file that became a link or the reverse. */
  status: string;
  added: number;
  removed: number;
}

export interface FilePatch extends FileStat {
  /** Its paths start at the top of the checkout, which `git apply` expects in any of the checkout's folders. */
  patch: string;
  isBinary: boolean;
}

/** Parses the output of `--raw --numstat -z`, which lists all the files in the first form and then in the second. */
function parseStats(output: ByteString): FileStat[] {
  const fields = output.split('\0').reverse();
  const take = (): string => fields.pop() ?? '';
  const files: Omit<FileStat, 'added' | 'removed'>[] = [];
  while (fields.at(-1)?.startsWith(':')) {
    const status = take().split(' ')[4]?.[0] ?? '';
    const oldPath = status === 'R' ? take() : undefined;
    files.push({ status, oldPath, path: take() });
  }
  return files.map((file) => {
    // A binary file has `-` for both counts.
    const [added, removed] = take().split('\t');
    if (file.oldPath) fields.splice(-2);
    return { ...file, added: Number(added) || 0, removed: Number(removed) || 0 };
  });
}

const commitBothSides = (store: ObjectStore, changes: FileChange[]): Promise<string[]> =>
  store.commit(filesOn('before', changes), filesOn('after', changes));

/** `args` are the options for renames, and the two commits. */
async function readStats(store: ObjectStore, args: string[]): Promise<FileStat[]> {
  return parseStats(await store.git(['diff-tree', '-r', '--raw', '--numstat', '-z', ...args]));
}

export async function countChanges(store: ObjectStore, changes: FileChange[]): Promise<FileStat[]> {
  return readStats(store, ['--find-renames', ...(await commitBothSides(store, changes))]);
}

async function readPatches(
  store: ObjectStore,
  args: string[],
  setting: string,
): Promise<(FileStat & { patch: ByteString })[]> {
  const [stats, output] = await Promise.all([
    readStats(store, args),
    store.git(['diff-tree', '-r', '--binary', ...args], { config: [setting] }),
  ]);
  const sections = output.split(/(?<=\n)(?=diff --git )/).reverse();
  const take = (): ByteString => sections.pop() ?? '';
  // git writes a change of type as a deletion and an addition, so such a file has two sections.
  return stats.map((stat) => ({ ...stat, patch: stat.status === 'T' ? take() + take() : take() }));
}

/** Each file's patch in git's binary format. It has no renames, since git would not find the same ones as in text. */
async function readBinaryPatches(store: ObjectStore, commits: string[]): Promise<Map<GitPath, ByteString>> {
  const setting = `core.attributesFile=${store.folder}/info/all-binary`;
  const files = await readPatches(store, ['--no-renames', ...commits], setting);
  return new Map(files.map(({ path, patch }) => [path, patch]));
}

/** A patch that would not be UTF-8 comes in git's binary format instead, so that all of them are exact as text. */
export async function diffChanges(store: ObjectStore, changes: FileChange[]): Promise<FilePatch[]> {
  const commits = await commitBothSides(store, changes);
  const files = await readPatches(store, ['--find-renames', ...commits], 'core.quotePath=false');
  const binary = files.every(({ patch }) => isUtf8(patch)) ? undefined : await readBinaryPatches(store, commits);
  return files.map((file) => {
    const paths = file.oldPath ? [file.oldPath, file.path] : [file.path];
    const exact = isUtf8(file.patch) ? file.patch : paths.map((path) => binary?.get(path)).join('');
    return { ...file, patch: decodeUtf8(exact), isBinary: exact.includes('\nGIT binary patch\n') };
  });
}
