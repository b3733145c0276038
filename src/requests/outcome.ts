// Says what became of a request, for someone who is too late to decide it.
import type { DecisionRecord } from '../store/decisions.ts';

const PAST_PARTICIPLES: Record<DecisionRecord['decision'], string> = {
  allow: 'allowed',
  deny: 'denied',
  answer: 'answered',
  withdrawn: 'withdrawn',
  revoke: 'revoked',
};

/** Such as "17:41", in local time. A time on another day gets its date. */
export function formatClockTime(at: number): string {
  // The Swedish locale prints local time in ISO format.
  const [date, time = ''] = new Date(at).toLocaleString('sv').split(' ');
  const isNear = Math.abs(at - Date.now()) < 12 * 3_600_000;
  return isNear ? time.slice(0, 5) : `${date} ${time.slice(0, 5)}`;
}

/** `record` is undefined for a request that ended with a hub that crashed. */
export function describeOutcome(record: DecisionRecord | undefined): string {
  if (!record) return 'The request is no longer open.';
  const { decision, by, who, at } = record;
  const what = `${PAST_PARTICIPLES[decision]} at ${formatClockTime(at)}`;
  if (by === 'timeout') return `Nobody answered in time, so it was ${what}.`;
  if (by === 'hub') return `It was ${what}, when the agent stopped waiting for it.`;
  return `It was ${what}, by ${who ?? 'an answer to another request'}.`;
}
