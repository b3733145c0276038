// Conversations as a person reads them, in the dashboard or as Markdown.

import { directoryAt } from '../base/disk.ts';
import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import { findTeam } from '../config/teams.ts';
import { workdirOf } from '../config/workdir.ts';
import { originUrl } from '../git/repository.ts';
import { type JobReply, type JobSummary, jobReply, jobSummary } from '../jobs/reply.ts';
import type { Job, JobEvent } from '../store/job.ts';
import type { Session } from '../store/sessions.ts';
import { type Context, defineOperation, FOR_DASHBOARD } from './define.ts';
import { count, jobId, name, yesNo } from './inputs.ts';
import { visibleJob } from './waiting.ts';

const PAGE_CHARS = 30_000;
const EVENTS_A_PAGE = 1000;

export interface Exchange extends JobReply {
  createdAt: number;
  message: string;
  context?: string;
  goal?: string;
  attached?: string[];
  toolCalls: number;
  /** All the jobs below it, oldest first, each with its `parentJobId` or `partOf`. */
  delegated: JobSummary[];
}

export interface Transcript {
  session?: Session;
  /** Oldest first. */
  exchanges: Exchange[];
  hasEarlier: boolean;
  hasLater?: boolean;
}

function exchangeOf({ jobs, store }: Context, job: Job, maxChars: number): Exchange {
  const { message, context, goal, attachments } = store.jobs.input(job);
  return {
    ...jobReply(jobs.snapshot(job), { maxChars }),
    createdAt: job.createdAt,
    message: clip(message, maxChars),
    attached: attachments?.map((file) => file.name),
    context: context && clip(context, maxChars),
    goal: goal && clip(goal, maxChars),
    toolCalls: store.jobs.countToolCalls(job),
    delegated: jobs.below(job).map(jobSummary),
  };
}

export const listConversations = defineOperation({
  ...FOR_DASHBOARD,
  name: 'list_conversations',
  description: 'Sessions, last used first, each with its last job.',
  input: { team: name.optional(), limit: count(1, 1000) },
  run({ team, limit }, { store, jobs }) {
    // One that is waiting for its first turn has not been used yet.
    const waiting = jobs
      .unfinished()
      .filter(({ to }) => !team || to === team)
      .slice(-limit);
    const ids = new Set([
      ...waiting.map((job) => job.sessionId),
      ...store.sessions.recent(limit, team).map(({ id }) => id),
    ]);
    const conversations = [...ids].flatMap((sessionId) => {
      const session = store.sessions.get(sessionId);
      const [last] = store.jobs.list({ sessionId }, 1);
      return session && last ? { ...session, last: jobSummary(last) } : [];
    });
    return { conversations: conversations.sort((a, b) => b.last.createdAt - a.last.createdAt).slice(0, limit) };
  },
});

/** The dashboard also names the supervisor here, which is not a team of the config. */
function ongoingSession({ config, store, from }: Context, teamName: string): Session | undefined {
  const team = findTeam(config.current, teamName);
  return store.sessions.ongoing(from, teamName, team && workdirOf(team).key);
}

export const readConversation = defineOperation({
  ...FOR_DASHBOARD,
  name: 'read_conversation',
  description: "A page of a session's jobs: the last ones, or those up to a job. A group gives itself and its members.",
  input: { sessionId: name.optional(), team: name.optional(), upTo: jobId.optional(), limit: count(1, 200) },
  run({ sessionId, team = '', upTo, limit }, context): Transcript {
    const { store } = context;
    const last = upTo === undefined ? undefined : visibleJob(context, upTo);
    const show = (job: Job): Exchange => exchangeOf(context, job, PAGE_CHARS);
    if (last && !last.sessionId) return { exchanges: [show(last)], hasEarlier: false };
    const id = last?.sessionId ?? sessionId;
    const session = id === undefined ? ongoingSession(context, team) : store.sessions.get(id);
    if (!session && id) throw new IrisError('not_found', 'There is no such conversation.', 'It may have been deleted.');
    const page = session ? store.jobs.list({ sessionId: session.id, before: last && last.seq + 1 }, limit + 1) : [];
    const hasLater = last && store.jobs.list({ sessionId: last.sessionId }, 1)[0]?.id !== last.id;
    return { session, exchanges: page.slice(0, limit).reverse().map(show), hasEarlier: page.length > limit, hasLater };
  },
});

export const readEvents = defineOperation({
  ...FOR_DASHBOARD,
  name: 'read_events',
  description: "A job's events after a given one.",
  input: { jobId, after: count(0) },
  run({ jobId, after }, context): { events: (JobEvent & { seq: number })[]; hasMore: boolean } {
    const job = visibleJob(context, jobId);
    context.jobs.flush(job);
    const events = context.store.jobs.eventsAfter(job, after, EVENTS_A_PAGE);
    return { events, hasMore: events.length === EVENTS_A_PAGE };
  },
});

/** How `gh` finds a team's repository: from its directory, or for one on another machine by its address. */
interface Place {
  path?: string;
  repository?: string;
}

async function placeOf({ config, hosts }: Context, { to }: Job, session: Session | undefined): Promise<Place> {
  const team = findTeam(config.current, to);
  if (!team?.remote) return { path: session?.directory ?? team?.path };
  const { disk } = await hosts.of(team).connect();
  return { repository: await originUrl(await directoryAt(disk, workdirOf(team).path)) };
}

export const exportConversation = defineOperation({
  name: 'export',
  description: "Print a job's conversation as Markdown, up to and with that job",
  effect: 'reads',
  hidden: true,
  callers: ['person', 'user'],
  input: {
    jobId,
    limit: count(1, 10_000).optional().describe('At most this many jobs, the last ones (100)'),
    locate: yesNo.optional(),
  },
  async run({ jobId, limit = 100, locate }, context): Promise<Transcript & Place> {
    const { store } = context;
    const job = visibleJob(context, jobId);
    const page = job.sessionId ? store.jobs.list({ sessionId: job.sessionId, before: job.seq + 1 }, limit + 1) : [];
    const all = job.kind ? store.jobs.members(job) : job.sessionId ? page.slice(0, limit).reverse() : [job];
    const exchanges = all.map((each) => exchangeOf(context, each, Number.MAX_SAFE_INTEGER));
    const session = store.sessions.get(job.sessionId);
    const place = locate && (await placeOf(context, job, session));
    return { session, exchanges, hasEarlier: page.length > limit, ...place };
  },
});
