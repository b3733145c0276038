import type { Job } from '../store/job.ts';
import type { JobStore } from '../store/jobs.ts';
import type { ActiveJob } from './active-job.ts';

/** Walks the tree of jobs, in which a job's children are the jobs that it delegated, or a group's members. */
export class JobTree {
  readonly #store: JobStore;
  readonly #active: ReadonlyMap<string, ActiveJob>;

  constructor(store: JobStore, active: ReadonlyMap<string, ActiveJob>) {
    this.#store = store;
    this.#active = active;
  }

  /** Returns the job, and then its ancestors up to the root. */
  withAncestors(job: Job): Job[] {
    const parentId = job.groupId ?? job.parentId;
    const parent = parentId === undefined ? undefined : this.#store.get(parentId);
    return parent ? [job, ...this.withAncestors(parent)] : [job];
  }

  /** Returns the job, and then all its descendants. */
  withDescendants(job: Job): Job[] {
    if (job.kind) return [job, ...this.#store.members(job).flatMap((member) => this.withDescendants(member))];
    const subtree = new Map([[job.id, job]]);
    // The trace is in order of arrival, so a parent always comes before its children.
    for (const other of this.#store.listByTrace(job.traceId)) {
      if (subtree.has(other.parentId ?? '')) subtree.set(other.id, other);
    }
    return [...subtree.values()];
  }

  /** Returns the `ActiveJob` of each of these jobs that is still queued or running. */
  active(jobs: Job[]): ActiveJob[] {
    return jobs.flatMap(({ id }) => this.#active.get(id) ?? []);
  }

  /**
   * Among the job and its ancestors, finds the one nearest the root that, with its descendants, has spent its budget.
   */
  findOverBudget(job: Job): { job: Job; spentUsd: number } | undefined {
    return this.withAncestors(job)
      .filter(({ budgetUsd }) => budgetUsd !== undefined)
      .map((budgeted) => ({ job: budgeted, spentUsd: this.#subtreeCost(budgeted) }))
      .findLast(({ job: { budgetUsd = 0 }, spentUsd }) => spentUsd >= budgetUsd);
  }

  #subtreeCost(root: Job): number {
    const costOf = ({ id, costUsd }: Job): number => this.#active.get(id)?.spentUsd ?? costUsd ?? 0;
    return this.withDescendants(root).reduce((sum, job) => sum + costOf(job), 0);
  }
}
