import { LIMITS } from './limits.ts';

/** Work that can wait does so for this long, and so takes no processor from a reply that is on its way. */
export const AFTER_REPLY_MS = 5;

export interface Deferred<T> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(reason: unknown): void;
}

export function deferred<T = void>(): Deferred<T> {
  const parts = {} as Deferred<T>;
  parts.promise = new Promise<T>((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
}

/** Waits for work, but no longer than `ms` or until `signal`. Says whether it ended; its failure is passed on. */
export async function settlesWithin(work: Promise<unknown>, ms: number, signal?: AbortSignal): Promise<boolean> {
  const expired = deferred<false>();
  const expire = (): void => expired.resolve(false);
  const timer = Number.isFinite(ms) ? setTimeout(expire, Math.min(ms, LIMITS.timerMs)) : undefined;
  signal?.addEventListener('abort', expire);
  if (signal?.aborted) expire();
  try {
    return await Promise.race([work.then(() => true), expired.promise]);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', expire);
  }
}

/** Says that something is over. A signal is slow to make and to abort, so there is one only when it is asked for. */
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

/** For a promise whose failure is reported by another path. */
export const ignore = (): void => {};

/** Lets callers with the same key go on in the order of their arrival, however long each one's preparation takes. */
export class KeyedQueue {
  readonly #last = new Map<string, Promise<unknown>>();

  run<Ready, Result>(key: string, preparation: Promise<Ready>, step: (ready: Ready) => Result): Promise<Result> {
    const turn = Promise.allSettled([this.#last.get(key), preparation])
      .then(() => preparation)
      .then(step)
      .finally(() => this.#last.get(key) === turn && this.#last.delete(key));
    this.#last.set(key, turn);
    return turn;
  }
}
