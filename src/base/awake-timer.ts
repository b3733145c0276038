/** A sleep costs a timer at most this much of its time. */
const STEP_MS = 1000;

/**
 * A timeout that does not count the time for which the machine is asleep, or the process stopped. On macOS the clock of
 * `setTimeout` runs on during sleep. So this waits in short steps, and counts each as its length, however late it ends.
 */
export class AwakeTimer {
  readonly #onExpiry: () => void;
  #timer: NodeJS.Timeout | undefined;
  #remainingMs = 0;

  constructor(ms: number, onExpiry: () => void) {
    this.#onExpiry = onExpiry;
    this.restart(ms);
  }

  /** Exact to within one step. */
  get remainingMs(): number {
    return this.#remainingMs;
  }

  /** Also works after the timer has expired. */
  restart(ms: number): void {
    this.clear();
    this.#remainingMs = ms;
    this.#timer = setTimeout(
      () => (ms > STEP_MS ? this.restart(ms - STEP_MS) : this.#onExpiry()),
      Math.min(ms, STEP_MS),
    );
  }

  clear(): void {
    clearTimeout(this.#timer);
  }
}
