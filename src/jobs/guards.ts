// What keeps a chain of jobs from running away. Each refusal comes before a job is stored.
import { hash } from 'node:crypto';
import { agentEntry } from '../agents/catalog.ts';
import { IrisError } from '../base/errors.ts';
import { LIMITS, megabytes } from '../base/limits.ts';
import { admitsCaller } from '../config/teams.ts';
import type { Config, Team } from '../config/types.ts';
import type { Job, JobInput } from '../store/job.ts';

const MINUTE_MS = 60_000;
const FINISH_UP = 'Answer with what you have.';

export const showChain = (chain: string[]): string => chain.join(' → ');

export const digestOf = ({ message, context, goal, attachments }: JobInput): string =>
  hash('sha256', JSON.stringify([message.trim(), context, goal, attachments]), 'base64url');

export function checkSize({ message, context = '', goal = '', schema = '', attachments = [] }: JobInput): void {
  const texts = [message, context, goal, schema, ...attachments.map(({ text }) => text)];
  const bytes = texts.reduce((sum, text) => sum + Buffer.byteLength(text), 0);
  if (bytes <= LIMITS.messageBytes) return;
  const text = `The message with its context and attachments is ${bytes} bytes, and the limit is ${megabytes(LIMITS.messageBytes)}.`;
  throw new IrisError('too_large', text, 'Send less, or put it in a file that the team can read.');
}

export function checkCaller(config: Config, from: string, team: Team): void {
  if (admitsCaller(config, team, from)) return;
  const message = `${team.name} takes messages only from: ${team.allowFrom.join(', ') || 'nobody'} (allowFrom).`;
  throw new IrisError('forbidden', message, `The user can add ${from} to teams.${team.name}.allowFrom.`);
}

/** Each agent has an account and settings of its own, so a delegated caller chooses only among the team's. */
export function checkAgents(
  config: Config,
  team: Team,
  { agent, fallback = [] }: JobInput,
  isDelegated: boolean,
): void {
  const own = [team.agent, ...team.fallback];
  for (const name of agent ? [agent, ...fallback] : fallback) {
    agentEntry(config, name);
    if (isDelegated && !own.includes(name)) {
      throw new IrisError('forbidden', `${name} is not one of ${team.name}'s agents.`, `Use ${own.join(' or ')}.`);
    }
  }
}

/** `trace` is the jobs that have been started under the first one of the chain. */
export function checkChain({ settings }: Config, parent: Job, trace: Job[], to: string, digest: string): void {
  const chain = showChain([...parent.chain, to]);
  if (parent.chain.length > settings.maxDepth) {
    throw new IrisError('depth_exceeded', `${chain} is longer than ${settings.maxDepth} jobs (maxDepth).`, FINISH_UP);
  }
  // A message that got no answer may be tried again.
  const twin = trace.find(
    (job) =>
      job.sessionId && job.to === to && job.digest === digest && job.status !== 'failed' && job.status !== 'cancelled',
  );
  if (twin) {
    const message = `${to} has had this very message in this chain already (${chain}).`;
    throw new IrisError('loop_detected', message, `Do not repeat it. ${FINISH_UP}`);
  }
  if (trace.filter(({ parentId, sessionId }) => parentId && sessionId).length >= settings.maxCallsPerChain) {
    const message = `${settings.maxCallsPerChain} jobs have been started under one first job (maxCallsPerChain).`;
    throw new IrisError('loop_detected', message, FINISH_UP);
  }
}

export function budgetExceeded({ job, spentUsd }: { job: Job; spentUsd: number }): IrisError {
  const message = `The job for ${job.to}, with what it delegated, has cost $${spentUsd.toFixed(4)} of $${job.budgetUsd} (maxBudgetUsd).`;
  return new IrisError(
    'budget_exceeded',
    message,
    'The conversation is kept. The user can ask it to go on, or raise maxBudgetUsd.',
  );
}

/** Jobs a minute for each caller, over a sliding window. */
export class RateLimit {
  readonly #sentAt = new Map<string, number[]>();

  take(from: string, limit: number): void {
    if (limit === 0) return;
    const now = performance.now();
    const times = this.#sentAt.get(from) ?? [];
    while ((times[0] ?? now) <= now - MINUTE_MS) times.shift();
    if (times.length >= limit) {
      const seconds = Math.ceil(((times.at(-limit) ?? now) + MINUTE_MS - now) / 1000);
      throw new IrisError(
        'rate_limited',
        `${from} has sent ${limit} jobs within a minute (rateLimit).`,
        `Try again in ${seconds} s.`,
      );
    }
    times.push(now);
    this.#sentAt.set(from, times);
  }
}
