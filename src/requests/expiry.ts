// How long a request stays open, and its verdict when that time has passed.
import { formatDuration } from '../base/duration.ts';
import { isWaitingForPerson, type OpenRequest, type Verdict } from './request.ts';

/** These apply unless `requestTimeout` is set. A program must not hang for an hour. */
const PERSON_TIMEOUT_MS = 3_600_000;
const PROGRAM_TIMEOUT_MS = 300_000;

export function timeoutOf(request: Pick<OpenRequest, 'team' | 'waiter' | 'audience' | 'jobIds'>): number {
  return request.team.requestTimeout ?? (isWaitingForPerson(request) ? PERSON_TIMEOUT_MS : PROGRAM_TIMEOUT_MS);
}

export function expiryVerdict(request: OpenRequest): Verdict {
  if (request.followUp) return { decision: 'withdrawn', by: 'timeout', reason: 'Nobody answered before it expired.' };
  const reason = `Nobody answered within ${formatDuration(timeoutOf(request))} (requestTimeout).`;
  return { decision: 'deny', by: 'timeout', reason };
}
