import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../base/async.ts';
import { systemCode } from '../base/errors.ts';
import { release } from '../base/release.ts';

const TIMEOUT_MS = 10_000;
/** After each failed try. */
const BACKOFF_MS = [1000, 4000, 15_000];
/** A service that asks for a longer wait does not get this event. */
const MAX_WAIT_MS = 3_600_000;

interface Failure {
  cause: string;
  mayRetry: boolean;
  wait?: number;
}

/** Seconds, which Discord gives with a fraction, or a date. */
function retryAfter(header: string | null): number | undefined {
  const wait = /^\d+(\.\d+)?$/.test(header ?? '') ? Number(header) * 1000 : Date.parse(header ?? '') - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(0, Math.ceil(wait));
}

async function postOnce(address: string, body: string, signal: AbortSignal): Promise<Failure | undefined> {
  const url = new URL(address);
  const headers = new Headers({ 'content-type': 'application/json', 'user-agent': `iris-mcp/${release.version}` });
  const deadline = new AbortController();
  const abort = (): void => deadline.abort();
  const timer = setTimeout(abort, TIMEOUT_MS);
  signal.addEventListener('abort', abort);
  try {
    // `fetch` refuses a URL that holds a login.
    const login = url.username && decodeURIComponent(`${url.username}:${url.password}`);
    if (login) headers.set('authorization', `Basic ${Buffer.from(login).toString('base64')}`);
    Object.assign(url, { username: '', password: '' });
    const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal: deadline.signal });
    await response.body?.cancel().catch(ignore);
    if (response.ok) return undefined;
    const { status } = response;
    const mayRetry = status === 408 || status === 429 || status >= 500;
    return { cause: `HTTP ${status}`, mayRetry, wait: retryAfter(response.headers.get('retry-after')) };
  } catch (error) {
    // Not the message, which may hold the URL, and that is the secret.
    const code = systemCode(error instanceof Error ? error.cause : undefined);
    return { cause: deadline.signal.aborted ? 'no reply in time' : (code ?? 'no connection'), mayRetry: true };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

/** Says why it was given up, if it was. */
export async function deliver(url: string, body: string, signal: AbortSignal): Promise<string | undefined> {
  for (let tries = 0; !signal.aborted; tries++) {
    const failure = await postOnce(url, body, signal);
    const backoff = BACKOFF_MS[tries];
    if (!failure?.mayRetry || backoff === undefined || (failure.wait ?? 0) > MAX_WAIT_MS) return failure?.cause;
    await sleep(failure.wait ?? backoff, undefined, { signal }).catch(ignore);
  }
  return 'the hub stopped';
}
