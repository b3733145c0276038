import { logIgnored } from '../base/ignored.ts';
import type { ActiveJob } from './active-job.ts';

const RETRY_INTERVAL_MS = 5000;

/**
 * Keeps the jobs that ended while the database was full or locked, and retries storing their results. Otherwise the
 * next hub would report such a job as interrupted, or run a job whose caller was told that it had failed.
 */
export class UnstoredResults {
  readonly #jobs = new Map<string, ActiveJob>();
  #timer: NodeJS.Timeout | undefined;

  get(id: string): ActiveJob | undefined {
    return this.#jobs.get(id);
  }

  add(active: ActiveJob): void {
    this.#jobs.set(active.job.id, active);
    this.#timer ??= setInterval(() => this.retry(), RETRY_INTERVAL_MS).unref();
  }

  /** Stops at the first failure, and leaves the timer running for the next attempt. */
  retry(): void {
    for (const [id, active] of this.#jobs) {
      try {
        active.retryStore?.();
      } catch (error) {
        logIgnored("storing a job's result again", error);
        return;
      }
      this.#jobs.delete(id);
    }
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
