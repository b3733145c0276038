// Makes an undo or a redo all or nothing. What it will write is stored first, so that it can be finished or rolled back.
import { IrisError, messageOf } from '../../base/errors.ts';
import { reverse } from '../../git/snapshots/changes.ts';
import type { ObjectStore } from '../../git/snapshots/object-store.ts';
import { finishWriting, writeChanges } from '../../git/snapshots/write.ts';
import type { DiffStore, PendingWrite } from '../../store/diffs.ts';

export interface WriteTarget {
  diffs: DiffStore;
  jobId: string;
  store: ObjectStore;
}

/** Always throws, with an error that says in which state the files are. */
async function rollBack({ diffs, jobId, store }: WriteTarget, pending: PendingWrite, cause: unknown): Promise<never> {
  const failure = `The ${pending.direction} of job ${jobId} failed: ${messageOf(cause)}`;
  try {
    await finishWriting(store, reverse(pending.writes));
  } catch (error) {
    const hint = `Some files may have been written, and they could not be put back: ${messageOf(error)}. Once the cause is fixed, \`iris diff ${jobId}\` finishes it.`;
    throw new IrisError(error instanceof IrisError ? error.code : 'storage_error', failure, hint);
  }
  diffs.setPending(jobId, undefined);
  throw new IrisError('storage_error', failure, 'The files are as they were. Fix the cause, and try again.');
}

async function completeWith(write: typeof writeChanges, target: WriteTarget, pending: PendingWrite): Promise<void> {
  await write(target.store, pending.writes).catch((error: unknown) => rollBack(target, pending, error));
  target.diffs.markWritten(target.jobId, pending);
}

export function writeAllOrNothing(target: WriteTarget, pending: PendingWrite): Promise<void> {
  target.diffs.setPending(target.jobId, pending);
  return completeWith(writeChanges, target, pending);
}

/** For a write that a crash or a lost connection has interrupted. */
export const resumeWrite = (target: WriteTarget, pending: PendingWrite): Promise<void> =>
  completeWith(finishWriting, target, pending);
