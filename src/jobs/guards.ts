// The checks that a job must pass before it is stored: its size, its caller, and the limits that stop runaway
// delegation.
import { hash } from 'node:crypto';
import { agentEntry } from '../agents/catalog.ts';
import { IrisError } from '../base/errors.ts';
import { formatMegabytes, LIMITS } from '../base/limits.ts';
import { admitsCaller } from '../config/teams.ts';
import type { Config, Team } from '../config/types.ts';
import type { Job, JobInput, JobOptions } from '../store/job.ts';

const MINUTE_MS = 60_000;
const STOP_DELEGATING_HINT = 'Answer with what you have.';

export const formatChain = (chain: string[]): string => chain.join(' → ');

/** Hashes a message, so that a repeat of it can be detected. */
export const digestOf = ({ message, context, goal, attachments }: JobInput): string =>
  hash('sha256', JSON.stringify([message.trim(), context, goal, attachments]), 'base64url');

export function checkSize({ message, context = '', goal = '', schema = '', attachments = [] }: JobInput): void {
  const texts = [message, context, goal, schema, ...attachments.map(({ text }) => text)];
  const bytes = texts.reduce((sum, text) => sum + Buffer.byteLength(text), 0);
  if (bytes <= LIMITS.messageBytes) return;
  const errorMessage = `The message with its context and attachments is ${bytes} bytes, and the limit is ${formatMegabytes(LIMITS.messageBytes)}.`;
  throw new IrisError('too_large', errorMessage, 'Send less, or put it in a file that the team can read.');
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
  { agent, fallback = [] }: JobOptions,
  isDelegated: boolean,
): void {
  const teamAgents = [team.agent, ...team.fallback];
  const requestedAgents = agent ? [agent, ...fallback] : fallback;
  for (const name of requestedAgents) {
    // Throws for an unknown agent.
    agentEntry(config, name);
    if (isDelegated && !teamAgents.includes(name)) {
      throw new IrisError(
        'forbidden',
        `${name} is not one of ${team.name}'s agents.`,
        `Use ${teamAgents.join(' or ')}.`,
      );
    }
  }
}

/** Refuses a delegated job that is too deep, a repeat, or one too many. `trace` is the root job and all under it. */
export function checkChain({ settings }: Config, parent: Job, trace: Job[], to: string, digest: string): void {
  const chain = formatChain([...parent.chain, to]);
  if (parent.chain.length > settings.maxDepth) {
    throw new IrisError(
      'depth_exceeded',
      `${chain} is longer than ${settings.maxDepth} jobs (maxDepth).`,
      STOP_DELEGATING_HINT,
    );
  }
  // Groups and refused members have no session, and do not count.
  const agentJobs = trace.filter(({ sessionId }) => sessionId);
  // A message that got no answer may be tried again.
  const isRepeat = agentJobs.some(
    (job) => job.to === to && job.digest === digest && job.status !== 'failed' && job.status !== 'cancelled',
  );
  if (isRepeat) {
    const message = `${to} has already had the same message in this chain (${chain}).`;
    throw new IrisError('loop_detected', message, `Do not repeat it. ${STOP_DELEGATING_HINT}`);
  }
  const delegatedCount = agentJobs.filter(({ parentId }) => parentId).length;
  if (delegatedCount >= settings.maxCallsPerChain) {
    const message = `${settings.maxCallsPerChain} jobs have been delegated under one root job (maxCallsPerChain).`;
    throw new IrisError('loop_detected', message, STOP_DELEGATING_HINT);
  }
}

export function budgetExceeded({ job, spentUsd }: { job: Job; spentUsd: number }): IrisError {
  const message = `The job for ${job.to}, with what it delegated, has cost $${spentUsd.toFixed(4)} of $${job.budgetUsd} (maxBudgetUsd).`;
  return new IrisError(
    'budget_exceeded',
    message,
    'The conversation is kept. The user can ask it to continue, or raise maxBudgetUsd.',
  );
}

/** Limits the jobs per minute of each caller, over a sliding window. */
export class RateLimit {
  readonly #sentAt = new Map<string, number[]>();

  /** Counts one job, or throws if the caller has reached `limit`. A limit of 0 means no limit. */
  consume(from: string, limit: number): void {
    if (limit === 0) return;
    const now = performance.now();
    const times = this.#sentAt.get(from) ?? [];
    while ((times[0] ?? now) <= now - MINUTE_MS) times.shift();
    if (times.length >= limit) {
      const allowedAt = (times.at(-limit) ?? now) + MINUTE_MS;
      const seconds = Math.ceil((allowedAt - now) / 1000);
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
