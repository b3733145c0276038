import { AwakeTimer } from './awake-timer.ts';

/**
 * How long to delay work that is not urgent, so that it does not compete for the CPU with a reply that is being sent.
 */
export const AFTER_REPLY_MS = 5;

export interface Deferred<T> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(reason: unknown): void;
}

export function deferred<T = void>(): Deferred<T> {
  const result = {} as Deferred<T>;
  result.promise = new Promise<T>((resolve, reject) => {
    result.resolve = resolve;
    result.reject = reject;
  });
  return result;
}

/**
 * Returns true if `work` resolves within `ms` and before `signal` aborts, otherwise false. Rejects if `work` rejects
 * first. Time during which the machine is asleep does not count.
 */
export async function settlesWithin(work: Promise<unknown>, ms: number, signal?: AbortSignal): Promise<boolean> {
  const expired = deferred<false>();
  const expire = (): void => expired.resolve(false);
  const timer = Number.isFinite(ms) ? new AwakeTimer(ms, expire) : undefined;
  signal?.addEventListener('abort', expire);
  if (signal?.aborted) expire();
  try {
    return await Promise.race([work.then(() => true), expired.promise]);
  } finally {
    timer?.clear();
    signal?.removeEventListener('abort', expire);
  }
}

/**
 * A flag that is set once, to show that something has finished. An AbortSignal is slow to create and to abort, so
 * the latch creates its signal only on demand.
 */
export class Latch {
  isSet = false;
  #controller: AbortController | undefined;

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.isSet) this.set();
    return this.#controller.signal;
  }

  set(): void {
    this.isSet = true;
    this.#controller?.abort('over');
  }
}

/** Runs steps that have the same key in the order of their `run` calls, however long each step's preparation takes. */
export class KeyedQueue {
  readonly #lastByKey = new Map<string, Promise<unknown>>();

  run<Ready, Result>(key: string, preparation: Promise<Ready>, step: (ready: Ready) => Result): Promise<Result> {
    const task = Promise.allSettled([this.#lastByKey.get(key), preparation])
      .then(() => preparation)
      .then(step)
      .finally(() => {
        if (this.#lastByKey.get(key) === task) this.#lastByKey.delete(key);
      });
    this.#lastByKey.set(key, task);
    return task;
  }
}
