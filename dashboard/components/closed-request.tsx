// Says what became of a request that is no longer open, for a link or a click that comes too late.
import type { ReactElement } from 'react';
import { Link } from 'wouter';
import { preview, printable } from '../../src/base/text.ts';
import type { DecisionRecord } from '../../src/store/decisions.ts';
import { useHubQuery } from '../api/client.ts';
import { Notice, QueryResult } from './common.tsx';

const MAX_SUMMARY_CHARS = 80;

export const DECISION_LABELS = {
  allow: 'Allowed',
  deny: 'Denied',
  answer: 'Answered',
  withdrawn: 'Withdrawn',
  revoke: 'Revoked',
};

export function describeDecision({ decision, who, reason, summary }: DecisionRecord): string {
  const outcome = DECISION_LABELS[decision].toLowerCase();
  const subject = `“${preview(summary, MAX_SUMMARY_CHARS)}”`;
  return who ? `${subject} was ${outcome} by ${who}.` : `${subject} was ${outcome}. ${reason}`;
}

export const ClosedRequest = ({ requestId }: { requestId: string }): ReactElement => (
  <QueryResult query={useHubQuery('read_decision', { requestId })}>
    {({ decision }) => (
      <Notice tone="plain" title="That request is not open">
        {decision ? printable(describeDecision(decision)) : 'Iris has no record of it. Check the link.'}{' '}
        {decision?.jobId && <Link href={`/jobs/${decision.jobId}`}>See its job</Link>}
      </Notice>
    )}
  </QueryResult>
);
