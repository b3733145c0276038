import { IrisError } from '../base/errors.ts';
import type { Pool } from '../sessions/pool.ts';
import type { Job } from '../store/job.ts';
import { formatChain } from './guards.ts';

interface Wait {
  target: Job;
  /** The job whose agent is waiting. Undefined when the caller is not an agent that the hub started. */
  waiter?: Job;
}

/**
 * Tracks who is waiting for which job. A session runs one job at a time, so a cycle of waits between sessions would be
 * a deadlock, and is refused.
 */
export class Waits {
  readonly #pool: Pool;
  readonly #waits = new Set<Wait>();
  /** Returns a group's unfinished members, or the job itself if it is not a group. */
  readonly #expandGroup: (job: Job) => Job[];

  constructor(pool: Pool, expandGroup: (job: Job) => Job[]) {
    this.#pool = pool;
    this.#expandGroup = expandGroup;
  }

  /** Whether anyone is waiting for the job, or for its group. */
  isWatched({ id, groupId }: Job): boolean {
    return [...this.#waits].some(({ target }) => target.id === id || target.id === groupId);
  }

  /** Throws when a job in the session of `target` could begin only after `waiter` has ended. */
  checkForDeadlock(waiter: Job, target: Pick<Job, 'sessionId' | 'to'>): void {
    const cycle = this.#findWaitPath(target, waiter.sessionId);
    if (!cycle) return;
    const message = `${target.to}'s session is busy with a job that waits for this one: ${formatChain([waiter.to, ...cycle])}.`;
    const hint = `The chain so far is ${formatChain(waiter.chain)}. Put your question in your answer, or use timeout -1 and do not wait.`;
    throw new IrisError('deadlock', message, hint);
  }

  /** Records a wait, or throws if it would deadlock. Returns a function that ends the wait. */
  begin(target: Job, waiter?: Job): () => void {
    if (waiter) {
      for (const job of this.#expandGroup(target)) this.checkForDeadlock(waiter, job);
    }
    const wait = { target, waiter };
    this.#waits.add(wait);
    if (waiter) this.updateLoans();
    return () => {
      this.#waits.delete(wait);
      if (waiter) this.updateLoans();
    };
  }

  /** Returns the teams along a path of waits from one session to another, or undefined if there is no such path. */
  #findWaitPath({ sessionId, to }: Pick<Job, 'sessionId' | 'to'>, goalSessionId: string): string[] | undefined {
    if (sessionId === goalSessionId) return [to];
    for (const { target, waiter } of this.#waits) {
      if (waiter?.sessionId !== sessionId) continue;
      for (const job of this.#expandGroup(target)) {
        const rest = this.#findWaitPath(job, goalSessionId);
        if (rest) return [to, ...rest];
      }
    }
    return undefined;
  }

  /**
   * Each waiting session lends its pool slot to the first session that it waits for, so a full pool cannot block both.
   */
  updateLoans(): void {
    const loans = new Map<string, string>();
    for (const { target, waiter } of this.#waits) {
      if (!waiter || loans.has(waiter.sessionId)) continue;
      const [borrower] = this.#expandGroup(target);
      if (borrower) loans.set(waiter.sessionId, borrower.sessionId);
    }
    this.#pool.setLoans(loans);
  }
}
