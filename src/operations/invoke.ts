// Runs an operation by name: checks the caller's rights, validates the input and applies the caller's policy first.
import * as z from 'zod';
import { didYouMean } from '../base/did-you-mean.ts';
import { IrisError } from '../base/errors.ts';
import { compact } from '../base/json.ts';
import { clip } from '../base/text.ts';
import { type JobSummary, jobSummary } from '../jobs/reply.ts';
import type { OpenRequest, RequestView } from '../requests/request.ts';
import { mayUse, type Role, roleOf } from './access.ts';
import { type Call, type Context, inputSchema, type Operation, type Peer, type Services } from './define.ts';
import { NO_JOB_ERROR } from './job-input.ts';
import { callerName } from './lookup.ts';
import { inboxOf } from './notes.ts';
import { screenOperation } from './screening.ts';
import { OPERATIONS } from './table.ts';
import { describeNextStep, isCallerOf, viewerKeyOf, viewForCaller } from './waiting.ts';

const MAX_COMPLETED_PER_REPLY = 10;
/** In every operation, an empty string for these arguments is either a value or an error to report. */
const ALWAYS_ALLOWS_EMPTY = new Set(['language', 'message', 'fallback']);

const operationsByName = new Map(
  OPERATIONS.map((operation) => [operation.name, { operation, schema: inputSchema(operation) }]),
);

/** Replaces half of a surrogate pair, such as a cut emoji, with U+FFFD. Agents and their APIs reject such text. */
function toWellFormed(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(toWellFormed);
  return typeof value === 'string' ? value.toWellFormed() : value;
}

/** Validates the arguments. Null means "not given", and so does an empty string unless the argument allows one. */
function parseInput(operation: Operation, schema: z.ZodObject, args: Record<string, unknown>): Record<string, unknown> {
  const allowsEmpty = (key: string): boolean =>
    ALWAYS_ALLOWS_EMPTY.has(key) || operation.allowsEmpty?.includes(key) === true;
  const provided = Object.entries(args).filter(([key, value]) => value !== null && (value !== '' || allowsEmpty(key)));
  const parsed = schema.safeParse(Object.fromEntries(provided), {
    error: (issue) => (issue.input === undefined ? 'it is required' : undefined),
  });
  if (parsed.success) {
    return Object.fromEntries(Object.entries(parsed.data).map(([key, value]) => [key, toWellFormed(value)]));
  }
  const problems = parsed.error.issues.map((issue) => `${issue.path.join('.')}: ${issue.message}`);
  const names = Object.entries(operation.input).map(([key, type]) => (type instanceof z.ZodOptional ? `${key}?` : key));
  throw new IrisError('invalid_input', `${problems.join('; ')}.`, `${operation.name} takes ${names.join(', ')}.`);
}

/** Returns the caller's finished jobs that it has not seen yet, and marks them as seen. */
function takeCompletedJobs({ store, jobs, from, peer }: Context): JobSummary[] {
  // If another call is waiting for a job, that call is about to return it.
  const unseen = store.jobs.unseen(from, peer.sessionId, MAX_COMPLETED_PER_REPLY).filter((job) => !jobs.isWatched(job));
  for (const job of unseen) store.jobs.markSeen(job);
  return unseen.map(jobSummary);
}

/** Whether the request is in a job that this caller sent and is not waiting for, and is the caller's to act on. */
function isInCallersBackgroundJob(context: Context, { audience, jobIds }: OpenRequest): boolean {
  const { jobs, peer } = context;
  const jobId = audience === 'person' ? jobIds.at(-1) : jobIds[0];
  const job = jobs.find(jobId ?? '');
  if (!job || !isCallerOf(context, job) || jobs.isWatched(job)) return false;
  return audience === 'caller' || peer.kind === 'user';
}

