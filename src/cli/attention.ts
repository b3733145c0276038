// Prints what needs a person's attention, in the same words for `iris status`, `teams`, `jobs` and `brief`.
import { plural, preview } from '../base/text.ts';
import { describeDenials } from '../jobs/labels.ts';
import type { DeniedJob } from '../operations/attention.ts';
import type { RequestView } from '../requests/request.ts';
import { applyStyle, fitToTerminal, printStyled } from './output.ts';

const MAX_DENIED_JOBS = 10;

/** A summary may leave out part of a command, so a list never suggests `iris approve`. */
export const formatWaitingHint = (count: number): string =>
  `${plural(count, 'request')} waiting. To read and decide: iris requests`;

function printSection(heading: string, lines: string[]): void {
  if (lines.length === 0) return;
  printStyled(applyStyle('yellow', heading));
  for (const line of lines) printStyled(fitToTerminal(`  ${applyStyle('none', line)}`));
}

export function printOpenRequests(requests: RequestView[]): void {
  const lines = requests.map(({ requestId, team, summary }) => `${requestId}  ${team}: ${preview(summary)}`);
  printSection(formatWaitingHint(requests.length), lines);
}

export function printDeniedJobs(jobs: DeniedJob[]): void {
  const lines = jobs
    .slice(0, MAX_DENIED_JOBS)
    .map((job) => `${job.jobId}  ${job.to}: ${describeDenials(job)} in "${job.message}"`);
  if (jobs.length > lines.length) lines.push(`and ${jobs.length - lines.length} more, which \`iris jobs\` lists`);
  printSection(`${plural(jobs.length, 'job')} had calls denied. To see which calls: iris job <id>`, lines);
}
