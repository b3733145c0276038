import { errorBody, IrisError } from '../base/errors.ts';
import type { ConfigSource } from '../config/source.ts';
import type { Team } from '../config/types.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Job, JobInput, JobScope, Role, Via } from '../store/job.ts';
import { ended, type NewJob } from '../store/jobs.ts';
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
  /** Whether that agent is going to wait for the answer. */
  waits: boolean;
  scope: JobScope;
}

export interface JobRequest {
  team: Team;
  input: JobInput;
  session?: string;
  /** What `Sessions.findLatest` gave. */
  latest?: string;
}

interface Deps {
  config: ConfigSource;
  store: Store;
  sessions: Sessions;
  jobTree: JobTree;
  waits: Waits;
  /** Throws when no more jobs can be taken. */
  checkRoom(sessionId: string): void;
}

function placeOf({ from, via, parent, scope }: Origin, to: string): Omit<NewJob, 'sessionId' | 'agent' | 'digest'> {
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

/** An agent that the hub started has keys of its own. */
const ownKey = ({ parent }: Origin, key: string | undefined): string | undefined =>
  key && `${parent?.sessionId ?? ''}:${key}`;

/** Refuses a job, or stores it. */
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
    this.#rateLimit.take(from, this.#deps.config.current.settings.rateLimit);
  }

  /** The job that this sender sent under this key. */
  findByKey(origin: Origin, key: string | undefined): Job | undefined {
    const own = ownKey(origin, key);
    return own ? this.#deps.store.jobs.byKey(origin.from, own) : undefined;
  }

  take(
    origin: Origin,
    order: JobRequest,
    { key, ...membership }: Pick<Job, 'groupId' | 'role'> & { key?: string },
  ): Job {
    const { store, sessions, config, checkRoom } = this.#deps;
    const { from, parent } = origin;
    const { team, input: question, session, latest } = order;
    const { agent = team.agent } = question;
    checkCaller(config.current, from, team);
    // What Iris itself puts together may be longer than what a caller may send.
    if (!membership.role || membership.role === 'answer') checkSize(question);
    const digest = digestOf(question);
    return store.transaction(() => {
      const sessionId = sessions.open(from, team, { session, agent, latest, ownOnly: parent !== undefined }).id;
      if (parent) this.#checkDelegation(parent, origin.waits, { sessionId, to: team.name, digest });
      checkRoom(sessionId);
      // The answers that it merges have been paid for.
      if (membership.role !== 'merge') this.countTowardRateLimit(from);
      const terms = { sessionId, agent, digest, budgetUsd: team.maxBudgetUsd || undefined };
      const fields = { ...placeOf(origin, team.name), ...terms, ...membership };
      return store.jobs.create(fields, question, ownKey(origin, key));
    });
  }

  takeGroup(origin: Origin, to: string, question: JobInput, key: string | undefined): Job {
    const { jobs } = this.#deps.store;
    checkSize(question);
    const fields = { ...placeOf(origin, to), kind: question.plan?.kind, sessionId: '', agent: '', digest: '' };
    return jobs.start(jobs.create(fields, question, ownKey(origin, key)), '');
  }

  /** A member that is refused is stored as failed, and spoils no other. */
  takeMember(origin: Origin, group: Job, role: Role, to: string, order: () => JobRequest): Job {
    const { jobs } = this.#deps.store;
    const membership = { groupId: group.id, role };
    try {
      return this.take(origin, order(), membership);
    } catch (error) {
      if (!(error instanceof IrisError)) throw error;
      const fields = { ...placeOf(origin, to), ...membership, sessionId: '', agent: '', digest: '' };
      const job = jobs.create(fields, { message: group.preview });
      const ending = { status: 'failed', error: errorBody(error), answer: '' } as const;
      jobs.finish(job, ending);
      return ended(job, ending);
    }
  }

  #checkDelegation(parent: Job, waits: boolean, job: Pick<Job, 'sessionId' | 'to' | 'digest'>): void {
    const { config, store, jobTree } = this.#deps;
    if (waits) this.#deps.waits.check(parent, job);
    checkChain(config.current, parent, store.jobs.ofTrace(parent.traceId), job.to, job.digest);
    const over = jobTree.overBudget(parent);
    if (over) throw budgetExceeded(over);
  }
}
