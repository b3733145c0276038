import type { Job } from '../store/job.ts';
import type { JobStore } from '../store/jobs.ts';
import type { ActiveJob } from './active-job.ts';

/** Which job started which. */
export class JobTree {
  readonly #store: JobStore;
  readonly #active: ReadonlyMap<string, ActiveJob>;

  constructor(store: JobStore, active: ReadonlyMap<string, ActiveJob>) {
    this.#store = store;
    this.#active = active;
  }

  /** The job, and then each one above it. */
  withAncestors(job: Job): Job[] {
    const above = job.groupId ?? job.parentId;
    const parent = above === undefined ? undefined : this.#store.get(above);
    return [job, ...(parent ? this.withAncestors(parent) : [])];
  }

  /** The job and all below it. */
  withDescendants(job: Job): Job[] {
    if (job.kind) return [job, ...this.#store.members(job).flatMap((member) => this.withDescendants(member))];
    const found = new Map([[job.id, job]]);
    for (const other of this.#store.ofTrace(job.traceId)) {
      if (found.has(other.parentId ?? '')) found.set(other.id, other);
    }
    return [...found.values()];
  }

  /** Those of these jobs that have not ended. */
  active(jobs: Job[]): ActiveJob[] {
    return jobs.flatMap(({ id }) => this.#active.get(id) ?? []);
  }

  /** The topmost job, from this one up, whose tree has used up its budget. */
  overBudget(job: Job): { job: Job; spentUsd: number } | undefined {
    const cost = ({ id, costUsd }: Job): number => this.#active.get(id)?.spentUsd ?? costUsd ?? 0;
    return this.withAncestors(job)
      .filter(({ budgetUsd }) => budgetUsd !== undefined)
      .map((owner) => ({
        job: owner,
        spentUsd: this.withDescendants(owner).reduce((sum, member) => sum + cost(member), 0),
      }))
      .findLast(({ job: { budgetUsd = 0 }, spentUsd }) => spentUsd >= budgetUsd);
  }
}
