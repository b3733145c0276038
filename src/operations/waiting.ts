// Waits for a job on behalf of a caller, and decides which of the job's open requests that caller is shown.
import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import { SUPERVISOR } from '../config/supervisor.ts';
import { type GroupReply, groupReply } from '../jobs/group-reply.ts';
import { jobReply, type PageOptions } from '../jobs/reply.ts';
import type { OpenRequest, RequestView } from '../requests/request.ts';
import { toRequestView } from '../requests/request.ts';
import type { Job } from '../store/job.ts';
import type { Context } from './define.ts';

const MAX_DETAIL_CHARS = 20_000;

/**
 * Whether this caller sent the job. Within one team, a delegated agent and the user's own agent are different callers.
 */
export const isCallerOf = ({ from, peer }: Context, job: Job): boolean =>
  job.from === from && job.callerSession === peer.sessionId;

/**
 * A delegated agent sees only its own jobs. For any other job it gets the same error as for one that does not exist.
 */
export function getVisibleJob(context: Context, id: string): Job {
  const job = context.jobs.find(id);
  const seesAllJobs = context.peer.kind !== 'delegated' || context.from === SUPERVISOR;
  if (job && (seesAllJobs || isCallerOf(context, job))) return job;
  throw new IrisError('not_found', `There is no job ${clip(id, 100)}.`, 'list_jobs, or `iris jobs`, shows the ids.');
}

/** Whether this caller should decide a request of this job or its descendants, or bring it to a person. */
function concernsCaller(context: Context, job: Job, { audience, jobIds }: OpenRequest): boolean {
  if (audience === 'person') return context.peer.kind !== 'delegated';
  // `jobIds` starts with the job that made the request. For a group that is a member job, and the group comes second.
  const isDirectRequest = jobIds[job.kind ? 1 : 0] === job.id;
  return isDirectRequest && (context.peer.kind === 'person' || isCallerOf(context, job));
}

/**
 * Identifies the caller in a request's `shownTo`. Each terminal command is a new viewer, while an agent stays the same.
 */
export const viewerKeyOf = ({ from, peer }: Context): string =>
  `${peer.via === 'cli' ? peer.pid : ''}/${peer.sessionId ?? from}`;

/** Returns the instruction that tells this caller what to do about a request. */
export function describeNextStep({ requestId, kind, audience, team, overdue }: RequestView, { peer }: Context): string {
  if (overdue) {
    return `${team} ended on this question. Answer it with send_message, with that job's sessionId as session, or tell the user about it.`;
  }
  if (peer.kind === 'delegated' && audience === 'person') return `A person is being asked to approve this for ${team}.`;
  if (audience === 'person' || peer.kind === 'person') {
    const commands =
      kind === 'question'
        ? `\`iris answer ${requestId} <text>\``
        : `\`iris approve ${requestId}\` or \`iris deny ${requestId}\``;
    return `Only a person can decide this. Tell the user to run ${commands} in a terminal; \`iris requests\` shows it in full.`;
  }
  const expected = kind === 'question' ? 'an answer' : 'a decision';
  return `${team} asks you. Call respond with requestId "${requestId}" and ${expected}.`;
}

/** Returns a request as this caller may see it. An agent gets the details only of requests that are put to an agent. */
export function viewForCaller({ peer }: Context, request: OpenRequest): RequestView {
  if (peer.kind === 'person') return toRequestView(request, 'person');
  const view = toRequestView(request, request.audience === 'caller' ? 'caller' : undefined);
  return { ...view, detail: view.detail && clip(view.detail, MAX_DETAIL_CHARS) };
}

/** Returns the open requests of this job and of its descendants. */
const openRequestsIn = ({ requests }: Context, job: Job): OpenRequest[] =>
  requests.list().filter(({ jobIds }) => jobIds.includes(job.id));

function findUnseenRequest(context: Context, job: Job): OpenRequest | undefined {
  return openRequestsIn(context, job).find(
    (request) => concernsCaller(context, job, request) && !request.shownTo.has(viewerKeyOf(context)),
  );
}

