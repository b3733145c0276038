// Posts a body to a webhook, and retries after a temporary failure.
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../base/errors.ts';
import { expectedError, ignoreError } from '../base/ignored.ts';
import { release } from '../base/release.ts';

const REQUEST_TIMEOUT_MS = 10_000;
/** The delay before each retry. */
const BACKOFF_MS = [1000, 4000, 15_000];
/** If a service asks for a longer delay than this, the event is dropped. */
const MAX_RETRY_AFTER_MS = 3_600_000;

interface Failure {
  cause: string;
  mayRetry: boolean;
  retryAfterMs?: number;
}

/** Returns the delay in milliseconds. The header is a date, or seconds, which Discord sends with a fraction. */
function parseRetryAfter(header: string | null): number | undefined {
  const value = header ?? '';
  const isSeconds = /^\d+(\.\d+)?$/.test(value);
  const delayMs = isSeconds ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return Number.isNaN(delayMs) ? undefined : Math.max(0, Math.ceil(delayMs));
}

/** Returns undefined on success. */
async function postOnce(address: string, body: string, signal: AbortSignal): Promise<Failure | undefined> {
  const url = new URL(address);
  const headers = new Headers({ 'content-type': 'application/json', 'user-agent': `iris-mcp/${release.version}` });
  const deadline = new AbortController();
  const abort = (): void => deadline.abort();
  const timer = setTimeout(abort, REQUEST_TIMEOUT_MS);
  signal.addEventListener('abort', abort);
  try {
    // `fetch` rejects a URL that contains credentials, so they are moved to a header.
    if (url.username) {
      const credentials = decodeURIComponent(`${url.username}:${url.password}`);
      headers.set('authorization', `Basic ${Buffer.from(credentials).toString('base64')}`);
    }
    url.username = '';
    url.password = '';
    const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal: deadline.signal });
    await response.body?.cancel().catch(ignoreError("discarding a webhook's response"));
    if (response.ok) return undefined;
    const { status } = response;
    const mayRetry = status === 408 || status === 429 || status >= 500;
    return { cause: `HTTP ${status}`, mayRetry, retryAfterMs: parseRetryAfter(response.headers.get('retry-after')) };
  } catch (error) {
    // Only the error's code is reported. Its message may contain the URL, which is a secret.
    const code = systemCode(error instanceof Error ? error.cause : undefined);
    return { cause: deadline.signal.aborted ? 'no reply in time' : (code ?? 'no connection'), mayRetry: true };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

/** Returns undefined once the body is delivered, otherwise the reason for giving up. */
export async function deliverWebhook(url: string, body: string, signal: AbortSignal): Promise<string | undefined> {
  for (let attempt = 0; !signal.aborted; attempt++) {
    const failure = await postOnce(url, body, signal);
    if (!failure) return undefined;
    const { cause, mayRetry, retryAfterMs } = failure;
    const backoffMs = BACKOFF_MS[attempt];
    if (!mayRetry || backoffMs === undefined || (retryAfterMs ?? 0) > MAX_RETRY_AFTER_MS) return cause;
    // The sleep rejects only when the signal is aborted, which ends the loop.
    await sleep(retryAfterMs ?? backoffMs, undefined, { signal }).catch(expectedError);
  }
  return 'the hub stopped';
}
