import { z } from 'zod';
import { IrisError } from '../base/errors.ts';
import { didYouMean } from '../base/nearest.ts';
import { clip } from '../base/text.ts';
import { type JobSummary, jobSummary } from '../jobs/reply.ts';
import { type Call, type Context, inputSchema, type Operation, type Services } from './define.ts';
import { callerName } from './lookup.ts';
import { OPERATIONS } from './table.ts';

const COMPLETED_PER_REPLY = 10;
/** For these an empty text means something, or is a fault to report. For all others it means "not given". */
const KEEPS_EMPTY = new Set(['language', 'message']);

const byName = new Map(OPERATIONS.map((operation) => [operation.name, { operation, schema: inputSchema(operation) }]));

function parseInput(operation: Operation, schema: z.ZodObject, args: Record<string, unknown>): Record<string, unknown> {
  const given = Object.entries(args).filter(([key, value]) => value !== null && (value !== '' || KEEPS_EMPTY.has(key)));
  const parsed = schema.safeParse(Object.fromEntries(given), {
    error: (issue) => (issue.input === undefined ? 'it is required' : undefined),
  });
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map((issue) => `${issue.path.join('.')}: ${issue.message}`);
  const names = Object.entries(operation.input).map(([key, type]) => (type instanceof z.ZodOptional ? `${key}?` : key));
  throw new IrisError('invalid_input', `${faults.join('; ')}.`, `${operation.name} takes ${names.join(', ')}.`);
}

/** The caller's finished jobs that it has not been shown, each once. */
function takeCompleted({ store, jobs, from }: Context): JobSummary[] {
  // A job that is waited on is about to be shown by that call.
  const unseen = store.jobs.unseen(from, COMPLETED_PER_REPLY).filter((job) => !jobs.isWatched(job));
  for (const job of unseen) store.jobs.markSeen(job);
  return unseen.map(jobSummary);
}

/** The one way into an operation, for every edge. */
export async function invoke(
  services: Services,
  call: Call,
  name: string,
  args: Record<string, unknown>,
): Promise<object> {
  const entry = byName.get(name);
  if (!entry) {
    const hint = didYouMean(name, byName.keys()) ?? 'Use one of the listed tools.';
    throw new IrisError('not_found', `There is no tool "${clip(name, 100)}".`, hint);
  }
  services.config.refresh();
  const input = parseInput(entry.operation, entry.schema, args);
  const context = { ...services, ...call, from: callerName(services, call.peer, input.fromTeam as string | undefined) };
  const reply = await entry.operation.run(input, context);
  return call.peer.via === 'cli' || call.signal.aborted ? reply : { ...reply, completed: takeCompleted(context) };
}
