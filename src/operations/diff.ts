// The operations that show a job's diff, undo its work and redo it.
import { IrisError } from '../base/errors.ts';
import type { RequestView } from '../requests/request.ts';
import type { DiffStat } from '../store/job.ts';
import { defineOperation } from './define.ts';
import { flag, jobId } from './inputs.ts';

export interface DiffFile {
  /** Relative to the team's directory. */
  path: string;
  /** Where a renamed file was. */
  oldPath?: string;
  status: 'added' | 'modified' | 'deleted' | 'renamed';
  added: number;
  removed: number;
  /** The patch is in git's binary format, which is ASCII. Text that is not UTF-8 travels that way too. */
  isBinary?: true;
  /** Somebody else may have made this change while the job ran. */
  isUncertain?: true;
  /**
   * From `diff --git` to the last line break. Joined with nothing between them, the patches are what `git apply` takes.
   * It is empty for a file that this caller may not read.
   */
  patch: string;
}

/** For a job that has no diff, `files` is empty and `notice` says why. */
export interface DiffReply {
  jobId: string;
  team: string;
  diffStat: DiffStat;
  isUndone: boolean;
  files: DiffFile[];
  notice?: string;
}

export interface UndoFile {
  path: string;
  /** What the undo or redo does to the file as it is now. */
  action: 'create' | 'modify' | 'delete';
  isUncertain?: true;
}

export interface UndoReply {
  jobId: string;
  team: string;
  files: UndoFile[];
  notice?: string;
}

/** What an agent gets in place of an `UndoReply` while a person has yet to approve. It then repeats its call. */
export interface WaitingReply {
  status: 'waiting';
  request: RequestView;
  next: string;
}

const noDiffError = (): IrisError => new IrisError('not_found', 'No job has a diff.', '`iris jobs` lists the jobs.');

export const jobDiff = defineOperation({
  name: 'job_diff',
  description: 'What a job changed, file by file',
  effect: 'reads',
  callers: ['person', 'user'],
  hidden: true,
  input: { jobId: jobId.optional().describe('Default: the newest job that changed files') },
  run(): Promise<DiffReply> {
    throw noDiffError();
  },
});

const preview = flag.optional().describe('Only list the files, and write nothing');

export const undoJob = defineOperation({
  name: 'undo_job',
  description: "Take a job's changes out of the files, and keep later edits",
  effect: 'changes',
  callers: ['person', 'user'],
  hidden: true,
  input: { jobId: jobId.optional().describe('Default: the newest job that changed files and is not undone'), preview },
  run(): Promise<UndoReply | WaitingReply> {
    throw noDiffError();
  },
});

export const redoJob = defineOperation({
  name: 'redo_job',
  description: 'Bring back what an undo took',
  effect: 'changes',
  callers: ['person', 'user'],
  hidden: true,
  input: { jobId: jobId.optional().describe('Default: the job that was undone last'), preview },
  run(): Promise<UndoReply | WaitingReply> {
    throw noDiffError();
  },
});
