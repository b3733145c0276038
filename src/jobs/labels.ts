// Short phrases for what became of a job and its files. The dashboard uses this file too.
import { plural } from '../base/text.ts';
import type { DiffStat } from '../store/job.ts';
import type { JobSummary } from './reply.ts';

/** Explains the mark on an uncertain file. */
export const UNCERTAIN_MEANING = 'somebody else may have made this change while the job ran.';

export const formatDiffStat = ({ files, added, removed }: DiffStat): string =>
  `${plural(files, 'file')} +${added} -${removed}`;

export const formatFilePath = ({ path, oldPath }: { path: string; oldPath?: string }): string =>
  oldPath === undefined ? path : `${oldPath} → ${path}`;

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
  const { diffStat, isUndone } = job;
  const labels = [isUndone && 'undone', diffStat && formatDiffStat(diffStat), describeDenials(job)];
  return labels.filter((label) => label !== undefined);
}
