// `iris jobs`, `iris job` and `iris cancel`: list, show and stop jobs.
import type { Command } from 'commander';
import { plural } from '../../base/text.ts';
import { listJobLabels } from '../../jobs/labels.ts';
import type { JobSummary } from '../../jobs/reply.ts';
import { jobCancel, jobResult, listJobs } from '../../operations/jobs.ts';
import { formatWaitingHint } from '../attention.ts';
import type { Flags } from '../flags.ts';
import { followJob } from '../follow.ts';
import { callOperation, withFlagsOf } from '../hub-client.ts';
import { formatAge, formatUsd, print, printInfo, printReply, printTable, warn } from '../output.ts';

/** The labels have no column of their own, which would leave no room for the messages in 80 columns. */
function formatMessage(job: JobSummary): string {
  const labels = job.kind ? [job.kind, ...listJobLabels(job)] : listJobLabels(job);
  return labels.length > 0 ? `(${labels.join(', ')}) ${job.message}` : job.message;
}

async function showJobs(flags: Flags): Promise<void> {
  const reply = await callOperation(listJobs, flags);
  if (flags.json) return printReply(reply);
  if (reply.jobs.length === 0) return printInfo('No jobs.');
  const rows = reply.jobs.map((job) => [
    job.jobId,
    job.request ? 'waiting' : (job.errorCode ?? job.status),
    job.from,
    job.to,
    formatAge(job.createdAt),
    formatUsd(job.costUsd),
    formatMessage(job),
  ]);
  printTable(['JOB', 'STATUS', 'FROM', 'TO', 'AGE', 'COST', 'MESSAGE'], rows);
  const totals = Object.entries(reply.perTeam).map(([team, { jobs, failed, costUsd }]) => {
    const failures = failed > 0 ? `${failed} failed` : undefined;
    return [`${team}: ${plural(jobs, 'job')}`, failures, formatUsd(costUsd)].filter(Boolean).join(', ');
  });
  printInfo(totals.join(' · '));
  const requestIds = new Set(reply.jobs.flatMap(({ request }) => request?.requestId ?? []));
  if (requestIds.size > 0) warn(formatWaitingHint(requestIds.size));
  warn(reply.notice);
}

async function showJob(jobId: string, flags: Flags): Promise<void> {
  // A timeout of 0 waits until the job ends, and -1 does not wait at all.
  await followJob(jobResult, { timeout: flags.wait ? 0 : -1, ...flags, jobId });
}

async function cancelJob(jobId: string, flags: Flags): Promise<void> {
  const reply = await callOperation(jobCancel, { jobId });
  if (flags.json) return printReply(reply);
  print(reply.status === 'cancelled' ? `Cancelled ${jobId}.` : `${jobId} had already ${reply.status}.`);
}

export function register(program: Command): void {
  withFlagsOf(program.command('jobs').description('List jobs, newest first'), listJobs, []).action(showJobs);

  const job = program
    .command('job')
    .description("Show a job's state and answer")
    .argument('<id>')
    .option('--wait', 'Follow the job until it ends');
  withFlagsOf(job, jobResult, ['jobId', 'diff']).action(showJob);

  const cancel = program.command('cancel').description(jobCancel.description).summary('Stop a job').argument('<id>');
  withFlagsOf(cancel, jobCancel, ['jobId']).action(cancelJob);
}
