// The steps of a group (a broadcast or a dialogue). The next step is derived from the stored members alone, so that a
// new hub can continue a group.
import type { Job, JobInput, JobResult, Role } from '../store/job.ts';

/** A job in a group. Its texts are read from the store only when they are needed. */
export interface Member {
  job: Job;
  /** What the member was sent. */
  input(): JobInput;
  answer(): string;
}

export interface NextMember {
  role: Role;
  to: string;
  input: JobInput;
  session?: string;
}

/** What a group does once all its members so far have ended: add another member, or end. */
export type Step = { member: NextMember } | { end: Pick<JobResult, 'status' | 'error' | 'answer'> };
