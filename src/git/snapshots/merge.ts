// Works out, by a three-way merge, what applying some changes would do to the files as they now are. It writes no
// working file.
import { ignoreError } from '../../base/ignored.ts';
import { splitNames } from '../run.ts';
import {
  type FileChange,
  type FileVersion,
  filesOn,
  type GitPath,
  isRegular,
  MODES,
  parseRawDiff,
  pathsOf,
} from './changes.ts';
import { type Checkout, pathspecOf } from './checkout.ts';
import type { ObjectStore } from './object-store.ts';
import { plumbing } from './plumbing.ts';
import { NO_BUDGET, readWorkingFiles, SNAPSHOT_BUDGET, type WorkingFiles } from './working-files.ts';
import { findObstructed } from './write.ts';

/** The files that a checkout had when the changes were made: those of a commit, and some more. */
export interface KnownFiles {
  head?: string;
  others: GitPath[];
}

/** `writes` go from the files as they are to the merged ones. They must not be made if there are conflicts. */
export interface Merge {
  writes: FileChange[];
  conflicts: GitPath[];
}

/** The files that have appeared since, and so may be a known file under a new name. */
async function findNewFiles(checkout: Checkout, { head, others }: KnownFiles): Promise<GitPath[]> {
  const listTracked = head ? ['diff-index', '--cached', '--name-only', '--diff-filter=A', head] : ['ls-files'];
  const listings = await Promise.all(
    [listTracked, ['ls-files', '--others', '--exclude-standard']].map((args) =>
      plumbing(checkout, [...args, '-z', ...pathspecOf(checkout)]).catch(ignoreError('looking for renamed files')),
    ),
  );
  const known = new Set(others);
  return splitNames(listings.join('')).filter((path) => !known.has(path) && !path.endsWith('/'));
}

/** Reads the files that the changes are about. If one is missing, it also reads those that it may have become. */
async function readCurrent(store: ObjectStore, changes: FileChange[], known: KnownFiles): Promise<WorkingFiles> {
  const current = await readWorkingFiles(store, pathsOf(changes), NO_BUDGET);
  if (changes.every(({ path, before }) => !before || current.files.has(path))) return current;
  const { files } = await readWorkingFiles(store, await findNewFiles(store.checkout, known), SNAPSHOT_BUDGET);
  return { files: new Map([...files, ...current.files]), skipped: current.skipped };
}

/** A file that is overwritten keeps its permissions, such as being private, except for a change of the executable bit. */
function permissionsAfter(current: FileVersion, mode: string): number | undefined {
  const { permissions } = current;
  if (permissions === undefined || current.mode === mode) return permissions;
  return mode === MODES.executable ? permissions | ((permissions & 0o444) >> 2) : permissions & ~0o111;
}

/** Adds what git's trees do not record to a merged version. */
function completeVersion(merged: FileVersion, current?: FileVersion, wanted?: FileVersion): FileVersion {
  if (merged.mode === MODES.link) return merged;
  const source = wanted?.id === merged.id ? wanted : (current ?? wanted);
  const wantedPermissions = wanted?.mode === merged.mode ? wanted.permissions : undefined;
  const permissions = isRegular(current) ? permissionsAfter(current, merged.mode) : wantedPermissions;
  return { ...merged, isFiltered: source?.isFiltered, permissions };
}

/** `store` must have the blobs of the changes, and gets those of the result. */
export async function mergeIntoCheckout(store: ObjectStore, changes: FileChange[], known: KnownFiles): Promise<Merge> {
  const { files: current, skipped } = await readCurrent(store, changes, known);
  if (skipped.length > 0) return { writes: [], conflicts: skipped };
  const wanted = filesOn('after', changes);
  const [, ours = '', theirs = ''] = await store.commit(filesOn('before', changes), current, wanted);
  // The commits hold only some of the files, so a folder that looks renamed in them may not be.
  const { code, stdout } = await store.run(
    ['merge-tree', '--write-tree', '-z', '--name-only', '--no-messages', ours, theirs],
    { config: ['merge.directoryRenames=false'], mayAnswerNo: true },
  );
  const [tree = '', ...conflicted] = splitNames(stdout);
  if (code !== 0) {
    // Where a file and a folder clash, git adds a commit's id to the file's name.
    const names = conflicted.map((path) => path.replace(`~${ours}`, '').replace(`~${theirs}`, ''));
    return { writes: [], conflicts: names.length > 0 ? [...new Set(names)] : pathsOf(changes) };
  }
  const difference = parseRawDiff(await store.git(['diff-tree', '-r', '--raw', '-z', ours, tree]));
  const writes = difference.map(({ path, after }) => {
    const before = current.get(path);
    return { path, before, after: after && completeVersion(after, before, wanted.get(path)) };
  });
  return { writes, conflicts: await findObstructed(store.checkout, writes) };
}
