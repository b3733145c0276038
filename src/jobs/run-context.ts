// The types that the steps of a job's run share.
import type { TurnResult } from '../agents/agent.ts';
import type { ConfigSource } from '../config/source.ts';
import type { Pool } from '../sessions/pool.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Job, JobInput, OpenQuestion, Outcome } from '../store/job.ts';
import type { Note } from '../store/notes.ts';
import type { Store } from '../store/store.ts';
import type { ActiveJob } from './active-job.ts';
import type { JobDeadline } from './deadlines.ts';
import type { JobDiffs } from './diffs/job-diffs.ts';
import type { PermissionDeps } from './permission-handler.ts';

/** How higher layers (hooks and the supervisor) take part in a job's run. */
export interface JobHooks {
  /** Rejects when one of the user's hooks refuses the job. Returns undefined when there is no hook to wait for. */
  beforeStart(active: ActiveJob): Promise<void> | undefined;
  /** Returns the question that an answer ends with, if any. */
  findQuestion(job: Job, answer: string): OpenQuestion | undefined;
}

export interface RunnerDeps extends PermissionDeps {
  config: ConfigSource;
  diffs: JobDiffs;
  hooks: JobHooks;
  store: Store;
  sessions: Sessions;
  pool: Pool;
  /** Whether a caller is waiting on the job right now. */
  isWatched(job: Job): boolean;
}

/** One run of a job, across all the agents that try it. */
export interface RunContext {
  active: ActiveJob;
  input: JobInput;
  deadline: JobDeadline;
  deps: RunnerDeps;
}

export type Usage = Pick<TurnResult, 'costUsd' | 'costTotal' | 'tokens' | 'contextPercent'>;

export interface AttemptResult extends Usage, Pick<Outcome, 'holdsJson' | 'parseError'> {
  /** Absent when there is no answer. Then `failure`, or the reason that the job was halted, says why. */
  answer?: string;
  failure?: unknown;
  question?: TurnResult['question'];
  /** The notes that were sent along with the message. */
  notes?: Note[];
  /** The agent's conversation held earlier messages. */
  hadHistory?: boolean;
}
