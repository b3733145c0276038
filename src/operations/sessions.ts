import { IrisError } from '../base/errors.ts';
import { clip, plural } from '../base/text.ts';
import { jobReply } from '../jobs/reply.ts';
import type { Job, JobEvent } from '../store/job.ts';
import type { Session } from '../store/sessions.ts';
import { type Context, defineOperation } from './define.ts';
import { count, name, teamName, yesNo } from './inputs.ts';
import { teamNamed } from './lookup.ts';

const REPORT_CHARS = 2000;
const REPORT_EVENTS = 100;

const session = name.optional().describe('An id. Default: your ongoing conversation');

export function existingSession(context: Context, teamName: string, id?: string): Session {
  const team = teamNamed(context, teamName);
  const found = context.sessions.find(context.from, team, id);
  if (found) return found;
  throw new IrisError('not_found', `${context.from} has no session with ${team.name}.`, 'send_message begins one.');
}

export const unfinishedIn = ({ jobs }: Context, { id }: Session): Job[] =>
  jobs.unfinished().filter((job) => job.sessionId === id);

function reportOn({ jobs, store }: Context, job: Job, detail: boolean): object {
  const { sessionId, to, ...reply } = jobReply(jobs.snapshot(job), { maxChars: REPORT_CHARS });
  const events = detail ? jobs.events(job) : [];
  const shorten = (event: JobEvent): JobEvent =>
    'text' in event ? { ...event, text: clip(event.text, REPORT_CHARS) } : event;
  return {
    ...reply,
    createdAt: job.createdAt,
    message: clip(store.jobs.input(job).message, REPORT_CHARS),
    earlierEvents: events.length > REPORT_EVENTS ? events.length - REPORT_EVENTS : undefined,
    events: events.slice(-REPORT_EVENTS).map(shorten),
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
    limit: count(1, 200).optional().describe('How many jobs (10)'),
    detail: yesNo.optional().describe("Also each job's events: its text, tool calls and denials"),
  },
  run({ team: wanted, session: id, limit = 10, detail = false }, context) {
    const team = teamNamed(context, wanted);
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
      costUsd: context.store.figures.totals({ sessionId })[0]?.costUsd,
      jobs: jobs
        .list({ sessionId }, limit)
        .reverse()
        .map((job) => reportOn(context, job, detail)),
    };
  },
});

export const sessionReboot = defineOperation({
  name: 'session_reboot',
  description: 'Start your conversation with a team afresh. The old one stays in the history, and its jobs go on.',
  effect: 'changes',
  callers: ['person', 'user'],
  input: { toTeam: teamName },
  run({ toTeam }, context) {
    const team = teamNamed(context, toTeam);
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
    const doomed = existingSession(context, toTeam, id);
    // A group's next step hangs on its earlier members.
    const groups = context.store.jobs
      .unfinished()
      .filter((job) => job.kind && context.store.jobs.members(job).some(({ sessionId }) => sessionId === doomed.id));
    const work = [...groups, ...unfinishedIn(context, doomed)].map((job) => job.id);
    if (work.length > 0) {
      const hint = `Wait for them, or stop them with job_cancel: ${clip(work.join(', '), 200)}.`;
      throw new IrisError(
        'invalid_input',
        `This session has ${plural(work.length, 'unfinished job')}, and was kept.`,
        hint,
      );
    }
    const stopped = context.pool.stop(({ session }) => session.id === doomed.id, 'its session was deleted');
    context.supervisor.questions.withdraw(doomed.id, 'Its session was deleted.');
    context.store.sessions.delete(doomed.id);
    await stopped;
    return { deleted: true, sessionId: doomed.id, from: doomed.from, to: doomed.to };
  },
});
