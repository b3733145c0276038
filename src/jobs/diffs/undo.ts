// Plans the undo of a job, or the redo of that undo, against the files as they are now.
import { IrisError } from '../../base/errors.ts';
import { plural } from '../../base/text.ts';
import { type FileChange, pathsOf, reverse } from '../../git/snapshots/changes.ts';
import { displayPath } from '../../git/snapshots/checkout.ts';
import { mergeIntoCheckout } from '../../git/snapshots/merge.ts';
import type { Direction, PendingWrite } from '../../store/diffs.ts';
import type { OpenDiff } from './job-diffs.ts';
import { workStoreOf } from './work.ts';

export interface UndoFile {
  path: string;
  /** What the undo or redo does to the file as it is now. */
  action: 'create' | 'modify' | 'delete';
  isUncertain?: true;
}

export interface UndoPlan extends PendingWrite {
  files: UndoFile[];
}

const MAX_NAMED_FILES = 5;

/** Names the first few files, for a sentence. */
export function listFiles(names: string[]): string {
  const more = names.length - MAX_NAMED_FILES;
  return names.slice(0, MAX_NAMED_FILES).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

function actionOf({ before, after }: FileChange): UndoFile['action'] {
  if (!after) return 'delete';
  return before ? 'modify' : 'create';
}

/** Throws unless the job is in the state that this direction starts from. */
function changesToReverse({ jobId, work, undoWrites, pending }: OpenDiff, direction: Direction): FileChange[] {
  if (pending) {
    const message = `An earlier ${pending.direction} of job ${jobId} was interrupted, and cannot be finished.`;
    throw new IrisError('storage_error', message, '`iris logs` has the cause. Fix it, and try again.');
  }
  if (direction === 'undo') {
    if (!undoWrites) return work.changes;
    throw new IrisError('invalid_input', `Job ${jobId} is already undone.`, `\`iris redo ${jobId}\` brings it back.`);
  }
  if (undoWrites) return undoWrites;
  throw new IrisError('invalid_input', `Job ${jobId} is not undone.`, 'Only an undo can be redone.');
}

function conflictError({ jobId }: OpenDiff, direction: Direction, files: string[]): IrisError {
  return new IrisError(
    'conflict',
    `The ${direction} of job ${jobId} clashes with later changes to ${plural(files.length, 'file')}, so nothing was written: ${listFiles(files)}.`,
    `Take those changes back or move the files away, and try again. \`iris diff ${jobId}\` shows what the job did.`,
    files,
  );
}

/** Writes no working file. Throws `conflict` when later changes are in the way. */
export async function planUndo(diff: OpenDiff, direction: Direction): Promise<UndoPlan> {
  const { checkout, jobId, work } = diff;
  const changes = reverse(changesToReverse(diff, direction));
  const { writes, conflicts } = await mergeIntoCheckout(workStoreOf(checkout, jobId), changes, work.known);
  if (conflicts.length > 0) {
    throw conflictError(
      diff,
      direction,
      conflicts.map((path) => displayPath(checkout, path)),
    );
  }
  // A path that the job did not change is one of its files under a new name, which may be an uncertain one.
  const certain = new Set(pathsOf(work.changes));
  for (const path of work.uncertain) certain.delete(path);
  const files = writes.map(
    (write): UndoFile => ({
      path: displayPath(checkout, write.path),
      action: actionOf(write),
      isUncertain: (work.uncertain.length > 0 && !certain.has(write.path)) || undefined,
    }),
  );
  return { direction, writes, files };
}
