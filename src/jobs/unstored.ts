import { tryOrLog } from '../base/ignored.ts';
import type { ActiveJob } from './active-job.ts';

const RETRY_MS = 5000;

/**
 * The jobs that ended while the database was full or locked. Each is stored once that has passed: else the next hub
 * would call it interrupted, or run one that its caller was told had failed.
 */
export class UnstoredEnds {
  readonly #jobs = new Map<string, ActiveJob>();
  #timer: NodeJS.Timeout | undefined;

  get(id: string): ActiveJob | undefined {
    return this.#jobs.get(id);
  }

  add(active: ActiveJob): void {
    this.#jobs.set(active.job.id, active);
    this.#timer ??= setInterval(() => this.retry(), RETRY_MS).unref();
  }

  retry(): void {
    for (const [id, active] of this.#jobs) {
      if (!tryOrLog("storing a job's result again", () => active.unstoredEnd?.() ?? true)) return;
      this.#jobs.delete(id);
    }
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
