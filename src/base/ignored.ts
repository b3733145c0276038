// Errors that Iris catches and carries on from. Each is logged at the `debug` level, with what was being done.
// The hub writes them to its log (`iris logs --level debug`). A command prints them when NODE_DEBUG=iris is set.
import { debuglog } from 'node:util';
import { IrisError, messageOf, systemCode } from './errors.ts';

export interface IgnoredError {
  /** What was being done, such as "removing a lock file". */
  doing: string;
  code?: string;
  cause: string;
}

/** An error that keeps recurring is logged once in this time, so that it cannot push everything else out of the log. */
const REPEAT_MS = 60_000;
const MAX_REMEMBERED = 1000;
const MAX_CAUSE_CHARS = 300;

const lastLoggedAt = new Map<string, number>();
const printDebug = debuglog('iris');
let sink = ({ doing, cause }: IgnoredError): void => printDebug('ignored an error while %s: %s', doing, cause);

/** The one setting that is global, because the code that ignores errors includes plain functions in every layer. */
export function sendIgnoredErrorsTo(log: (error: IgnoredError) => void): void {
  sink = log;
}

/** Errors of the system, of Iris, and of a bug. Any other class is a library's, and a parser's message may quote a secret. */
function hasSafeMessage(error: Error): boolean {
  return (
    error instanceof IrisError ||
    error instanceof TypeError ||
    error instanceof RangeError ||
    error.constructor === Error
  );
}

/** Only the first line is kept, because later lines may hold a program's output. */
function causeOf(error: unknown): string {
  if (error instanceof Error && !hasSafeMessage(error)) return error.name;
  return (messageOf(error).split('\n')[0] ?? '').slice(0, MAX_CAUSE_CHARS);
}

export function logIgnored(doing: string, error: unknown): void {
  const cause = causeOf(error);
  const key = `${doing}\n${cause}`;
  const now = performance.now();
  const loggedAt = lastLoggedAt.get(key);
  if (loggedAt !== undefined && now - loggedAt < REPEAT_MS) return;
  if (lastLoggedAt.size >= MAX_REMEMBERED) lastLoggedAt.clear();
  lastLoggedAt.set(key, now);
  sink({ doing, code: systemCode(error), cause });
}

/** A handler for `promise.catch` or an `error` event, which logs the error and returns undefined. */
export function ignoreError(doing: string): (error: unknown) => undefined {
  return (error) => {
    logIgnored(doing, error);
    return undefined;
  };
}

/** Returns what `action` returns, or logs its error and returns undefined. */
export function tryOrLog<T>(doing: string, action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    logIgnored(doing, error);
    return undefined;
  }
}

/** A path that does not exist, which for a lookup is an answer and not an error. */
export function isNotFound(error: unknown): boolean {
  const code = systemCode(error);
  return code === 'ENOENT' || code === 'ENOTDIR';
}

/** Treats a failed file lookup as "not found". It is logged unless the path simply does not exist. */
export function tryLookup<T>(doing: string, lookup: () => T): T | undefined {
  try {
    return lookup();
  } catch (error) {
    if (!isNotFound(error)) logIgnored(doing, error);
    return undefined;
  }
}

/** A handler for a failure that needs no log: it is itself the answer, or another path reports it. Say which in a comment. */
export const expectedError = (): undefined => undefined;
