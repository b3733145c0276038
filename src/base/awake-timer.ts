/** A sleep costs a timer at most this much of its time. */
const STEP_MS = 1000;

/**
 * A timeout that does not count the time for which the machine is asleep, or the process stopped. On macOS the clock of
 * `setTimeout` runs on during sleep. So this waits in short steps, and counts each as its length, however late it ends.
 */
export class AwakeTimer {
  readonly #onExpiry: () => void;
  readonly #isPaused: (() => boolean) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #remainingMs = 0;

  /** A step at whose end `isPaused` returns true is not counted. */
  constructor(ms: number, onExpiry: () => void, isPaused?: () => boolean) {
    this.#isPaused = isPaused;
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
    this.#timer = setTimeout(() => this.#endStep(), Math.min(ms, STEP_MS));
  }

  #endStep(): void {
    if (this.#isPaused?.()) {
      this.restart(this.#remainingMs);
    } else if (this.#remainingMs > STEP_MS) {
      this.restart(this.#remainingMs - STEP_MS);
    } else {
      this.#onExpiry();
    }
  }

  clear(): void {
    clearTimeout(this.#timer);
  }
}
