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

const DIFF_TREE = ['diff-tree', '-r', '--find-renames'];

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

async function readStats(store: ObjectStore, commits: string[]): Promise<FileStat[]> {
  return parseStats(await store.git([...DIFF_TREE, '--raw', '--numstat', '-z', ...commits]));
}

export async function countChanges(store: ObjectStore, changes: FileChange[]): Promise<FileStat[]> {
  return readStats(store, await commitBothSides(store, changes));
}

/** git writes a change of type as a deletion and an addition, so such a file has two sections. */
function splitByFile(patch: ByteString, stats: FileStat[]): ByteString[] {
  const sections = patch.split(/(?<=\n)(?=diff --git )/).reverse();
  return stats.map(({ status }) =>
    sections
      .splice(status === 'T' ? -2 : -1)
      .reverse()
      .join(''),
  );
}

/** A patch that would not be UTF-8 comes in git's binary format instead, so that all of them are exact as text. */
export async function diffChanges(store: ObjectStore, changes: FileChange[]): Promise<FilePatch[]> {
  const commits = await commitBothSides(store, changes);
  const readPatch = (setting: string): Promise<ByteString> =>
    store.git([...DIFF_TREE, '--binary', ...commits], { config: [setting] });
  const [stats, patch] = await Promise.all([readStats(store, commits), readPatch('core.quotePath=false')]);
  const patches = splitByFile(patch, stats);
  const binaryPatches = isUtf8(patch)
    ? []
    : splitByFile(await readPatch(`core.attributesFile=${store.folder}/info/all-binary`), stats);
  return stats.map((stat, index) => {
    const asText = patches[index] ?? '';
    const exact = isUtf8(asText) ? asText : (binaryPatches[index] ?? '');
    return { ...stat, patch: decodeUtf8(exact), isBinary: exact.includes('\nGIT binary patch\n') };
  });
}
