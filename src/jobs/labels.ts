// Short phrases for what became of a job, for lists. The dashboard uses this file too.
import { plural } from '../base/text.ts';
import type { JobSummary } from './reply.ts';

/** Returns undefined if no call was denied. */
export function describeDenials({
  deniedCalls,
  allEditsDenied,
}: Pick<JobSummary, 'deniedCalls' | 'allEditsDenied'>): string | undefined {
  if (allEditsDenied) return 'all edits denied';
  return deniedCalls ? `${plural(deniedCalls, 'call')} denied` : undefined;
}

/** What a list says of a job besides its status. */
export function listJobLabels(job: JobSummary): string[] {
  return [describeDenials(job)].filter((label) => label !== undefined);
}
