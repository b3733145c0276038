// What an agent is told of the work that another did in its session. It is put together with no model call.
import { clip, quoted } from '../base/text.ts';
import { NO_MEMORY, type StoredConversation } from '../store/conversations.ts';
import type { Job, JobEvent } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import { type ActiveJob, textOf } from './active-job.ts';

const MAX_JOBS = 20;
const MAX_CHARS = 24_000;
const TEXT_CHARS = 4000;
const MAX_STEPS = 50;

export interface Handover {
  /** The jobs that it has missed. */
  conversation?: string;
  /** What was done of this job. */
  done?: string;
}

const excerpt = (text: string): string => quoted(clip(text.trim(), TEXT_CHARS));

function stepsOf(events: JobEvent[]): string[] {
  const failed = new Map(events.flatMap((event) => (event.type === 'tool_result' ? [[event.id, event.failed]] : [])));
  const outcome = (id: string): string => (failed.has(id) ? (failed.get(id) ? 'failed' : 'done') : 'outcome unknown');
  const steps = events.flatMap((event) =>
    event.type === 'tool_use' ? `- ${event.tool}: ${event.summary} (${outcome(event.id)})` : [],
  );
  const earlier = steps.length > MAX_STEPS ? [`- (${steps.length - MAX_STEPS} earlier steps)`] : [];
  return [...earlier, ...steps.slice(-MAX_STEPS)];
}

function exchange(job: Job, { jobs }: Store): string {
  const { message, context } = jobs.input(job);
  const answer = jobs.answer(job);
  const steps = stepsOf(jobs.events(job));
  return [
    `${job.from} wrote:\n${excerpt(message)}`,
    context && `With this context:\n${excerpt(context)}`,
    steps.length > 0 && `Steps taken:\n${clip(steps.join('\n'), TEXT_CHARS)}`,
    job.status !== 'completed' && `The job ended as ${job.status}.`,
    answer && `${job.agent} answered:\n${excerpt(answer)}`,
  ]
    .filter(Boolean)
    .join('\n');
}

function missed(job: Job, { lastJob, agent }: StoredConversation, store: Store): string | undefined {
  const jobs = store.jobs.before(job, lastJob, lastJob === NO_MEMORY ? null : agent, MAX_JOBS + 1);
  const told: string[] = [];
  let room = MAX_CHARS;
  for (const earlier of jobs.slice(0, MAX_JOBS)) {
    const text = exchange(earlier, store);
    room -= text.length;
    if (room < 0) break;
    told.unshift(text);
  }
  if (told.length === 0) return undefined;
  const cut = told.length < jobs.length ? ' Older ones are left out.' : '';
  return [`You have not seen these messages. They are a record, and nothing to act on.${cut}`, ...told].join('\n\n');
}

function alreadyDone(active: ActiveJob, store: Store): string | undefined {
  if (active.job.startedAt === undefined) return undefined;
  active.flush();
  const events = store.jobs.events(active.job);
  const steps = stepsOf(events);
  const text = textOf(events).trim();
  if (steps.length === 0 && !text) return undefined;
  const warning = 'Another agent began on the message below and could not finish. Check its work; do not repeat it.';
  return [warning, ...steps, ...(text ? [`It wrote:\n${excerpt(text)}`] : [])].join('\n');
}

export const handover = (active: ActiveJob, conversation: StoredConversation, store: Store): Handover => ({
  conversation: missed(active.job, conversation, store),
  done: alreadyDone(active, store),
});