/** Returns the open requests in the caller's background jobs. Each is returned only once to the same caller. */
function takeOpenRequests(context: Context, requestIdInReply: string | undefined): object[] {
  const shownKey = viewerKeyOf(context);
  // A separate key, so that a request that was only mentioned here still interrupts a later wait for its job.
  const mentionedKey = `mentioned ${shownKey}`;
  const views: object[] = [];
  for (const request of context.requests.list()) {
    const { id, shownTo } = request;
    if (!isInCallersBackgroundJob(context, request)) continue;
    if (id === requestIdInReply || shownTo.has(shownKey) || shownTo.has(mentionedKey)) continue;
    shownTo.add(mentionedKey);
    const view = viewForCaller(context, request);
    views.push({ ...view, next: describeNextStep(view, context) });
  }
  return views;
}

/** Returns the fields that are added to every reply to an agent, to tell it what has happened in the background. */
function takeBackgroundUpdates(context: Context, requestIdInReply: string | undefined): object {
  return {
    completed: takeCompletedJobs(context),
    waiting: takeOpenRequests(context, requestIdInReply),
    inbox: context.store.notes.count(inboxOf(context)) || undefined,
  };
}

function checkAccess(operation: Operation, role: Role, { kind, via }: Peer): void {
  const { name, hidden } = operation;
  const isVisible = !hidden || via === 'cli' || kind === 'person';
  if (mayUse(operation, role) && isVisible) return;
  if (kind === 'delegated') {
    const allowedNames = OPERATIONS.filter((other) => mayUse(other, role)).map((other) => other.name);
    throw new IrisError(
      'forbidden',
      `An agent that Iris started cannot use ${name}.`,
      `It has ${allowedNames.join(', ') || 'no tools'}.`,
    );
  }
  throw new IrisError(
    'forbidden',
    `Only a person can use ${name}, and this call came from an agent.`,
    'Ask the user to run it in a terminal of their own.',
  );
}

/** A delegated agent may act only while it runs a job, because its limits and its policy come from that job. */
function findParentJob({ jobs }: Services, { kind, sessionId = '' }: Peer): Context['parent'] {
  if (kind !== 'delegated') return undefined;
  const parent = jobs.runningIn(sessionId);
  if (!parent) throw NO_JOB_ERROR;
  return parent;
}

/** Every entry point runs operations through this function. */
export async function invoke(
  services: Services,
  call: Call,
  name: string,
  args: Record<string, unknown>,
): Promise<object> {
  const { peer, signal } = call;
  const entry = operationsByName.get(name);
  if (!entry) {
    const hint = didYouMean(name, operationsByName.keys()) ?? 'Use one of the listed tools.';
    throw new IrisError('not_found', `There is no tool "${clip(name, 100)}".`, hint);
  }
  const { operation, schema } = entry;
  checkAccess(operation, roleOf(services, peer), peer);
  services.config.refresh();
  const input = parseInput(operation, schema, args);

  const redirection = operation.redirect?.(input);
  if (redirection) {
    const [targetName, targetArgs] = redirection;
    return invoke(services, call, targetName, { ...targetArgs, fromTeam: args.fromTeam });
  }

  const from = callerName(services, peer, input.fromTeam as string | undefined);
  let isReplacedByDialog = false;
  const showDialog = (requestId: string): boolean => {
    isReplacedByDialog = call.showDialog?.(requestId) === true;
    return isReplacedByDialog;
  };
  const context = {
    ...services,
    ...call,
    from,
    parent: findParentJob(services, peer),
    showDialog: call.showDialog ? showDialog : undefined,
  };
  const waitingReply = await screenOperation(context, operation, input);
  // An approval takes time, during which the caller's own job may have been stopped.
  if (context.parent?.isOver) throw NO_JOB_ERROR;
  const reply: { request?: RequestView } = waitingReply ?? (await operation.run(input, context));
  if (operation.verbatim || peer.via === 'cli' || peer.kind === 'person') return reply;

  // Each update is delivered only once, so none may go into a reply that the agent will not see.
  const willBeSeen = !isReplacedByDialog && !signal.aborted;
  const updates = willBeSeen ? takeBackgroundUpdates(context, reply.request?.requestId) : {};
  return compact({ ...reply, ...updates }) as object;
}
