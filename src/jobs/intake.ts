// Checks new jobs against the limits, assigns each to a session, and stores it.
import { errorBody, IrisError } from '../base/errors.ts';
import { checkRestrictions } from '../config/ignored-restrictions.ts';
import type { ConfigSource } from '../config/source.ts';
import { findTeam, sameName } from '../config/teams.ts';
import type { Team } from '../config/types.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Job, JobInput, JobScope, Role, Via } from '../store/job.ts';
import { type NewJob, toEndedJob } from '../store/jobs.ts';
import type { Store } from '../store/store.ts';
import { budgetExceeded, checkCaller, checkChain, checkSize, digestOf, RateLimit } from './guards.ts';
import type { JobTree } from './job-tree.ts';
import type { Waits } from './waits.ts';

/** Who sends a job. */
export interface Origin {
  from: string;
  via: Via;
  /** The job whose agent is sending this. */
  parent?: Job;
  /** Whether the sender is going to wait for the answer. */
  waits: boolean;
  scope: JobScope;
}

export interface JobRequest {
  team: Team;
  input: JobInput;
  session?: string;
  /** The conversation id that `Sessions.findLatest` returned. */
  latest?: string;
}

interface Deps {
  config: ConfigSource;
  store: Store;
  sessions: Sessions;
  jobTree: JobTree;
  waits: Waits;
  /** Throws when no more jobs can be queued. */
  checkCapacity(sessionId: string): void;
}

/** The fields of a new job that say who sent it, and where it is in its chain. */
function originFields(
  { from, via, parent, scope }: Origin,
  to: string,
): Omit<NewJob, 'sessionId' | 'agent' | 'digest'> {
  const chain = [...(parent?.chain ?? [from]), to];
  return {
    from,
    to,
    via,
    scope,
    chain,
    parentId: parent?.id,
    traceId: parent?.traceId,
    callerSession: parent?.sessionId,
  };
}

/**
 * An idempotency key as it is stored. Each team that is asked, and each agent that the hub started, has its own keys.
 * So do jobs sent with `readOnly`, since such a job and one that may write cannot stand in for each other.
 */
function scopeKey({ parent, scope }: Origin, to: string, key: string | undefined): string | undefined {
  const parts = [parent?.sessionId ?? '', to.toLowerCase(), key];
  if (scope.readOnlyOnRequest) parts.push('readOnly');
  return key && JSON.stringify(parts);
}

/** The form in which Iris 1.0.0 stored a key, with no team in it. */
const legacyKey = ({ parent }: Origin, key: string): string => `${parent?.sessionId ?? ''}:${key}`;

/** Every method that creates a job throws an `IrisError` to refuse it, except `createMember`. */
export class Intake {
  readonly #deps: Deps;
  readonly #rateLimit = new RateLimit();

  constructor(deps: Deps) {
    this.#deps = deps;
  }

  /** The origin of a stored job, for another job that is sent on behalf of the same caller. Nobody waits for it yet. */
  originOf({ from, via, scope, parentId }: Job): Origin {
    const parent = parentId === undefined ? undefined : this.#deps.store.jobs.get(parentId);
    return { from, via, scope, parent, waits: false };
  }

  /** Counts a job or a note toward the sender's rate limit. Throws when it is reached. */
  countTowardRateLimit(from: string): void {
    this.#rateLimit.consume(from, this.#deps.config.current.settings.rateLimit);
  }

  /** Returns the job that this sender sent to `to` under this idempotency key. */
  findByKey(origin: Origin, to: string, key: string | undefined): Job | undefined {
    const scopedKey = scopeKey(origin, to, key);
    if (!key || !scopedKey) return undefined;
    const { jobs } = this.#deps.store;
    const job = jobs.findByKey(origin.from, scopedKey) ?? jobs.findByKey(origin.from, legacyKey(origin, key));
    if (!job || !sameName(job.to, to)) return undefined;
    return job.scope.readOnlyOnRequest === origin.scope.readOnlyOnRequest ? job : undefined;
  }

  create(
    origin: Origin,
    request: JobRequest,
    { key, ...membership }: Pick<Job, 'groupId' | 'role'> & { key?: string },
  ): Job {
    const { store, sessions, config, checkCapacity } = this.#deps;
    const { from, parent } = origin;
    const { team, input, session, latest } = request;
    const { agent = team.agent } = input;
    checkCaller(config.current, from, team);
    // The team is looked up again, because a remote team's own files may have been read since the request was made.
    checkRestrictions(config.current, findTeam(config.current, team.name) ?? team);
    // Iris itself composes the input of a merge or a dialogue turn, which may be longer than a caller may send.
    if (!membership.role || membership.role === 'answer') checkSize(input);
    const digest = digestOf(input);
    return store.transaction(() => {
      const sessionId = sessions.open(from, team, { session, agent, latest, ownOnly: parent !== undefined }).id;
      if (parent) this.#checkDelegation(parent, origin.waits, { sessionId, to: team.name, digest });
      checkCapacity(sessionId);
      // A merge is exempt from the rate limit, since the answers that it merges have already been paid for.
      if (membership.role !== 'merge') this.countTowardRateLimit(from);
      const budgetUsd = team.maxBudgetUsd || undefined;
      const fields = { ...originFields(origin, team.name), sessionId, agent, digest, budgetUsd, ...membership };
      return store.jobs.create(fields, input, scopeKey(origin, team.name, key));
    });
  }

  createGroup(origin: Origin, to: string, input: JobInput, key: string | undefined): Job {
    const { jobs } = this.#deps.store;
    checkSize(input);
    const fields = { ...originFields(origin, to), kind: input.plan?.kind, sessionId: '', agent: '', digest: '' };
    return jobs.start(jobs.create(fields, input, scopeKey(origin, to, key)), '');
  }

  /** A member that is refused is stored as failed, so that the other members can still run. */
  createMember(origin: Origin, group: Job, role: Role, to: string, buildRequest: () => JobRequest): Job {
    const { jobs } = this.#deps.store;
    const membership = { groupId: group.id, role };
    try {
      return this.create(origin, buildRequest(), membership);
    } catch (error) {
      if (!(error instanceof IrisError)) throw error;
      const fields = { ...originFields(origin, to), ...membership, sessionId: '', agent: '', digest: '' };
      const job = jobs.create(fields, { message: group.preview });
      const result = { status: 'failed', error: errorBody(error), answer: '' } as const;
      jobs.finish(job, result);
      return toEndedJob(job, result);
    }
  }

  #checkDelegation(parent: Job, parentWaits: boolean, job: Pick<Job, 'sessionId' | 'to' | 'digest'>): void {
    const { config, store, jobTree, waits } = this.#deps;
    if (parentWaits) waits.checkForDeadlock(parent, job);
    checkChain(config.current, parent, store.jobs.listByTrace(parent.traceId), job.to, job.digest);
    const exceeded = jobTree.findOverBudget(parent);
    if (exceeded) throw budgetExceeded(exceeded);
  }
}
