import * as z from 'zod';
import { IrisError } from '../base/errors.ts';
import { type JobSummary, jobSummary } from '../jobs/reply.ts';
import type { TeamTotals } from '../store/figures.ts';
import { JOB_STATUSES } from '../store/job.ts';
import { type Context, defineOperation } from './define.ts';
import { count, jobId, maxChars, name, timeout } from './inputs.ts';
import { teamNamed } from './lookup.ts';
import { awaitReply, visibleJob } from './waiting.ts';

export const jobResult = defineOperation({
  name: 'job_result',
  description: 'Wait for a job, see how far it is, or read more of a long answer.',
  effect: 'reads',
  callers: ['person', 'user', 'delegated'],
  input: { jobId, timeout, offset: count(0).optional().describe('The nextOffset of an earlier reply'), maxChars },
  run({ jobId, timeout, ...page }, context) {
    const job = visibleJob(context, jobId);
    if (!job.kind || !page.offset) return awaitReply(context, job, timeout, page);
    const hint = 'Give the jobId of the one answer that you want more of.';
    throw new IrisError('invalid_input', `offset: job ${jobId} is a ${job.kind}, which has several answers.`, hint);
  },
});

export const jobCancel = defineOperation({
  name: 'job_cancel',
  description: 'Stop a job and the jobs that it started. Its partial answer and the conversation are kept.',
  effect: 'destroys',
  callers: ['person', 'user', 'delegated'],
  input: { jobId },
  async run({ jobId }, context) {
    const job = visibleJob(context, jobId);
    await context.jobs.cancel([job]);
    return awaitReply(context, job, -1, {});
  },
});

/** A search counts no more of its matches than this, the newest, so that a common word is as quick as a rare one. */
const COUNTED_MATCHES = 1000;

/** A team's history outlives its place in the config. */
function teamInHistory(context: Context, team: string): string {
  return context.store.jobs.list({ team }, 1)[0]?.to ?? teamNamed(context, team).name;
}

export const listJobs = defineOperation({
  name: 'list_jobs',
  description: 'Past and current jobs, newest first, with counts and cost per team.',
  effect: 'reads',
  callers: ['person', 'user'],
  input: {
    team: name.optional().describe('Only jobs sent to this team'),
    status: z.enum(JOB_STATUSES).optional().describe('Only these'),
    query: z.string().max(4096).optional().describe('Words that the message or answer must hold'),
    sinceMinutes: count(1).optional().describe('Only recent ones'),
    limit: count(1, 1000).optional().describe('How many (20)'),
  },
  run(
    { team, status, query, sinceMinutes, limit = 20 },
    context,
  ): { jobs: JobSummary[]; perTeam: Record<string, Omit<TeamTotals, 'team'>>; notice?: string } {
    const since = sinceMinutes && Date.now() - sinceMinutes * 60_000;
    const { jobs, figures } = context.store;
    const wanted = { team: team && teamInHistory(context, team), status, since };
    const among = query ? jobs.search({ ...wanted, query }, COUNTED_MATCHES) : undefined;
    const filter = among ? { among } : wanted;
    const totals = figures.totals(filter);
    const isCut = among?.length === COUNTED_MATCHES;
    return {
      jobs: jobs.list(filter, limit).map(jobSummary),
      perTeam: Object.fromEntries(totals.map(({ team, ...sums }) => [team, sums])),
      notice: isCut ? `perTeam counts only the newest ${COUNTED_MATCHES} matches.` : undefined,
    };
  },
});
