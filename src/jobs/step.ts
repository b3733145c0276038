// A group's next step is worked out from its stored members alone, so any hub can go on with it.
import type { Ending, Job, Question, Role } from '../store/job.ts';

export interface Member {
  job: Job;
  /** What it was sent. */
  question(): Question;
  answer(): string;
}

export interface NextMember {
  role: Role;
  to: string;
  question: Question;
  session?: string;
}

/** Taken when all of the members so far have ended. */
export type Step = { member: NextMember } | { end: Pick<Ending, 'status' | 'error' | 'answer'> };
