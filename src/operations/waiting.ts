// Waiting on a job, and which of its requests are put before whom.
import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import { SUPERVISOR } from '../config/supervisor.ts';
import { type GroupReply, groupReply } from '../jobs/group-reply.ts';
import { jobReply, type Page } from '../jobs/reply.ts';
import { type OpenRequest, type RequestView, viewOf } from '../requests/request.ts';
import type { Job } from '../store/job.ts';
import type { Context } from './define.ts';

const DETAIL_CHARS = 20_000;

/** Whether this is who sent the job. An agent that the hub started is another caller than the user's own in that team. */
export const isCallerOf = ({ from, peer }: Context, job: Job): boolean =>
  job.from === from && job.callerSession === peer.sessionId;

/** A delegated agent sees only its own jobs, and cannot tell another's from one that does not exist. */
export function visibleJob(context: Context, id: string): Job {
  const job = context.jobs.find(id);
  if (job && (context.peer.kind !== 'delegated' || context.from === SUPERVISOR || isCallerOf(context, job))) return job;
  throw new IrisError('not_found', `There is no job ${clip(id, 100)}.`, 'list_jobs, or `iris jobs`, shows the ids.');
}

/** Whether a request, in this job or below it, is for this caller to settle or to bring to a person. */
function concerns(context: Context, job: Job, { audience, jobIds }: OpenRequest): boolean {
  if (audience === 'person') return context.peer.kind !== 'delegated';
  return jobIds[job.kind ? 1 : 0] === job.id && (context.peer.kind === 'person' || isCallerOf(context, job));
}

/** Each command at a terminal is a new reader. An agent is the same one from call to call. */
export const readerOf = ({ from, peer }: Context): string =>
  `${peer.via === 'cli' ? peer.pid : ''}/${peer.sessionId ?? from}`;

export function whatToDo({ requestId, kind, audience, team, overdue }: RequestView, { peer }: Context): string {
  if (overdue) {
    return `${team} ended on this question. Answer it with send_message, with that job's sessionId as session, or tell the user of it.`;
  }
  if (peer.kind === 'delegated' && audience === 'person') return `A person is being asked to approve this for ${team}.`;
  if (audience === 'person' || peer.kind === 'person') {
    const how =
      kind === 'question'
        ? `\`iris answer ${requestId} <text>\``
        : `\`iris approve ${requestId}\` or \`iris deny ${requestId}\``;
    return `Only a person can settle this. Tell the user to run ${how} in a terminal; \`iris requests\` shows it in full.`;
  }
  return `${team} asks you. Call respond with requestId "${requestId}" and ${kind === 'question' ? 'an answer' : 'a decision'}.`;
}

/** An agent gets the detail only of what it is to decide. */
export function showRequest({ peer }: Context, request: OpenRequest): RequestView {
  if (peer.kind === 'person') return viewOf(request, 'person');
  const view = viewOf(request, request.audience === 'caller' ? 'caller' : undefined);
  return { ...view, detail: view.detail && clip(view.detail, DETAIL_CHARS) };
}

/**
 * Waits as long as the caller wants to, and gives the job as it then stands. A request that concerns the caller ends
 * the wait, but only once: an agent that has passed it on can then wait for the outcome without polling.
 */
export async function awaitReply(
  context: Context,
  job: Job,
  wait: number | undefined,
  page: Page,
): Promise<GroupReply> {
  const { jobs, requests, store, peer, signal, onEvent, maxWaitMs, parent } = context;
  const reader = readerOf(context);
  const below = (): OpenRequest[] => requests.list().filter(({ jobIds }) => jobIds.includes(job.id));
  const fresh = (): OpenRequest | undefined =>
    below().find((request) => concerns(context, job, request) && !request.shownTo.has(reader));

  context.onWait?.(job.id);
  const timeout = wait ?? maxWaitMs;
  const snapshot = await jobs.watch(job, {
    timeout,
    signal,
    onEvent,
    by: parent?.job,
    isNeeded: () => fresh() !== undefined,
  });
  const reply = job.kind ? groupReply(jobs, snapshot, page) : jobReply(snapshot, page);
  if (snapshot.job.endedAt !== undefined) {
    // A person who looks at an agent's job from the terminal has not shown it to that agent.
    if (isCallerOf(context, job) && (peer.via !== 'cli' || job.via === 'cli') && !signal.aborted) {
      store.jobs.markSeen(job);
    }
    const followUp = reply.question && context.supervisor.questions.answerTo(snapshot.job)?.id;
    if (!followUp) return reply;
    const next = `Its question has been answered for you. Call job_result with jobId "${followUp}" for what came of that.`;
    return { ...reply, followUp, next: reply.next ?? next };
  }

  const news = fresh();
  const request = news ?? below().find((open) => concerns(context, job, open) || open.audience === 'person');
  if (!request) return reply;
  // Where a dialog can be shown, a call that shows none leaves the request for the next one that can.
  const isForDialog = news?.audience === 'person' && context.putToPerson !== undefined;
  if (!signal.aborted && (!isForDialog || (timeout >= 0 && context.putToPerson?.(request.id)))) {
    request.shownTo.add(reader);
  }
  const view = showRequest(context, request);
  return {
    ...reply,
    status: 'waiting',
    request: view,
    next: `${whatToDo(view, context)} Then call job_result with jobId "${job.id}".`,
  };
}
