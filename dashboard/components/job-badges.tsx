// The badges that stand beside a job in every list: its status, the size of its diff, and its denials.
import type { ReactElement } from 'react';
import { describeDenials, formatDiffStat } from '../../src/jobs/labels.ts';
import type { ListedJob } from '../../src/operations/attention.ts';
import { Badge } from './common.tsx';

export const getListedStatus = ({ request, status }: ListedJob): string => (request ? 'waiting' : status);

/** Renders nothing for a job of which there is nothing to say. */
export function OutcomeBadges({ job }: { job: ListedJob }): ReactElement {
  const denials = describeDenials(job);
  return (
    <>
      {job.diffStat && <span className="badge plain bare">{formatDiffStat(job.diffStat)}</span>}
      {job.isUndone && <Badge state="undone" />}
      {denials && <Badge state="warn">{denials}</Badge>}
    </>
  );
}
