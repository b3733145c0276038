import { Subject } from 'rxjs';
import { deferred, KeyedQueue, settlesWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import { LIMITS } from '../base/limits.ts';
import type { Log } from '../base/log.ts';
import type { Team } from '../config/types.ts';
import type { Job, JobEvent } from '../store/job.ts';
import { ended } from '../store/jobs.ts';
import { ActiveJob, denialsOf, type Halt, HUB_STOPPED, statusFromCause, textOf } from './active-job.ts';
import { AnswerCache } from './cache.ts';
import { Groups } from './groups.ts';
import { budgetExceeded, checkCaller } from './guards.ts';
import { Intake, type JobRequest, type Origin } from './intake.ts';
import { JobTree } from './job-tree.ts';
import type { RunnerDeps } from './run-context.ts';
import { runJob } from './runner.ts';
import { UnstoredEnds } from './unstored.ts';
import type { JobUpdate } from './update.ts';
import { Waits } from './waits.ts';

/** A job, and its answer as far as it has come. */
export interface Snapshot {
  job: Job;
  text: string;
}

export interface Watcher {
  /** 0 waits to the end, and less than that not at all. */
  timeout: number;
  signal: AbortSignal;
  /** The job whose agent is waiting. */
  by?: Job;
  onEvent?(event: JobEvent): void;
  /** Asked whenever a request opens. True ends the wait. */
  isNeeded(): boolean;
}

interface Deps extends Omit<RunnerDeps, 'jobTree' | 'enforceBudget' | 'isWatched'> {
  log: Log;
}

/** Stores each job before it is acknowledged, and runs those of one session in order, one at a time. */
export class Jobs {
  readonly #deps: Deps & RunnerDeps;
  readonly #active = new Map<string, ActiveJob>();
  /** By session. The first is being run. */
  readonly #queues = new Map<string, ActiveJob[]>();
  readonly #unstored = new UnstoredEnds();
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
    const waits = new Waits(deps.pool, (job) => (job.kind ? this.groups.busy(job).map((member) => member.job) : [job]));
    this.#waits = waits;
    this.#cache = new AnswerCache(deps.store, deps.config, this.#deps.isWatched);
    this.#intake = new Intake({ ...deps, jobTree, waits, checkRoom: (sessionId) => this.#checkRoom(sessionId) });
    this.groups = new Groups({ ...deps, jobTree, waits, intake: this.#intake, enqueue: (job) => this.#enqueue(job) });
  }

  /** Takes over from the last hub. What it was running may have had effects, so that is never run again. */
  recover(): void {
    const { store, log } = this.#deps;
    const unfinished = store.jobs.unfinished();
    for (const job of unfinished.filter(({ status, kind }) => status !== 'queued' && !kind)) {
      const events = store.jobs.events(job);
      const ending = { ...statusFromCause(HUB_STOPPED), answer: textOf(events), denied: denialsOf(events) };
      store.jobs.finish(job, ending);
      this.updates.next({ type: 'ended', job: ended(job, ending) });
      log.warn({ jobId: job.id }, 'job interrupted');
    }
    for (const job of unfinished) if (job.status === 'queued') this.#enqueue(job);
    for (const job of unfinished) if (job.kind) this.#enqueue(job);
  }

  submit(origin: Origin, order: JobRequest, key?: string): Job {
    checkCaller(this.#deps.config.current, origin.from, order.team);
    const earlier = this.#intake.findByKey(origin, key);
    if (earlier) return earlier;
    const job = this.#intake.take(origin, order, { key });
    this.#enqueue(job);
    return job;
  }

  /** Submits a job on behalf of the caller of `original`, so that the result reaches that caller under the same limits. */
  submitFollowUp(original: Job, request: JobRequest, key: string): Job {
    return this.submit(this.#intake.originOf(original), request, key);
  }

  findFollowUp(original: Job, key: string): Job | undefined {
    return this.findByKey(this.#intake.originOf(original), key);
  }

  /** The job that this sender sent under this idempotency key. */
  findByKey(origin: Origin, key: string | undefined): Job | undefined {
    return this.#intake.findByKey(origin, key);
  }

  /** Calls `submit` for a sender's messages to a team in the order that they arrived, however long each takes to prepare. */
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
    return (this.#active.get(id) ?? this.#unstored.get(id))?.job ?? this.#deps.store.jobs.get(id);
  }

  /** The jobs that an agent has yet to end, oldest first. A group counts by its members. */
  unfinished(): Job[] {
    return [...this.#active.values()].flatMap(({ job }) => (job.kind || job.endedAt !== undefined ? [] : job));
  }

  /** The job that a session's agent is working on, unless it has been told to stop. */
  runningIn(sessionId: string): ActiveJob | undefined {
    const active = this.#queues.get(sessionId)?.[0];
    return active?.isInTurn ? active : undefined;
  }

  /** All that it has started, oldest first. */
  below(job: Job): Job[] {
    return this.#deps.jobTree.withDescendants(job).slice(1);
  }

  isWatched(job: Job): boolean {
    return this.#waits.has(job);
  }

  /** Stores the events that are still in memory, for one who is about to read them. */
  flush(job: Job): void {
    this.#active.get(job.id)?.flush();
  }

  events(job: Job): JobEvent[] {
    this.flush(job);
    return this.#deps.store.jobs.events(job);
  }

  /** What a caller is shown is stored first, so that a crash cannot take it back. */
  snapshot(job: Job): Snapshot {
    const active = this.#active.get(job.id);
    active?.flush();
    return (
      active ?? this.#unstored.get(job.id) ?? { job: this.find(job.id) ?? job, text: this.#deps.store.jobs.answer(job) }
    );
  }

  /** Waits for the job's end, or until the watcher is needed or gives up. The job goes on either way. */
  async watch(job: Job, { timeout, signal, by, onEvent, isNeeded }: Watcher): Promise<Snapshot> {
    const active = this.#active.get(job.id);
    if (!active || timeout < 0 || isNeeded()) return this.snapshot(job);
    const endWait = this.#waits.begin(job, by);
    const needed = deferred();
    const subscription = active.events.subscribe((event) => {
      onEvent?.(event);
      if (event.type === 'request' && isNeeded()) needed.resolve();
    });
    // A waiter that is itself stopped waits no more, whether or not its agent hangs up.
    const waiter = by && this.#active.get(by.id)?.overSignal;
    await settlesWithin(
      Promise.race([active.done, needed.promise]),
      timeout || Number.POSITIVE_INFINITY,
      waiter ? AbortSignal.any([signal, waiter]) : signal,
    );
    subscription.unsubscribe();
    endWait();
    active.flush();
    return active;
  }

  /** With all that they started. Settles once the agents have really stopped working on them. */
  async cancel(jobs: Job[]): Promise<void> {
    const { jobTree } = this.#deps;
    const doomed = jobTree.active(jobs.flatMap((job) => jobTree.withDescendants(job)));
    for (const active of doomed) active.halt('cancelled');
    await Promise.all(doomed.map(({ done }) => done));
  }

  /** Fails the jobs that are running. Those that are queued stay stored, for the next hub. */
  async close(): Promise<void> {
    this.#closed = true;
    const all = [...this.#active.values()];
    for (const active of all) active.halt(HUB_STOPPED);
    await Promise.all([this.#deps.pool.close(), ...all.map(({ done }) => done)]);
    this.#unstored.retry();
  }

  #checkRoom(sessionId: string): void {
    if (this.#closed) {
      throw new IrisError('interrupted', 'The hub is stopping, so the message was not taken.', 'Send it again.');
    }
    const hint = 'Wait for some to end, or cancel them with job_cancel.';
    // The one at the front is not waiting.
    if ((this.#queues.get(sessionId)?.length ?? 0) > LIMITS.queuedPerSession) {
      throw new IrisError(
        'queue_full',
        `${LIMITS.queuedPerSession} jobs are waiting in this session, which is the limit.`,
        hint,
      );
    }
    const waiting = (): number => this.unfinished().filter(({ status }) => status === 'queued').length;
    if (this.#active.size >= LIMITS.queuedInAll && waiting() >= LIMITS.queuedInAll) {
      throw new IrisError('queue_full', `${LIMITS.queuedInAll} jobs are waiting in all, which is the limit.`, hint);
    }
  }

  #enforceBudget(job: Job): void {
    const { jobTree } = this.#deps;
    const over = jobTree.overBudget(job);
    if (!over) return;
    // From the bottom up, so that each fails for the budget and is not merely cancelled by the one above.
    for (const active of jobTree.active(jobTree.withDescendants(over.job)).reverse()) active.halt(budgetExceeded(over));
  }

  /** A job that is stopped takes along what it started. One that has not reached the front just leaves the queue. */
  #onHalt(active: ActiveJob, reason: Halt): void {
    if (reason === HUB_STOPPED) return;
    const queue = this.#queues.get(active.job.sessionId) ?? [];
    if (queue.indexOf(active) > 0) {
      queue.splice(queue.indexOf(active), 1);
      this.#active.delete(active.job.id);
      active.finish(statusFromCause(reason));
    } else if (reason !== 'cancelled') {
      void this.cancel([active.job]);
    }
  }

  #enqueue(job: Job): void {
    const { id: jobId, from, to, sessionId, parentId } = job;
    const active = new ActiveJob(job, this.#deps.store, this.#deps.log, this.updates);
    active.signal.addEventListener('abort', () => this.#onHalt(active, active.signal.reason));
    active.events.subscribe({ complete: () => active.unstoredEnd && this.#unstored.add(active) });
    this.#active.set(jobId, active);
    this.#deps.log.info({ jobId, from, to, sessionId, parentJobId: parentId }, 'job queued');
    this.updates.next({ type: 'queued', job });
    if (job.kind) return void this.groups.conduct(active).then(() => this.#active.delete(jobId));
    if (job.groupId) void active.done.then(() => this.#waits.lend());
    const queue = this.#queues.get(sessionId) ?? [];
    this.#queues.set(sessionId, queue);
    if (queue.push(active) === 1) void this.#drain(sessionId, queue);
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
