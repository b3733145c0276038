import { IrisError } from '../base/errors.ts';
import type { Pool } from '../sessions/pool.ts';
import type { Job } from '../store/job.ts';
import { showChain } from './guards.ts';

interface Wait {
  on: Job;
  /** The job whose agent is waiting, when that is one the hub started. */
  by?: Job;
}

/** Who is waiting on which job. A session runs one job at a time, so waits between sessions must form no circle. */
export class Waits {
  readonly #pool: Pool;
  readonly #waits = new Set<Wait>();
  /** The unfinished members of a group, or else the job itself. */
  readonly #partsOf: (job: Job) => Job[];

  constructor(pool: Pool, partsOf: (job: Job) => Job[]) {
    this.#pool = pool;
    this.#partsOf = partsOf;
  }

  has({ id, groupId }: Job): boolean {
    return [...this.#waits].some(({ on }) => on.id === id || on.id === groupId);
  }

  /** Throws when a job in `target` could begin only after `waiter` has ended. */
  check(waiter: Job, target: Pick<Job, 'sessionId' | 'to'>): void {
    const circle = this.#path(target, waiter.sessionId);
    if (!circle) return;
    const message = `${target.to}'s session is busy with a job that waits for this one: ${showChain([waiter.to, ...circle])}.`;
    const hint = `The chain so far is ${showChain(waiter.chain)}. Put your question in your answer, or use timeout -1 and do not wait.`;
    throw new IrisError('deadlock', message, hint);
  }

  /** Returns what ends the wait. */
  begin(on: Job, by?: Job): () => void {
    if (by) for (const part of this.#partsOf(on)) this.check(by, part);
    const wait = { on, by };
    this.#waits.add(wait);
    if (by) this.lend();
    return () => {
      this.#waits.delete(wait);
      if (by) this.lend();
    };
  }

  /** The teams along a line of waits from one session to another. */
  #path({ sessionId, to }: Pick<Job, 'sessionId' | 'to'>, goal: string): string[] | undefined {
    if (sessionId === goal) return [to];
    for (const { on, by } of this.#waits) {
      for (const part of by?.sessionId === sessionId ? this.#partsOf(on) : []) {
        const rest = this.#path(part, goal);
        if (rest) return [to, ...rest];
      }
    }
    return undefined;
  }

  /** Each waiting session lends its slot to the first session that it waits on. */
  lend(): void {
    const loans = new Map<string, string>();
    for (const { on, by } of this.#waits) {
      const [first] = by && !loans.has(by.sessionId) ? this.#partsOf(on) : [];
      if (by && first) loans.set(by.sessionId, first.sessionId);
    }
    this.#pool.setLoans(loans);
  }
}
