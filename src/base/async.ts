import { LIMITS } from './limits.ts';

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
export async function endsWithin(work: Promise<unknown>, ms: number, signal?: AbortSignal): Promise<boolean> {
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

/** For a promise whose failure is reported by another path. */
export const ignore = (): void => {};
