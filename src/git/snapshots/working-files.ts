// Copies working files into an object store, and blobs back out into a folder.
import type { Entry } from '../../base/disk.ts';
import { findConversions } from './attributes.ts';
import { type Files, type GitPath, MODES, parentsOf } from './changes.ts';
import type { Checkout } from './checkout.ts';
import type { ObjectStore } from './object-store.ts';
import { joinNames, type PlumbingOptions } from './plumbing.ts';

/** How much one call may copy. */
export interface Budget {
  files: number;
  bytes: number;
}

export const MAX_FILE_BYTES = 20 * 2 ** 20;
export const SNAPSHOT_BUDGET: Budget = { files: 10_000, bytes: 256 * 2 ** 20 };
export const NO_BUDGET: Budget = { files: Number.POSITIVE_INFINITY, bytes: Number.POSITIVE_INFINITY };

/** A path that is in neither list is missing, or is a folder. */
export interface WorkingFiles {
  files: Files;
  /** What is too large, past the budget, unreadable, or not a file or link. */
  skipped: GitPath[];
}

const INDEX_RECORD = /(\d+) (\w+) \d\t([^\0]*)\0/g;

/** What is at each path and at the folders above it. As for git, a path that leads through a symlink is missing. */
export async function readEntries({ disk, root }: Checkout, paths: GitPath[]): Promise<Map<GitPath, Entry>> {
  const entries = await disk.entries(root, [...new Set([...paths, ...paths.flatMap(parentsOf)])]);
  const isReachable = (path: GitPath): boolean =>
    parentsOf(path).every((parent) => entries.get(parent)?.kind === 'directory');
  return new Map([...entries].filter(([path]) => isReachable(path)));
}

function selectWithin(budget: Budget, paths: GitPath[], entries: Map<GitPath, Entry>): GitPath[] {
  const selected: GitPath[] = [];
  let bytes = 0;
  for (const path of paths) {
    const { kind, size } = entries.get(path) as Entry;
    if (selected.length >= budget.files) break;
    if (kind === 'other' || size > MAX_FILE_BYTES || bytes + size > budget.bytes) continue;
    bytes += size;
    selected.push(path);
  }
  return selected;
}

/** Stores the files at `paths`, which are relative to the checkout unless `env` names another working tree. */
export function storeFiles(
  store: ObjectStore,
  paths: GitPath[],
  { isFiltered = false, env }: { isFiltered?: boolean; env?: PlumbingOptions['env'] } = {},
): Promise<Files> {
  if (paths.length === 0) return Promise.resolve(new Map());
  return store.withTemporaryPath(async (indexFile) => {
    const options = { env: { ...env, GIT_INDEX_FILE: indexFile }, input: joinNames(paths) };
    await store.transfer(isFiltered, ['update-index', '--add', '--remove', '-z', '--stdin'], options);
    const listing = await store.git(['ls-files', '--stage', '-z'], { env: { GIT_INDEX_FILE: indexFile } });
    return new Map(
      [...listing.matchAll(INDEX_RECORD)].map(([, mode = '', id = '', path = '']) => [path, { mode, id }]),
    );
  });
}

/** Stores what is at `paths` now, whether or not git ignores it. The first paths get the budget first. */
export async function readWorkingFiles(store: ObjectStore, paths: GitPath[], budget: Budget): Promise<WorkingFiles> {
  const entries = await readEntries(store.checkout, paths);
  const present = [...new Set(paths)].filter((path) => (entries.get(path)?.kind ?? 'directory') !== 'directory');
  const selected = selectWithin(budget, present, entries);
  const regular = selected.filter((path) => entries.get(path)?.kind === 'file');
  const { filtered } = await findConversions(store.checkout, regular);
  const unfiltered = selected.filter((path) => !filtered.has(path));
  const stored = await Promise.all([
    storeFiles(store, unfiltered),
    storeFiles(store, [...filtered], { isFiltered: true }),
  ]);
  const files: Files = new Map();
  for (const [path, version] of stored.flatMap((group) => [...group])) {
    const permissions = version.mode === MODES.link ? undefined : entries.get(path)?.permissions;
    files.set(path, { ...version, permissions, isFiltered: filtered.has(path) || undefined });
  }
  return { files, skipped: present.filter((path) => !files.has(path)) };
}

/** Writes the files under `folder`. With `isFiltered`, they go through the repository's filters and conversions. */
export async function exportFiles(
  store: ObjectStore,
  files: Files,
  folder: string,
  { isFiltered, ...options }: PlumbingOptions & { isFiltered: boolean },
): Promise<void> {
  await store.withTemporaryPath(async (indexFile) => {
    const env = { ...options.env, GIT_INDEX_FILE: indexFile };
    const input = joinNames([...files].map(([path, { mode, id }]) => `${mode} ${id}\t${path}`));
    await store.git(['update-index', '-z', '--index-info'], { env, input });
    await store.transfer(isFiltered, ['checkout-index', '--all', `--prefix=${folder}/`], { ...options, env });
  });
}
