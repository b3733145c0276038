// Summarizes the work in a session that an agent has not seen, for its prompt. It is built without a model call.
import { clip, quoted } from '../base/text.ts';
import { NO_MEMORY, type StoredConversation } from '../store/conversations.ts';
import type { Job, JobEvent, JobInput } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import { type ActiveJob, textOf } from './active-job.ts';

const MAX_MISSED_JOBS = 20;
const MAX_MISSED_JOBS_CHARS = 24_000;
const MAX_EXCERPT_CHARS = 4000;
const MAX_STEPS = 50;
const MAX_JOBS_FROM_OTHER_WINDOWS = 100;

export interface Handover {
  /** The session's earlier jobs that the agent has not seen. */
  missedJobs?: string;
  /** What other agents did on this job before they failed. */
  earlierAttempts?: string;
  /** The exchange that the message follows, when another window of the caller has written since. */
  follows?: string;
}

const excerpt = (text: string): string => quoted(clip(text.trim(), MAX_EXCERPT_CHARS));

function describeOutcome(failedById: Map<string, boolean>, callId: string): string {
  if (!failedById.has(callId)) return 'outcome unknown';
  return failedById.get(callId) ? 'failed' : 'done';
}

/** Returns one line for each of the last tool calls. */
function formatSteps(events: JobEvent[]): string[] {
  const failedById = new Map<string, boolean>();
  for (const event of events) {
    if (event.type === 'tool_result') failedById.set(event.id, event.failed);
  }
  const steps = events
    .filter((event) => event.type === 'tool_use')
    .map(({ id, tool, summary }) => `- ${tool}: ${summary} (${describeOutcome(failedById, id)})`);
  if (steps.length <= MAX_STEPS) return steps;
  return [`- (${steps.length - MAX_STEPS} earlier steps)`, ...steps.slice(-MAX_STEPS)];
}

function formatJob(job: Job, { jobs }: Store): string {
  const { message, context } = jobs.input(job);
  const answer = jobs.answer(job);
  const steps = formatSteps(jobs.events(job));
  // This message may be what the provider refused, so it is not repeated.
  if (job.outcome.wasRefused && steps.length === 0) {
    return `${job.from} sent a message that the model's provider refused. It is left out.`;
  }
  const parts = [`${job.from} wrote:\n${excerpt(message)}`];
  if (context) parts.push(`With this context:\n${excerpt(context)}`);
  if (steps.length > 0) parts.push(`Steps taken:\n${clip(steps.join('\n'), MAX_EXCERPT_CHARS)}`);
  if (job.status !== 'completed') parts.push(`The job ended as ${job.status}.`);
  if (answer) parts.push(`${job.agent} answered:\n${excerpt(answer)}`);
  return parts.join('\n');
}

/** Includes as many of the newest missed jobs as fit, oldest first. */
function formatMissedJobs(job: Job, { lastJob, agent }: StoredConversation, store: Store): string | undefined {
  // An agent knows the jobs that it ran itself, unless it has no memory of the session.
  const exceptAgent = lastJob === NO_MEMORY ? null : agent;
  // One job more than the limit shows whether any are left out.
  const missedJobs = store.jobs.startedBefore(job, lastJob, exceptAgent, MAX_MISSED_JOBS + 1);
  const entries: string[] = [];
  let remainingChars = MAX_MISSED_JOBS_CHARS;
  for (const missedJob of missedJobs.slice(0, MAX_MISSED_JOBS)) {
    const entry = formatJob(missedJob, store);
    remainingChars -= entry.length;
    if (remainingChars < 0) break;
    entries.unshift(entry);
  }
  if (entries.length === 0) return undefined;
  const omissionNote = entries.length < missedJobs.length ? ' Older ones are left out.' : '';
  const introduction = `You have not seen these messages. They are a record, and nothing to act on.${omissionNote}`;
  return [introduction, ...entries].join('\n\n');
}

function formatEarlierAttempts(active: ActiveJob, store: Store): string | undefined {
  if (active.job.startedAt === undefined) return undefined;
  active.flush();
  const events = store.jobs.events(active.job);
  const steps = formatSteps(events);
  const text = textOf(events).trim();
  if (steps.length === 0 && !text) return undefined;
  const warning = 'Another agent began on the message below and could not finish. Check its work; do not repeat it.';
  const lines = [warning, ...steps];
  if (text) lines.push(`It wrote:\n${excerpt(text)}`);
  return lines.join('\n');
}

/** A caller's windows share one session, but each has seen only its own exchanges. */
function formatFollowedExchange(job: Job, window: string | undefined, { jobs }: Store): string | undefined {
  if (!window || jobs.windowsBefore(job, 1)[0]?.window === window) return undefined;
  const earlier = jobs.windowsBefore(job, MAX_JOBS_FROM_OTHER_WINDOWS);
  const index = earlier.findIndex((entry) => entry.window === window);
  const followed = index > 0 ? jobs.get(earlier[index]?.id ?? '') : undefined;
  if (!followed) return undefined;
  const introduction =
    'The sender has several windows, and the last messages came from another. This window has not seen those. ' +
    'Its message follows this earlier exchange:';
  const answer = jobs.answer(followed).trim();
  // A proposal or a question usually comes at the end of an answer.
  const answerEnd = answer.length > MAX_EXCERPT_CHARS ? `…${answer.slice(-MAX_EXCERPT_CHARS)}` : answer;
  return `${introduction}\nIt wrote:\n${excerpt(jobs.input(followed).message)}\nYou answered:\n${quoted(answerEnd)}`;
}

export function buildHandover(
  active: ActiveJob,
  { window }: JobInput,
  conversation: StoredConversation,
  store: Store,
): Handover {
  return {
    missedJobs: formatMissedJobs(active.job, conversation, store),
    earlierAttempts: formatEarlierAttempts(active, store),
    follows: formatFollowedExchange(active.job, window, store),
  };
}
