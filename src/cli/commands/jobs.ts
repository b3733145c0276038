import type { Command } from 'commander';
import { plural } from '../../base/text.ts';
import { jobCancel, jobResult, listJobs } from '../../operations/jobs.ts';
import type { Flags } from '../flags.ts';
import { followJob } from '../follow.ts';
import { call, withFlagsOf } from '../hub-client.ts';
import { age, dollars, note, print, printReply, printTable, warn } from '../output.ts';

async function showJobs(flags: Flags): Promise<void> {
  const reply = await call(listJobs, flags);
  if (flags.json) return printReply(reply);
  if (reply.jobs.length === 0) return note('No jobs.');
  const rows = reply.jobs.map((job) => [
    job.jobId,
    job.errorCode ?? job.status,
    job.from,
    job.to,
    age(job.createdAt),
    dollars(job.costUsd),
    job.kind ? `(${job.kind}) ${job.message}` : job.message,
  ]);
  printTable(['JOB', 'STATUS', 'FROM', 'TO', 'AGE', 'COST', 'MESSAGE'], rows);
  const totals = Object.entries(reply.perTeam).map(([team, { jobs, failed, costUsd }]) =>
    [`${team}: ${plural(jobs, 'job')}`, failed > 0 && `${failed} failed`, dollars(costUsd)].filter(Boolean).join(', '),
  );
  note(totals.join(' · '));
  warn(reply.notice);
}

export function register(program: Command): void {
  withFlagsOf(program.command('jobs').description('List jobs, newest first'), listJobs, []).action(showJobs);

  const job = program
    .command('job')
    .description("Show a job's state and answer")
    .argument('<id>')
    .option('--wait', 'Follow it to its end');
  withFlagsOf(job, jobResult, ['jobId']).action(async (jobId: string, flags: Flags) => {
    await followJob(jobResult, { timeout: flags.wait ? 0 : -1, ...flags, jobId });
  });

  const cancel = program.command('cancel').description(jobCancel.description).summary('Stop a job').argument('<id>');
  withFlagsOf(cancel, jobCancel, ['jobId']).action(async (jobId: string, flags: Flags) => {
    const reply = await call(jobCancel, { jobId });
    if (flags.json) {
      printReply(reply);
    } else {
      print(reply.status === 'cancelled' ? `Cancelled ${jobId}.` : `${jobId} had already ${reply.status}.`);
    }
  });
}
