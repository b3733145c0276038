// Works out which of the changes in a checkout are a job's own, and keeps those.
import { basename, dirname, join } from 'node:path';
import { expandHome } from '../../base/paths.ts';
import { resolveCommit } from '../../git/repository.ts';
import { type FileChange, type GitPath, pathsOf } from '../../git/snapshots/changes.ts';
import { type Checkout, displayPath, toGitPath } from '../../git/snapshots/checkout.ts';
import { type Comparison, compareWithSnapshot, keepChanges } from '../../git/snapshots/compare.ts';
import { countChanges, type FileStat } from '../../git/snapshots/diff.ts';
import { ObjectStore } from '../../git/snapshots/object-store.ts';
import { coversFile, type Snapshot } from '../../git/snapshots/snapshot.ts';
import type { JobWork, ToolUse } from '../../store/diffs.ts';
import type { DiffStat } from '../../store/job.ts';

export interface Findings {
  /** All that has changed, whoever changed it. */
  comparison: Comparison;
  /** Absent when the job itself changed nothing. */
  diff?: { work: JobWork; diffStat: DiffStat };
}

/** Holds both versions of each file that the job changed. Removing it also removes `snapshotStoreOf`. */
export const workStoreOf = (checkout: Checkout, jobId: string): ObjectStore => new ObjectStore(checkout, jobId);

/** Holds the snapshot from the job's start, until its work is known. */
export const snapshotStoreOf = (checkout: Checkout, jobId: string): ObjectStore =>
  new ObjectStore(checkout, `${jobId}/start`);

export function sumStats(files: Pick<FileStat, 'added' | 'removed'>[]): DiffStat {
  const sum = (key: 'added' | 'removed'): number => files.reduce((total, file) => total + file[key], 0);
  return { files: files.length, added: sum('added'), removed: sum('removed') };
}

/** An edit to a symlink may write its target, or replace the link. */
async function toGitPaths(checkout: Checkout, files: string[]): Promise<Set<GitPath>> {
  const realPaths = await checkout.disk.read(({ home, realPath }) =>
    files
      .map((file) => expandHome(file, home))
      .flatMap((file) => [realPath(file), join(realPath(dirname(file)), basename(file))]),
  );
  return new Set(realPaths.flatMap((file) => toGitPath(checkout, file) ?? []));
}

async function attribute(
  checkout: Checkout,
  all: FileChange[],
  { ranCommand, editedFiles, othersFiles, sharedFiles = [] }: ToolUse,
): Promise<Pick<JobWork, 'changes' | 'uncertain'>> {
  const [own, others, shared] = await Promise.all([
    toGitPaths(checkout, editedFiles),
    toGitPaths(checkout, othersFiles),
    toGitPaths(checkout, sharedFiles),
  ]);
  const changes = all.filter(({ path }) => own.has(path) || (ranCommand && !others.has(path)));
  const uncertain = pathsOf(changes).filter((path) => !own.has(path) || others.has(path) || shared.has(path));
  return { changes, uncertain };
}

async function findLeftOut(
  store: ObjectStore,
  snapshot: Snapshot,
  changes: FileChange[],
  editedFiles: string[],
): Promise<string[]> {
  const { checkout } = store;
  const changed = new Set(pathsOf(changes));
  const realPaths = await checkout.disk.read(({ home, realPath }) =>
    editedFiles.map((file) => realPath(expandHome(file, home))),
  );
  const leftOut: string[] = [];
  for (const file of realPaths) {
    const path = toGitPath(checkout, file);
    if (!path) {
      leftOut.push(file);
    } else if (!changed.has(path) && !(await coversFile(store, snapshot, path))) {
      leftOut.push(displayPath(checkout, path));
    }
  }
  return leftOut;
}

/** Compares the checkout with the job's snapshot. If the job changed anything, this creates its `workStoreOf`. */
export async function findWork(
  checkout: Checkout,
  jobId: string,
  snapshot: Snapshot,
  toolUse: ToolUse,
): Promise<Findings> {
  const snapshotStore = snapshotStoreOf(checkout, jobId);
  const [comparison, head] = await Promise.all([
    compareWithSnapshot(snapshotStore, snapshot, toolUse.promised),
    resolveCommit(checkout, 'HEAD'),
  ]);
  const { changes, uncertain } = await attribute(checkout, comparison.changes, toolUse);
  if (changes.length === 0) return { comparison };

  const store = workStoreOf(checkout, jobId);
  await keepChanges(store, changes, snapshotStore);
  const known = { head: snapshot.head, others: [...pathsOf(comparison.changes), ...comparison.unchanged] };
  const leftOut = await findLeftOut(snapshotStore, snapshot, changes, toolUse.editedFiles);
  const work = { changes, uncertain, leftOut, known, hasMovedHead: head !== snapshot.head };
  return { comparison, diff: { work, diffStat: sumStats(await countChanges(store, changes)) } };
}
