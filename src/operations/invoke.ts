import * as z from 'zod';
import { IrisError } from '../base/errors.ts';
import { compact } from '../base/json.ts';
import { didYouMean } from '../base/nearest.ts';
import { clip } from '../base/text.ts';
import { type JobSummary, jobSummary } from '../jobs/reply.ts';
import type { RequestView } from '../requests/request.ts';
import { type Call, type Context, inputSchema, type Operation, type Peer, type Services } from './define.ts';
import { NO_JOB } from './job-input.ts';
import { callerName } from './lookup.ts';
import { inboxOf } from './notes.ts';
import { mayUse, type Role, roleOf } from './rights.ts';
import { screenOperation } from './screening.ts';
import { OPERATIONS } from './table.ts';
import { isCallerOf, readerOf, showRequest, whatToDo } from './waiting.ts';

const COMPLETED_PER_REPLY = 10;
/** For these an empty text means something, or is a fault to report. For all others it means "not given". */
const KEEPS_EMPTY = new Set(['language', 'message', 'fallback']);

const byName = new Map(OPERATIONS.map((operation) => [operation.name, { operation, schema: inputSchema(operation) }]));

function parseInput(operation: Operation, schema: z.ZodObject, args: Record<string, unknown>): Record<string, unknown> {
  const keepsEmpty = (key: string): boolean => KEEPS_EMPTY.has(key) || operation.keepsEmpty?.includes(key) === true;
  const given = Object.entries(args).filter(([key, value]) => value !== null && (value !== '' || keepsEmpty(key)));
  const parsed = schema.safeParse(Object.fromEntries(given), {
    error: (issue) => (issue.input === undefined ? 'it is required' : undefined),
  });
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map((issue) => `${issue.path.join('.')}: ${issue.message}`);
  const names = Object.entries(operation.input).map(([key, type]) => (type instanceof z.ZodOptional ? `${key}?` : key));
  throw new IrisError('invalid_input', `${faults.join('; ')}.`, `${operation.name} takes ${names.join(', ')}.`);
}

/** The caller's finished jobs that it has not been shown, each once. */
function takeCompleted({ store, jobs, from, peer }: Context): JobSummary[] {
  // A job that is waited on is about to be shown by that call.
  const unseen = store.jobs.unseen(from, peer.sessionId, COMPLETED_PER_REPLY).filter((job) => !jobs.isWatched(job));
  for (const job of unseen) store.jobs.markSeen(job);
  return unseen.map(jobSummary);
}

/** Open requests, in jobs that this caller sent and is not waiting on, each once. */
function takeWaiting(context: Context, inReply: string | undefined): object[] {
  const { requests, jobs, peer } = context;
  const shown = readerOf(context);
  const told = `told ${readerOf(context)}`;
  return requests.list().flatMap((request) => {
    const { id, audience, jobIds, shownTo } = request;
    const job = jobs.find((audience === 'person' ? jobIds.at(-1) : jobIds[0]) ?? '');
    const isMine =
      job && isCallerOf(context, job) && !jobs.isWatched(job) && (audience === 'caller' || peer.kind === 'user');
    if (!isMine || id === inReply || shownTo.has(shown) || shownTo.has(told)) return [];
    shownTo.add(told);
    const view = showRequest(context, request);
    return { ...view, next: whatToDo(view, context) };
  });
}

function checkRight(operation: Operation, role: Role, { kind, via }: Peer): void {
  const { name, hidden } = operation;
  if (mayUse(operation, role) && (!hidden || via === 'cli' || kind === 'person')) return;
  if (kind === 'delegated') {
    const own = OPERATIONS.filter((other) => mayUse(other, role)).map((other) => other.name);
    throw new IrisError(
      'forbidden',
      `An agent that Iris started cannot use ${name}.`,
      `It has ${own.join(', ') || 'no tools'}.`,
    );
  }
  throw new IrisError(
    'forbidden',
    `Only a person can use ${name}, and this call came from an agent.`,
    'Ask the user to run it in a terminal of their own.',
  );
}

/** A delegated agent acts only within a job, which is what its limits and its policy hang on. */
function parentOf({ jobs }: Services, { kind, sessionId = '' }: Peer): Context['parent'] {
  const parent = kind === 'delegated' ? jobs.runningIn(sessionId) : undefined;
  if (parent || kind !== 'delegated') return parent;
  throw NO_JOB;
}

/** The one way into an operation, for every edge. */
export async function invoke(
  services: Services,
  call: Call,
  name: string,
  args: Record<string, unknown>,
): Promise<object> {
  const { peer, signal } = call;
  const { operation, schema } = byName.get(name) ?? {};
  if (!operation || !schema) {
    const hint = didYouMean(name, byName.keys()) ?? 'Use one of the listed tools.';
    throw new IrisError('not_found', `There is no tool "${clip(name, 100)}".`, hint);
  }
  checkRight(operation, roleOf(services, peer), peer);
  services.config.refresh();
  const input = parseInput(operation, schema, args);
  const other = operation.standsFor?.(input);
  if (other) return invoke(services, call, other[0], { ...other[1], fromTeam: args.fromTeam });
  const from = callerName(services, peer, input.fromTeam as string | undefined);
  let unseen = false;
  const putToPerson = (requestId: string): boolean => {
    unseen = call.putToPerson?.(requestId) === true;
    return unseen;
  };
  const context = {
    ...services,
    ...call,
    from,
    parent: parentOf(services, peer),
    putToPerson: call.putToPerson && putToPerson,
  };
  const held = await screenOperation(context, operation, input);
  // An approval takes time, in which the caller's own job may have been stopped.
  if (context.parent?.isOver) throw NO_JOB;
  const reply: { request?: RequestView } = held ?? (await operation.run(input, context));
  if (operation.verbatim || peer.via === 'cli' || peer.kind === 'person') return reply;
  const news =
    unseen || signal.aborted
      ? {}
      : {
          completed: takeCompleted(context),
          waiting: takeWaiting(context, reply.request?.requestId),
          inbox: services.store.notes.count(inboxOf(context)) || undefined,
        };
  return compact({ ...reply, ...news }) as object;
}
