// The operations that wait for, cancel and list jobs.
import * as z from 'zod';
import { IrisError } from '../base/errors.ts';
import { JOB_STATUSES } from '../store/job.ts';
import type { TeamTotals } from '../store/statistics.ts';
import { type ListedJob, toListedJob } from './attention.ts';
import { type Context, defineOperation } from './define.ts';
import { flag, integer, jobId, maxChars, name, timeout } from './inputs.ts';
import { resolveTeam } from './lookup.ts';
import { groupHasNoDiffError, withDiffPage } from './read-diff.ts';
import { awaitReply, getVisibleJob } from './waiting.ts';

export const jobResult = defineOperation({
  name: 'job_result',
  description: 'Wait for a job, see how far it is, or read more of a long answer.',
  effect: 'reads',
  callers: ['person', 'user', 'delegated'],
  input: {
    jobId,
    timeout,
    offset: integer(0).optional().describe('The nextOffset of an earlier reply'),
    maxChars,
    diff: flag.optional().describe('Its diff, in place of its answer'),
  },
  async run({ jobId, timeout, diff, ...page }, context) {
    const job = getVisibleJob(context, jobId);
    if (diff && !job.kind) return withDiffPage(context, await awaitReply(context, job, timeout, {}), page);
    if (diff) throw groupHasNoDiffError(job);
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
    const job = getVisibleJob(context, jobId);
    await context.jobs.cancel([job]);
    return awaitReply(context, job, -1, {});
  },
});

/** A search counts only this many of the newest matches, so that a common word is as fast as a rare one. */
const MAX_COUNTED_MATCHES = 1000;

/** Looks in the history first, because a team's jobs remain after the team is removed from the config. */
function resolveTeamNameInHistory(context: Context, team: string): string {
  return context.store.jobs.list({ team }, 1)[0]?.to ?? resolveTeam(context, team).name;
}

export const listJobs = defineOperation({
  name: 'list_jobs',
  description: 'Past and current jobs, newest first, with counts and cost per team.',
  effect: 'reads',
  callers: ['person', 'user'],
  input: {
    team: name.optional().describe('Only jobs sent to this team'),
    status: z.enum(JOB_STATUSES).optional().describe('Only this status'),
    query: z.string().max(4096).optional().describe('Words to find in the message or answer'),
    sinceMinutes: integer(1).optional().describe('Only recent ones'),
    limit: integer(1, 1000).optional().describe('How many (20)'),
  },
  run(
    { team, status, query, sinceMinutes, limit = 20 },
    context,
  ): { jobs: ListedJob[]; perTeam: Record<string, Omit<TeamTotals, 'team'>>; notice?: string } {
    const since = sinceMinutes && Date.now() - sinceMinutes * 60_000;
    const { jobs, statistics } = context.store;
    const criteria = { team: team && resolveTeamNameInHistory(context, team), status, since };
    const matches = query ? jobs.search({ ...criteria, query }, MAX_COUNTED_MATCHES) : undefined;
    const filter = matches ? { among: matches } : criteria;
    const totals = statistics.totals(filter);
    const isTruncated = matches?.length === MAX_COUNTED_MATCHES;
    return {
      jobs: jobs.list(filter, limit).map((job) => toListedJob(context, job)),
      perTeam: Object.fromEntries(totals.map(({ team, ...sums }) => [team, sums])),
      notice: isTruncated ? `perTeam counts only the newest ${MAX_COUNTED_MATCHES} matches.` : undefined,
    };
  },
});
