import type { Job, JobEvent } from '../store/job.ts';

/** The hub's stream of what happens to its jobs. `job` is as it then stands. */
export type JobUpdate = { type: 'queued' | 'ended'; job: Job } | { type: 'event'; job: Job; event: JobEvent };
