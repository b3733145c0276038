// Writes changes to a checkout's files. Each file is replaced in one step, so whenever this is interrupted, every file
// is on one side of its change. A caller that has stored the changes can therefore finish them, or reverse them.
import { decodeUtf8, encodeUtf8 } from '../../base/bytes.ts';
import type { FileStep } from '../../base/disk.ts';
import { findConversions } from './attributes.ts';
import { type FileChange, type Files, filesOn, type GitPath, isSameVersion, parentsOf, pathsOf } from './changes.ts';
import type { Checkout } from './checkout.ts';
import type { ObjectStore } from './object-store.ts';
import { exportFiles, NO_BUDGET, readEntries, readWorkingFiles } from './working-files.ts';

const MAX_WALKED_ENTRIES = 100_000;

const removedPaths = (changes: FileChange[]): GitPath[] => pathsOf(changes.filter(({ after }) => !after));

/** The new files that something else is in the way of: a folder with other files in it, or a file in place of a parent. */
export async function findObstructed(checkout: Checkout, changes: FileChange[]): Promise<GitPath[]> {
  const created = pathsOf(changes.filter(({ before }) => !before));
  const removed = new Set(removedPaths(changes));
  const entries = await readEntries(checkout, created);
  const isBlockingParent = (parent: GitPath): boolean =>
    (entries.get(parent)?.kind ?? 'directory') !== 'directory' && !removed.has(parent);
  const obstructed: GitPath[] = [];
  for (const path of created) {
    if (parentsOf(path).some(isBlockingParent)) obstructed.push(path);
    if (entries.get(path)?.kind !== 'directory') continue;
    const contents = await checkout.disk.walk(`${checkout.root}/${decodeUtf8(path)}`, [], MAX_WALKED_ENTRIES);
    const leaving = [...removed].filter((other) => other.startsWith(`${path}/`));
    if (!contents || contents.length > leaving.length) obstructed.push(path);
  }
  return obstructed;
}

/** Removes the folders that the changes leave empty, as git does. */
function pruningSteps({ root, prefix }: Checkout, changes: FileChange[]): FileStep[] {
  const kept = new Set([encodeUtf8(prefix), ...filesOn('after', changes).keys()].flatMap(parentsOf));
  const folders = [...new Set(removedPaths(changes).flatMap(parentsOf))].filter((folder) => !kept.has(folder));
  const deepestFirst = folders.sort((a, b) => b.length - a.length);
  return deepestFirst.map((folder) => ({ type: 'removeIfEmpty', path: `${encodeUtf8(root)}/${folder}` }));
}

function moveSteps({ root }: Checkout, files: Files, stagingFolder: string): FileStep[] {
  const top = encodeUtf8(root);
  const folders = new Set([...files.keys()].flatMap((path) => parentsOf(path)[0] ?? []));
  const steps = [...folders].map((folder): FileStep => ({ type: 'makeFolder', path: `${top}/${folder}` }));
  for (const [path, { permissions }] of files) {
    const staged = `${encodeUtf8(stagingFolder)}/${path}`;
    if (permissions !== undefined) steps.push({ type: 'chmod', path: staged, permissions });
    steps.push({ type: 'move', from: staged, path: `${top}/${path}` });
  }
  return steps;
}

/** Prepares all the files in the store, and only then takes `firstSteps` and moves the files into place. */
async function writeFiles(
  store: ObjectStore,
  files: Files,
  isFiltered: boolean,
  firstSteps: FileStep[],
): Promise<void> {
  const { checkout } = store;
  if (files.size === 0) return checkout.disk.apply(firstSteps);
  await store.withTemporaryPath(async (folder) => {
    await exportFiles(store, files, folder, { isFiltered });
    await checkout.disk.apply([...firstSteps, ...moveSteps(checkout, files, folder)]);
  });
}

/** Without its filter, a file would be written in its encrypted form. */
async function requireFilters(checkout: Checkout, paths: GitPath[]): Promise<void> {
  const { filtered } = await findConversions(checkout, paths);
  const unfiltered = paths.find((path) => !filtered.has(path));
  if (unfiltered) throw new Error(`.gitattributes no longer gives ${decodeUtf8(unfiltered)} its filter`);
}

/** The files must be on the `before` side of the changes. */
export async function writeChanges(store: ObjectStore, changes: FileChange[]): Promise<void> {
  const files = [...filesOn('after', changes)];
  const top = encodeUtf8(store.checkout.root);
  const removals = [
    ...removedPaths(changes).map((path): FileStep => ({ type: 'removeFile', path: `${top}/${path}` })),
    ...pruningSteps(store.checkout, changes),
  ];
  // Filtered files come last, because the others may include the `.gitattributes` that names their filter.
  await writeFiles(store, new Map(files.filter(([, { isFiltered }]) => !isFiltered)), false, removals);
  const filtered = new Map(files.filter(([, { isFiltered }]) => isFiltered));
  await requireFilters(store.checkout, [...filtered.keys()]);
  await writeFiles(store, filtered, true, []);
}

/** Makes those of the changes that an interrupted `writeChanges` has not. A file that was edited since is left alone. */
export async function finishWriting(store: ObjectStore, changes: FileChange[]): Promise<void> {
  const { files, skipped } = await readWorkingFiles(store, pathsOf(changes), NO_BUDGET);
  const unwritten = changes.filter(
    ({ path, before }) => isSameVersion(files.get(path), before) && !skipped.includes(path),
  );
  const obstructed = new Set(await findObstructed(store.checkout, unwritten));
  await writeChanges(
    store,
    unwritten.filter(({ path }) => !obstructed.has(path)),
  );
  // The interruption may have come between removing a folder's last file and removing the folder.
  await store.checkout.disk.apply(pruningSteps(store.checkout, changes));
}
