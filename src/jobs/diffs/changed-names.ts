// Names the files that were added, written or deleted while a job with a snapshot ran, also those that a diff lacks.
import type { Directory } from '../../base/disk.ts';
import { type FileBaseline, nestedFilesChangedSince, takeNestedBaselines } from '../../git/files.ts';
import { type GitPath, pathsOf } from '../../git/snapshots/changes.ts';
import { displayPath, folderOf } from '../../git/snapshots/checkout.ts';
import type { Comparison } from '../../git/snapshots/compare.ts';
import type { Recording } from './recording.ts';

export interface ChangedNames {
  all: string[];
  /** Those of which the snapshot has no copy. */
  uncovered: string[];
}

const directoryOf = ({ checkout }: Recording): Directory => ({ disk: checkout.disk, root: folderOf(checkout) });

const toNames = ({ checkout }: Recording, paths: GitPath[]): string[] =>
  paths.map((path) => displayPath(checkout, path));

/** A snapshot leaves out the repositories inside its own, so their files are only listed. */
export function listNestedRepositories(recording: Recording): Promise<FileBaseline['nested'] | undefined> {
  return takeNestedBaselines(directoryOf(recording), toNames(recording, recording.snapshot.nested));
}

/** `since` is in Unix milliseconds. Undefined when a nested repository cannot be listed. */
export async function findChangedNames(
  recording: Recording,
  { changes, unchanged, skipped }: Comparison,
  nested: FileBaseline['nested'],
  since: number,
): Promise<ChangedNames | undefined> {
  const directory = directoryOf(recording);
  const skippedNames = toNames(recording, [...recording.snapshot.skipped, ...skipped]);
  const unchangedNames = toNames(recording, unchanged);
  const [states, inNested] = await Promise.all([
    directory.disk.fileStates(directory.root, [...skippedNames, ...unchangedNames]),
    nestedFilesChangedSince(directory, nested, since),
  ]);
  if (!inNested) return undefined;
  const untouched = new Set(states.filter(({ changedAt }) => changedAt <= since).map(({ name }) => name));
  const uncovered = [...skippedNames.filter((name) => !untouched.has(name)), ...inNested].sort();
  const rewritten = states.map(({ name }) => name).filter((name) => !untouched.has(name));
  const all = new Set([...toNames(recording, pathsOf(changes)), ...rewritten, ...uncovered]);
  return { all: [...all].sort(), uncovered };
}
