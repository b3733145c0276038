// The entry point for jobs: submitting, queueing, watching and cancelling them, and recovering them after a restart.
import { Subject } from 'rxjs';
import { deferred, KeyedQueue, settlesWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import { LIMITS } from '../base/limits.ts';
import type { Log } from '../base/log.ts';
import { findRestrictionError } from '../config/ignored-restrictions.ts';
import { findTeam } from '../config/teams.ts';
import type { Config, Team } from '../config/types.ts';
import type { Job, JobEvent } from '../store/job.ts';
import { toEndedJob } from '../store/jobs.ts';
import { ActiveJob, denialsOf, type HaltReason, HUB_STOPPED, statusFromCause, textOf } from './active-job.ts';
import { AnswerCache } from './cache.ts';
import { Groups } from './groups.ts';
import { budgetExceeded, checkCaller } from './guards.ts';
import { Intake, type JobRequest, type Origin } from './intake.ts';
import { JobTree } from './job-tree.ts';
import type { RunnerDeps } from './run-context.ts';
import { runJob } from './runner.ts';
import { UnstoredResults } from './unstored-results.ts';
import type { JobUpdate } from './update.ts';
import { Waits } from './waits.ts';

/** A job, and its answer so far. */
export interface Snapshot {
  job: Job;
  text: string;
}

export interface Watcher {
  /** In milliseconds. 0 waits until the job ends, and a negative value does not wait at all. */
  timeout: number;
  signal: AbortSignal;
  /** The job whose agent is waiting. */
  waiter?: Job;
  onEvent?(event: JobEvent): void;
  /**
   * Whether a new request concerns the watcher, which ends the wait. Called at the start, and whenever a request
   * opens.
   */
  needsAttention(): boolean;
}

interface Deps extends Omit<RunnerDeps, 'jobTree' | 'enforceBudget' | 'isWatched'> {
  log: Log;
}

/** Stores each job before it is acknowledged, and runs the jobs of each session in order, one at a time. */
export class Jobs {
  readonly #deps: Deps & RunnerDeps;
  readonly #active = new Map<string, ActiveJob>();
  /** By session id. The first job of each queue is the one being run. */
  readonly #queues = new Map<string, ActiveJob[]>();
  readonly #unstored = new UnstoredResults();
  readonly #waits: Waits;
  readonly #cache: AnswerCache;
  readonly updates = new Subject<JobUpdate>();
  readonly #intake: Intake;
  readonly groups: Groups;
  readonly #arrivals = new KeyedQueue();
  #closed = false;

  constructor(deps: Deps) {
    const jobTree = new JobTree(deps.store.jobs, this.#active);
    this.#deps = {
      ...deps,
      jobTree,
      enforceBudget: ({ job }) => this.#enforceBudget(job),
      isWatched: (job) => this.isWatched(job),
    };
    const waits = new Waits(deps.pool, (job) => this.#expandGroup(job));
    this.#waits = waits;
    this.#cache = new AnswerCache(deps.store, deps.config, this.#deps.isWatched);
    this.#intake = new Intake({
      ...deps,
      jobTree,
      waits,
      checkCapacity: (sessionId) => this.#checkCapacity(sessionId),
    });
    this.groups = new Groups({ ...deps, jobTree, waits, intake: this.#intake, enqueue: (job) => this.#enqueue(job) });
    deps.config.changes.subscribe((config) => this.#haltJobsOfStoppedTeams(config));
  }

  /**
   * Takes over the previous hub's jobs. A job that was running may have had effects, so it fails and is never rerun.
   */
  recover(): void {
    const { store, log } = this.#deps;
    const unfinished = store.jobs.unfinished();
    const interrupted = unfinished.filter(({ status, kind }) => status !== 'queued' && !kind);
    for (const job of interrupted) {
      const events = store.jobs.events(job);
      const result = { ...statusFromCause(HUB_STOPPED), answer: textOf(events), denied: denialsOf(events) };
      store.jobs.finish(job, result);
      this.updates.next({ type: 'ended', job: toEndedJob(job, result) });
      log.warn({ jobId: job.id }, 'job interrupted');
    }
    // Groups come last, since a group looks for its members among the active jobs.
    const queued = unfinished.filter(({ status }) => status === 'queued');
    const groups = unfinished.filter(({ kind }) => kind);
    for (const job of [...queued, ...groups]) this.#enqueue(job);
  }

  /** Stores and queues a job. If the sender has used the idempotency `key` before, returns that job instead. */
  submit(origin: Origin, request: JobRequest, key?: string): Job {
    checkCaller(this.#deps.config.current, origin.from, request.team);
    const existing = this.findByKey(origin, request.team.name, key);
    if (existing) return existing;
    const job = this.#intake.create(origin, request, { key });
    this.#enqueue(job);
    return job;
  }

  /**
   * Submits a job on behalf of the caller of `original`, so that the result reaches that caller under the same limits.
   */
  submitFollowUp(original: Job, request: JobRequest, key: string): Job {
    return this.submit(this.#intake.originOf(original), request, key);
  }

  findFollowUp(original: Job, key: string): Job | undefined {
    return this.findByKey(this.#intake.originOf(original), original.to, key);
  }

  /** Returns the job that this sender sent under this idempotency key. */
  findByKey(origin: Origin, to: string, key: string | undefined): Job | undefined {
    return this.#intake.findByKey(origin, to, key);
  }

  /**
   * Calls `submit` for a sender's messages to a team in the order that they arrived, however long each takes to
   * prepare.
   */
  inArrivalOrder<Prepared>(
    from: string,
    team: Team,
    preparation: Promise<Prepared>,
    submit: (prepared: Prepared) => Job,
  ): Promise<Job> {
    return this.#arrivals.run(`${from}\n${team.name}`, preparation, submit);
  }

  /** For a note, which counts like a job. Throws when the sender has reached its rate limit. */
  countTowardRateLimit(from: string): void {
    this.#intake.countTowardRateLimit(from);
  }

  find(id: string): Job | undefined {
    const inMemory = this.#active.get(id) ?? this.#unstored.get(id);
    return inMemory?.job ?? this.#deps.store.jobs.get(id);
  }

  /** Returns the queued and running jobs, oldest first. Groups are left out, but their members are included. */
  unfinished(): Job[] {
    return [...this.#active.values()].map(({ job }) => job).filter((job) => !job.kind && job.endedAt === undefined);
  }

  /** The job that a session's agent is working on, unless it has been told to stop. */
  runningIn(sessionId: string): ActiveJob | undefined {
    const active = this.#queues.get(sessionId)?.[0];
    return active?.isInTurn ? active : undefined;
  }

  /** Returns the job's descendants, oldest first. */
  descendants(job: Job): Job[] {
    return this.#deps.jobTree.withDescendants(job).slice(1);
  }

  isWatched(job: Job): boolean {
    return this.#waits.isWatched(job);
  }

  /** Stores the events that are still in memory, for a caller that is about to read them from the store. */
  flush(job: Job): void {
    this.#active.get(job.id)?.flush();
  }

  events(job: Job): JobEvent[] {
    this.flush(job);
    return this.#deps.store.jobs.events(job);
  }

  /** Stores pending events first, so that a crash cannot lose text that a caller has been shown. */
  snapshot(job: Job): Snapshot {
    const active = this.#active.get(job.id);
    active?.flush();
    const inMemory = active ?? this.#unstored.get(job.id);
    return inMemory ?? { job: this.find(job.id) ?? job, text: this.#deps.store.jobs.answer(job) };
  }

  /** Waits for the job's end, or until the watcher is needed or gives up. The job continues either way. */
  async watch(job: Job, { timeout, signal, waiter, onEvent, needsAttention }: Watcher): Promise<Snapshot> {
    const active = this.#active.get(job.id);
    if (!active || timeout < 0 || needsAttention()) return this.snapshot(job);
    const endWait = this.#waits.begin(job, waiter);
    const needed = deferred();
    const subscription = active.events.subscribe((event) => {
      onEvent?.(event);
      if (event.type === 'request' && needsAttention()) needed.resolve();
    });
    // The wait ends when the waiting job is itself stopped, whether or not its agent disconnects.
    const waiterStopped = waiter ? this.#active.get(waiter.id)?.overSignal : undefined;
    await settlesWithin(
      Promise.race([active.done, needed.promise]),
      timeout || Number.POSITIVE_INFINITY,
      waiterStopped ? AbortSignal.any([signal, waiterStopped]) : signal,
    );
    subscription.unsubscribe();
    endWait();
    active.flush();
    return active;
  }

  /** Cancels the jobs and their descendants. Resolves once the agents have really stopped working on them. */
  async cancel(jobs: Job[]): Promise<void> {
    const { jobTree } = this.#deps;
    const toCancel = jobTree.active(jobs.flatMap((job) => jobTree.withDescendants(job)));
    for (const active of toCancel) active.halt('cancelled');
    await Promise.all(toCancel.map(({ done }) => done));
  }

  /** Fails the jobs that are running. Queued jobs stay in the store, for the next hub. */
  async close(): Promise<void> {
    this.#closed = true;
    const activeJobs = [...this.#active.values()];
    for (const active of activeJobs) active.halt(HUB_STOPPED);
    await Promise.all([this.#deps.pool.close(), ...activeJobs.map(({ done }) => done)]);
    this.#unstored.retry();
  }

  /** Returns a group's unfinished members, or the job itself if it is not a group. */
  #expandGroup(job: Job): Job[] {
    return job.kind ? this.groups.unfinishedMembers(job).map((member) => member.job) : [job];
  }

  #checkCapacity(sessionId: string): void {
    if (this.#closed) {
      throw new IrisError('interrupted', 'The hub is stopping, so the message was not accepted.', 'Send it again.');
    }
    const hint = 'Wait for some to end, or cancel them with job_cancel.';
    // The job at the front of the queue is not waiting, so it does not count.
    if ((this.#queues.get(sessionId)?.length ?? 0) > LIMITS.queuedPerSession) {
      throw new IrisError(
        'queue_full',
        `${LIMITS.queuedPerSession} jobs are waiting in this session, which is the limit.`,
        hint,
      );
    }
    const countQueued = (): number => this.unfinished().filter(({ status }) => status === 'queued').length;
    if (this.#active.size >= LIMITS.queuedInAll && countQueued() >= LIMITS.queuedInAll) {
      throw new IrisError('queue_full', `${LIMITS.queuedInAll} jobs are waiting in all, which is the limit.`, hint);
    }
  }

  /** Fails the running jobs of a team that now has a restriction which Iris does not read. */
  #haltJobsOfStoppedTeams(config: Config): void {
    for (const active of this.#active.values()) {
      const team = active.isInTurn ? findTeam(config, active.job.to) : undefined;
      const error = team && findRestrictionError(config, team);
      if (error) active.halt(error);
    }
  }

  #enforceBudget(job: Job): void {
    const { jobTree } = this.#deps;
    const exceeded = jobTree.findOverBudget(job);
    if (!exceeded) return;
    // Children are halted first, so that each fails with the budget error instead of being cancelled by its parent.
    const childrenFirst = jobTree.active(jobTree.withDescendants(exceeded.job)).reverse();
    for (const active of childrenFirst) active.halt(budgetExceeded(exceeded));
  }

  /** A halted job that is behind others in its queue just leaves the queue. Otherwise its descendants are cancelled. */
  #onHalt(active: ActiveJob, reason: HaltReason): void {
    if (reason === HUB_STOPPED) return;
    const queue = this.#queues.get(active.job.sessionId) ?? [];
    const position = queue.indexOf(active);
    if (position > 0) {
      queue.splice(position, 1);
      this.#active.delete(active.job.id);
      active.finish(statusFromCause(reason));
    } else if (reason !== 'cancelled') {
      // For a cancelled job, `cancel` is already halting the descendants.
      void this.cancel([active.job]);
    }
  }

  #enqueue(job: Job): void {
    const { id: jobId, from, to, sessionId, parentId } = job;
    const active = new ActiveJob(job, this.#deps.store, this.#deps.log, this.updates);
    active.signal.addEventListener('abort', () => this.#onHalt(active, active.signal.reason));
    active.events.subscribe({
      complete: () => {
        if (active.retryStore) this.#unstored.add(active);
      },
    });
    this.#active.set(jobId, active);
    this.#deps.log.info({ jobId, from, to, sessionId, parentJobId: parentId }, 'job queued');
    this.updates.next({ type: 'queued', job });
    if (job.kind) {
      void this.groups.run(active).then(() => this.#active.delete(jobId));
      return;
    }
    // When a member ends, a slot that was lent to it passes to the group's next unfinished member.
    if (job.groupId) void active.done.then(() => this.#waits.updateLoans());
    const queue = this.#queues.get(sessionId) ?? [];
    this.#queues.set(sessionId, queue);
    queue.push(active);
    if (queue.length === 1) void this.#drain(sessionId, queue);
  }

  async #drain(sessionId: string, queue: ActiveJob[]): Promise<void> {
    for (let active = queue[0]; active; active = queue[0]) {
      await runJob(active, this.#deps, this.#cache);
      this.#active.delete(active.job.id);
      queue.shift();
    }
    this.#queues.delete(sessionId);
  }
}
