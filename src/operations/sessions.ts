// The operations that show, restart and delete the caller's session with a team.
import { IrisError } from '../base/errors.ts';
import { clip, plural } from '../base/text.ts';
import { jobReply } from '../jobs/reply.ts';
import type { Job, JobEvent } from '../store/job.ts';
import type { Session } from '../store/sessions.ts';
import { type Context, defineOperation } from './define.ts';
import { flag, integer, name, teamName } from './inputs.ts';
import { resolveTeam } from './lookup.ts';

const MAX_REPORT_TEXT_CHARS = 2000;
const MAX_REPORT_EVENTS = 100;

const session = name.optional().describe('An id. Default: your ongoing conversation');

/** Returns the session with this id, or the caller's ongoing session with the team. Throws if there is none. */
export function requireSession(context: Context, teamName: string, id?: string): Session {
  const team = resolveTeam(context, teamName);
  const found = context.sessions.find(context.from, team, id);
  if (found) return found;
  throw new IrisError('not_found', `${context.from} has no session with ${team.name}.`, 'send_message begins one.');
}

export const unfinishedJobsIn = ({ jobs }: Context, { id }: Session): Job[] =>
  jobs.unfinished().filter((job) => job.sessionId === id);

function toJobReport({ jobs, store }: Context, job: Job, detail: boolean): object {
  const { sessionId, to, ...reply } = jobReply(jobs.snapshot(job), { maxChars: MAX_REPORT_TEXT_CHARS });
  const events = detail ? jobs.events(job) : [];
  const truncateText = (event: JobEvent): JobEvent =>
    'text' in event ? { ...event, text: clip(event.text, MAX_REPORT_TEXT_CHARS) } : event;
  return {
    ...reply,
    createdAt: job.createdAt,
    message: clip(store.jobs.input(job).message, MAX_REPORT_TEXT_CHARS),
    earlierEvents: events.length > MAX_REPORT_EVENTS ? events.length - MAX_REPORT_EVENTS : undefined,
    events: events.slice(-MAX_REPORT_EVENTS).map(truncateText),
  };
}

export const sessionReport = defineOperation({
  name: 'session_report',
  description: 'Your conversation with a team: its last jobs, oldest first, with their messages and answers.',
  effect: 'reads',
  callers: ['person', 'user'],
  input: {
    team: teamName,
    session,
    limit: integer(1, 200).optional().describe('How many jobs (10)'),
    detail: flag.optional().describe("Also each job's events: its text, tool calls and denials"),
  },
  run({ team: requestedTeam, session: id, limit = 10, detail = false }, context) {
    const team = resolveTeam(context, requestedTeam);
    const found = context.sessions.find(context.from, team, id);
    if (!found) {
      return {
        from: context.from,
        to: team.name,
        jobs: [],
        next: 'There is no conversation yet. send_message begins one.',
      };
    }
    const { id: sessionId, from, to, turns, contextPercent, createdAt, lastUsedAt } = found;
    const { jobs } = context.store;
    return {
      sessionId,
      from,
      to,
      turns,
      contextPercent,
      createdAt,
      lastUsedAt,
      costUsd: context.store.statistics.totals({ sessionId })[0]?.costUsd,
      jobs: jobs
        .list({ sessionId }, limit)
        .reverse()
        .map((job) => toJobReport(context, job, detail)),
    };
  },
});

export const sessionReboot = defineOperation({
  name: 'session_reboot',
  description: 'Start a new conversation with a team. The old one stays in the history, and its jobs continue.',
  effect: 'changes',
  callers: ['person', 'user'],
  input: { toTeam: teamName },
  run({ toTeam }, context) {
    const team = resolveTeam(context, toTeam);
    const previousSessionId = context.sessions.find(context.from, team)?.id;
    const { id: sessionId, from, to } = context.sessions.reboot(context.from, team);
    return { sessionId, previousSessionId, from, to };
  },
});

export const sessionDelete = defineOperation({
  name: 'session_delete',
  description: "Remove your conversation with a team, and its jobs, from Iris's history for good.",
  effect: 'destroys',
  callers: ['person', 'user'],
  input: { toTeam: teamName, session },
  async run({ toTeam, session: id }, context) {
    const { jobs } = context.store;
    const target = requireSession(context, toTeam, id);
    // A broadcast or dialogue works out its next step from its earlier member jobs, so those must stay until it ends.
    const dependentGroups = jobs
      .unfinished()
      .filter((job) => job.kind && jobs.members(job).some(({ sessionId }) => sessionId === target.id));
    const blockingJobIds = [...dependentGroups, ...unfinishedJobsIn(context, target)].map((job) => job.id);
    if (blockingJobIds.length > 0) {
      const message = `This session has ${plural(blockingJobIds.length, 'unfinished job')}, and was kept.`;
      const hint = `Wait for them, or stop them with job_cancel: ${clip(blockingJobIds.join(', '), 200)}.`;
      throw new IrisError('invalid_input', message, hint);
    }
    const stopped = context.pool.stop(({ session }) => session.id === target.id, 'its session was deleted');
    context.supervisor.withdrawQuestions(target.id, 'Its session was deleted.');
    context.store.sessions.delete(target.id);
    await stopped;
    return { deleted: true, sessionId: target.id, from: target.from, to: target.to };
  },
});
