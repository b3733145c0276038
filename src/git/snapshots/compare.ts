// Finds what has changed in a checkout since a snapshot.
import { decodeUtf8 } from '../../base/bytes.ts';
import { IRIS_MCP_CONFIG } from '../files.ts';
import { splitNames } from '../run.ts';
import { findConversions } from './attributes.ts';
import {
  type FileChange,
  type Files,
  type FileVersion,
  filesOn,
  type GitPath,
  isRegular,
  isSameVersion,
  isWithin,
  MODES,
  parseRawDiff,
} from './changes.ts';
import type { Checkout } from './checkout.ts';
import { recoverExactVersions } from './line-endings.ts';
import type { ObjectStore } from './object-store.ts';
import { plumbing } from './plumbing.ts';
import { gitWithCopiedIndex, indexFileOf, type Snapshot, uncoveredPaths } from './snapshot.ts';
import { type Budget, MAX_FILE_BYTES, readWorkingFiles, SNAPSHOT_BUDGET } from './working-files.ts';

export interface Comparison {
  /** Sorted by path. Their blobs are in the snapshot's store or in the repository. */
  changes: FileChange[];
  /** The files that were looked at and have their old contents, though they may have been written. */
  unchanged: GitPath[];
  /** The files that may have changed, but of which a version could not be copied. */
  skipped: GitPath[];
}

/** There is room for all that the snapshot copied, and for as much again. */
const BUDGET: Budget = { files: 2 * SNAPSHOT_BUDGET.files, bytes: 2 * SNAPSHOT_BUDGET.bytes };

const isAttributesFile = (path: GitPath): boolean => /(^|\/)\.gitattributes$/.test(path);

/** Completes versions from the copied index. It leaves out those whose blob is too large, or gone. */
async function completeIndexVersions(store: ObjectStore, files: Files, attributesChanged: boolean): Promise<Files> {
  const indexFile = indexFileOf(store);
  const regular = [...files].filter(([, version]) => isRegular(version)).map(([path]) => path);
  const [{ filtered, converted }, sizes] = await Promise.all([
    findConversions(store.checkout, regular, attributesChanged ? indexFile : undefined),
    store.blobSizes([...files.values()].map(({ id }) => id)),
  ]);
  const usable = [...files].filter(([, { id }]) => (sizes.get(id) ?? Number.POSITIVE_INFINITY) <= MAX_FILE_BYTES);
  const inexact = usable.filter(([path]) => converted.has(path) && !filtered.has(path));
  const exact = await recoverExactVersions(store, indexFile, new Map(inexact), sizes);
  return new Map(
    usable.map(([path, { mode, id }]) => [
      path,
      { mode, id: exact.get(path)?.id ?? id, isFiltered: filtered.has(path) || undefined },
    ]),
  );
}

/** Returns those of `paths` that the copied index lacks. */
async function findUntracked(store: ObjectStore, paths: GitPath[]): Promise<GitPath[]> {
  if (paths.length === 0) return [];
  const env = { GIT_INDEX_FILE: indexFileOf(store), GIT_LITERAL_PATHSPECS: '1' };
  const listing = await plumbing(store.checkout, ['ls-files', '-z', '--', ...paths.map(decodeUtf8)], { env });
  const tracked = new Set(splitNames(listing));
  return paths.filter((path) => !tracked.has(path));
}

/** Where git does not track the executable bit, the one on disk means nothing. */
function withTrackedMode(checkout: Checkout, before?: FileVersion, after?: FileVersion): FileVersion | undefined {
  return !checkout.tracksFileMode && isRegular(before) && isRegular(after) ? { ...after, mode: before.mode } : after;
}

/** `promised` are files that `coversFile` has accepted. They are compared even if git has come to ignore them. */
export async function compareWithSnapshot(
  store: ObjectStore,
  snapshot: Snapshot,
  promised: GitPath[] = [],
): Promise<Comparison> {
  const [touchedOutput, untrackedOutput] = await Promise.all([
    gitWithCopiedIndex(store, ['diff-files', '--raw', '-z', '--ignore-submodules=all']),
    gitWithCopiedIndex(store, ['ls-files', '-z', '--others', '--exclude-standard']),
  ]);
  const uncovered = uncoveredPaths(snapshot);
  const copied = new Map(snapshot.copied.map(({ path, version }) => [path, version]));
  const needsLook = (path: GitPath): boolean => !copied.has(path) && !isWithin(uncovered, path);
  const touched = parseRawDiff(touchedOutput).filter(({ before }) => before?.mode !== MODES.submodule);
  // A tracked file may lie in an ignored folder, so only its own path can rule it out.
  const inIndex = filesOn(
    'before',
    touched.filter(({ path }) => !copied.has(path) && !uncovered.has(path)),
  );
  // git lists a new nested repository as a folder.
  const created = new Set(splitNames(untrackedOutput).filter((path) => needsLook(path) && !path.endsWith('/')));
  const unlisted = promised.filter((path) => needsLook(path) && !inIndex.has(path) && !created.has(path));

  const inOrderOfPriority = [
    ...promised.filter((path) => inIndex.has(path) || created.has(path)),
    ...(await findUntracked(store, unlisted)),
    ...copied.keys(),
    ...inIndex.keys(),
    ...created,
  ];
  const paths = [...new Set(inOrderOfPriority)].filter((path) => !IRIS_MCP_CONFIG.test(path));
  const [now, earlier] = await Promise.all([
    readWorkingFiles(store, paths, BUDGET),
    completeIndexVersions(store, inIndex, [...inIndex.keys(), ...created].some(isAttributesFile)),
  ]);

  const skipped = new Set([...now.skipped, ...[...inIndex.keys()].filter((path) => !earlier.has(path))]);
  const comparison: Comparison = { changes: [], unchanged: [], skipped: [...skipped] };
  for (const path of paths.filter((candidate) => !skipped.has(candidate)).sort()) {
    const before = copied.get(path) ?? earlier.get(path);
    const after = withTrackedMode(store.checkout, before, now.files.get(path));
    if (!isSameVersion(before, after)) {
      comparison.changes.push({ path, before, after });
    } else if (after) {
      comparison.unchanged.push(path);
    }
  }
  return comparison;
}

/** Creates `store`, with every blob that the changes need, so that they outlive the snapshot and any `git gc`. */
export async function keepChanges(
  store: ObjectStore,
  changes: FileChange[],
  snapshotStore: ObjectStore,
): Promise<void> {
  const versions = [...filesOn('before', changes).values(), ...filesOn('after', changes).values()];
  await store.checkout.disk.apply(store.creationSteps());
  await store.copyBlobs(
    versions.map(({ id }) => id),
    snapshotStore,
  );
}
