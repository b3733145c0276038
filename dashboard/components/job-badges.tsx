// The badges that stand beside a job in every list: its status, and whether calls were denied.
import type { ReactElement } from 'react';
import { describeDenials } from '../../src/jobs/labels.ts';
import type { ListedJob } from '../../src/operations/attention.ts';
import { Badge } from './common.tsx';

export const getListedStatus = ({ request, status }: ListedJob): string => (request ? 'waiting' : status);

/** Renders nothing for a job of which there is nothing to say. */
export function OutcomeBadges({ job }: { job: ListedJob }): ReactElement {
  const denials = describeDenials(job);
  return <>{denials && <Badge state="warn">{denials}</Badge>}</>;
}
