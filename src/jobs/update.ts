import type { Job, JobEvent } from '../store/job.ts';

/** An item in the hub's stream of job updates. `job` is the job's state at the time of the update. */
export type JobUpdate = { type: 'queued' | 'ended'; job: Job } | { type: 'event'; job: Job; event: JobEvent };
