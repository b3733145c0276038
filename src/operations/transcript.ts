// The operations that return conversations for a person to read, in the dashboard or exported as Markdown.
import { directoryAt } from '../base/disk.ts';
import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import { findTeam } from '../config/teams.ts';
import { workdirOf } from '../config/workdir.ts';
import { originUrl } from '../git/repository.ts';
import { type JobReply, type JobSummary, jobReply, jobSummary } from '../jobs/reply.ts';
import type { Job, JobEvent } from '../store/job.ts';
import type { Session } from '../store/sessions.ts';
import { toListedJob } from './attention.ts';
import { type Context, defineOperation, FOR_DASHBOARD } from './define.ts';
import { flag, integer, jobId, name } from './inputs.ts';
import { getVisibleJob } from './waiting.ts';

const MAX_DISPLAYED_TEXT_CHARS = 30_000;
const EVENTS_PER_PAGE = 1000;

/** One job: the message that was sent, and the reply. */
export interface Exchange extends JobReply {
  createdAt: number;
  message: string;
  context?: string;
  goal?: string;
  attached?: string[];
  toolCalls: number;
  /** All descendants of this job, oldest first, each with its `parentJobId` or `partOf`. */
  delegated: JobSummary[];
}

export interface Transcript {
  session?: Session;
  /** Oldest first. */
  exchanges: Exchange[];
  hasEarlier: boolean;
  hasLater?: boolean;
}

function toExchange({ jobs, store }: Context, job: Job, maxChars: number): Exchange {
  const { message, context, goal, attachments } = store.jobs.input(job);
  return {
    ...jobReply(jobs.snapshot(job), { maxChars }),
    createdAt: job.createdAt,
    message: clip(message, maxChars),
    attached: attachments?.map((file) => file.name),
    context: context && clip(context, maxChars),
    goal: goal && clip(goal, maxChars),
    toolCalls: store.jobs.countToolCalls(job),
    delegated: jobs.descendants(job).map(jobSummary),
  };
}

export const listConversations = defineOperation({
  ...FOR_DASHBOARD,
  name: 'list_conversations',
  description: 'Sessions, last used first, each with its last job.',
  input: { team: name.optional(), limit: integer(1, 1000) },
  run({ team, limit }, context) {
    const { store, jobs } = context;
    // A session whose first job is still queued has not been used yet, so the recent sessions alone would miss it.
    const unfinishedJobs = jobs
      .unfinished()
      .filter(({ to }) => !team || to === team)
      .slice(-limit);
    const ids = new Set([
      ...unfinishedJobs.map((job) => job.sessionId),
      ...store.sessions.recent(limit, team).map(({ id }) => id),
    ]);
    const conversations = [...ids].flatMap((sessionId) => {
      const session = store.sessions.get(sessionId);
      const [last] = store.jobs.list({ sessionId }, 1);
      return session && last ? { ...session, last: toListedJob(context, last) } : [];
    });
    return { conversations: conversations.sort((a, b) => b.last.createdAt - a.last.createdAt).slice(0, limit) };
  },
});

/** `teamName` need not be in the config, because the dashboard also asks for the supervisor's session. */
function ongoingSession({ config, store, from }: Context, teamName: string): Session | undefined {
  const team = findTeam(config.current, teamName);
  return store.sessions.ongoing(from, teamName, team && workdirOf(team).key);
}

export const readConversation = defineOperation({
  ...FOR_DASHBOARD,
  name: 'read_conversation',
  description:
    "A page of a session's jobs: the last ones, or those up to a job. For a group, the group and its members.",
  input: { sessionId: name.optional(), team: name.optional(), upTo: jobId.optional(), limit: integer(1, 200) },
  run({ sessionId, team = '', upTo, limit }, context): Transcript {
    const { store } = context;
    const lastJob = upTo === undefined ? undefined : getVisibleJob(context, upTo);
    const toDisplayed = (job: Job): Exchange => toExchange(context, job, MAX_DISPLAYED_TEXT_CHARS);
    if (lastJob && !lastJob.sessionId) return { exchanges: [toDisplayed(lastJob)], hasEarlier: false };

    const id = lastJob?.sessionId ?? sessionId;
    const session = id === undefined ? ongoingSession(context, team) : store.sessions.get(id);
    if (!session && id) throw new IrisError('not_found', 'There is no such conversation.', 'It may have been deleted.');

    const before = lastJob ? lastJob.seq + 1 : undefined;
    // The one extra job shows whether there are earlier ones.
    const newestFirst = session ? store.jobs.list({ sessionId: session.id, before }, limit + 1) : [];
    const hasLater = lastJob ? store.jobs.list({ sessionId: lastJob.sessionId }, 1)[0]?.id !== lastJob.id : undefined;
    const exchanges = newestFirst.slice(0, limit).reverse().map(toDisplayed);
    return { session, exchanges, hasEarlier: newestFirst.length > limit, hasLater };
  },
});

export const readEvents = defineOperation({
  ...FOR_DASHBOARD,
  name: 'read_events',
  description: "A job's events after a given one.",
  input: { jobId, after: integer(0) },
  run({ jobId, after }, context): { events: (JobEvent & { seq: number })[]; hasMore: boolean } {
    const job = getVisibleJob(context, jobId);
    context.jobs.flush(job);
    const events = context.store.jobs.eventsAfter(job, after, EVENTS_PER_PAGE);
    return { events, hasMore: events.length === EVENTS_PER_PAGE };
  },
});

/** How `gh` finds a team's repository: by its directory, or by its URL if the team is on another machine. */
interface RepositoryLocation {
  path?: string;
  repository?: string;
}

async function locateRepository(
  { config, hosts }: Context,
  { to }: Job,
  session: Session | undefined,
): Promise<RepositoryLocation> {
  const team = findTeam(config.current, to);
  if (!team?.remote) return { path: session?.directory ?? team?.path };
  const { disk } = await hosts.of(team).connect();
  return { repository: await originUrl(await directoryAt(disk, workdirOf(team).path)) };
}

export const exportConversation = defineOperation({
  name: 'export',
  description: "Print a job's conversation as Markdown, up to and including that job",
  effect: 'reads',
  hidden: true,
  callers: ['person', 'user'],
  input: {
    jobId,
    limit: integer(1, 10_000).optional().describe('At most this many jobs, the last ones (100)'),
    locate: flag.optional(),
  },
  async run({ jobId, limit = 100, locate }, context): Promise<Transcript & RepositoryLocation> {
    const { store } = context;
    const job = getVisibleJob(context, jobId);
    // The one extra job shows whether there are earlier ones.
    const newestFirst = job.sessionId
      ? store.jobs.list({ sessionId: job.sessionId, before: job.seq + 1 }, limit + 1)
      : [];
    let exportedJobs = [job];
    if (job.kind) {
      exportedJobs = store.jobs.members(job);
    } else if (job.sessionId) {
      exportedJobs = newestFirst.slice(0, limit).reverse();
    }
    const exchanges = exportedJobs.map((exported) => toExchange(context, exported, Number.MAX_SAFE_INTEGER));
    const session = store.sessions.get(job.sessionId);
    const location = locate ? await locateRepository(context, job, session) : {};
    return { session, exchanges, hasEarlier: newestFirst.length > limit, ...location };
  },
});