/** Marks a finished job as seen by its caller, and points to the follow-up if someone else answered its question. */
function replyForEndedJob(context: Context, job: Job, endedJob: Job, reply: GroupReply): GroupReply {
  const { store, supervisor, peer, signal } = context;
  // When a person looks at an agent's job from the terminal, that agent has still not seen it.
  const isViewedFromTerminal = peer.via === 'cli' && job.via !== 'cli';
  if (isCallerOf(context, job) && !isViewedFromTerminal && !signal.aborted) store.jobs.markSeen(job);

  const followUp = reply.question ? supervisor.findAnswerTo(endedJob)?.id : undefined;
  if (!followUp) return reply;
  const next = `Its question has been answered for you. Call job_result with jobId "${followUp}" for the result.`;
  return { ...reply, followUp, next: reply.next ?? next };
}

/** How long a request stays open depends on who waits for its job. A client that has dialogs reports that itself. */
function recordWaiter(context: Context, job: Job): void {
  const { peer, requests, showDialog } = context;
  if (showDialog || peer.kind === 'delegated' || peer.via === 'dashboard') return;
  for (const { id, waiter } of openRequestsIn(context, job)) {
    // A person who has been told of a deadline keeps it.
    if (waiter !== 'person') requests.setWaiter(id, peer.canPrompt ? 'person' : 'program');
  }
}

/** Adds the request that an unfinished job is waiting on, if this caller should know about one. */
function replyForUnfinishedJob(context: Context, job: Job, timeout: number, reply: GroupReply): GroupReply {
  const unseenRequest = findUnseenRequest(context, job);
  const request =
    unseenRequest ??
    openRequestsIn(context, job).find((open) => concernsCaller(context, job, open) || open.audience === 'person');
  if (!request) return reply;

  // A dialog can only allow or deny, so it is of no use for a question.
  const showDialog =
    unseenRequest?.audience === 'person' && unseenRequest.kind === 'approval' ? context.showDialog : undefined;
  // If the client has dialogs but this call shows none, the request stays unseen for the next call that can show one.
  const isLeftForDialog =
    showDialog !== undefined && (timeout < 0 || context.signal.aborted || !showDialog(request.id));
  if (!isLeftForDialog && !context.signal.aborted) request.shownTo.add(viewerKeyOf(context));

  const view = viewForCaller(context, request);
  const callAgain = `job_result with jobId "${job.id}"`;
  const next =
    isLeftForDialog && timeout >= 0
      ? `The user has not been asked yet. Call ${callAgain} now, which asks them in a dialog.`
      : `${describeNextStep(view, context)} Then call ${callAgain}.`;
  return { ...reply, status: 'waiting', request: view, next };
}

/**
 * Waits for a job for up to `requestedTimeout`, and returns its state at that point. A request that concerns the caller
 * ends the wait, but only once: an agent that has passed the request on can then wait for the outcome without polling.
 */
export async function awaitReply(
  context: Context,
  job: Job,
  requestedTimeout: number | undefined,
  page: PageOptions,
): Promise<GroupReply> {
  const { jobs, signal, onEvent, maxWaitMs, parent } = context;
  context.onWait?.(job.id);
  const timeout = requestedTimeout ?? maxWaitMs;
  if (timeout >= 0) recordWaiter(context, job);
  const snapshot = await jobs.watch(job, {
    timeout,
    signal,
    onEvent,
    waiter: parent?.job,
    needsAttention: () => findUnseenRequest(context, job) !== undefined,
  });
  // A request may have opened during the wait.
  if (timeout >= 0 && !signal.aborted) recordWaiter(context, job);
  const reply = job.kind ? groupReply(jobs, snapshot, page) : jobReply(snapshot, page);
  if (snapshot.job.endedAt !== undefined) return replyForEndedJob(context, job, snapshot.job, reply);
  return replyForUnfinishedJob(context, job, timeout, reply);
}
