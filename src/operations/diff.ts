// The operations that show a job's diff, undo its work and redo it.
import { IrisError } from '../base/errors.ts';
import type { Job } from '../store/job.ts';
import { type Context, defineOperation } from './define.ts';
import { flag, jobId } from './inputs.ts';
import { groupHasNoDiffError, readDiff } from './read-diff.ts';
import { REVERT_TOOL, revert } from './revert.ts';
import { getVisibleJob } from './waiting.ts';

export type { UndoFile } from '../jobs/diffs/undo.ts';
export type { DiffFile, DiffReply } from './read-diff.ts';
export type { UndoReply } from './revert.ts';
export type { WaitingReply } from './screening.ts';

function requireId(id: string | undefined, message: string): string {
  if (id) return id;
  throw new IrisError('not_found', message, '`iris jobs` lists the jobs.');
}

const newestWithDiff = ({ store }: Context): string =>
  requireId(store.diffs.newest({ includeUndone: true }), 'No job has a diff.');

const newestToUndo = ({ store }: Context): string =>
  requireId(store.diffs.newest({ includeUndone: false }), 'No job has a diff that can be undone.');

const lastUndone = ({ store }: Context): string => requireId(store.diffs.lastUndone(), 'No job is undone.');

function findJob(context: Context, id: string): Job {
  const job = getVisibleJob(context, id);
  if (job.kind) throw groupHasNoDiffError(job);
  return job;
}

export const jobDiff = defineOperation({
  name: 'job_diff',
  description: 'What a job changed, file by file',
  effect: 'reads',
  callers: ['person', 'user'],
  hidden: true,
  input: { jobId: jobId.optional().describe('Default: the newest job that changed files') },
  run: ({ jobId }, context) => readDiff(context, findJob(context, jobId ?? newestWithDiff(context))),
});

const preview = flag.optional().describe('Only list the files, and write nothing');

export const undoJob = defineOperation({
  name: 'undo_job',
  description: "Take a job's changes out of the files, and keep later edits",
  effect: 'changes',
  callers: ['person', 'user'],
  hidden: true,
  input: { jobId: jobId.optional().describe('Default: the newest job that changed files and is not undone'), preview },
  run: ({ jobId, preview }, context) =>
    revert(context, findJob(context, jobId ?? newestToUndo(context)), 'undo', preview),
});

export const redoJob = defineOperation({
  name: 'redo_job',
  description: 'Bring back what an undo took',
  effect: 'changes',
  callers: ['person', 'user'],
  hidden: true,
  input: { jobId: jobId.optional().describe('Default: the job that was undone last'), preview },
  run: ({ jobId, preview }, context) =>
    revert(context, findJob(context, jobId ?? lastUndone(context)), 'redo', preview),
});

export const changeRevert = defineOperation({
  name: REVERT_TOOL,
  description: "Undo a job's changes to files. Later edits stay.",
  effect: 'destroys',
  callers: ['person', 'user'],
  screensItself: true,
  input: { jobId },
  run: ({ jobId }, context) => revert(context, findJob(context, jobId), 'undo'),
});
