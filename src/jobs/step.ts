// A group's next step is worked out from its stored members alone, so any hub can go on with it.
import type { Job, JobInput, JobResult, Role } from '../store/job.ts';

export interface Member {
  job: Job;
  /** What it was sent. */
  input(): JobInput;
  answer(): string;
}

export interface NextMember {
  role: Role;
  to: string;
  input: JobInput;
  session?: string;
}

/** Taken when all of the members so far have ended. */
export type Step = { member: NextMember } | { end: Pick<JobResult, 'status' | 'error' | 'answer'> };
