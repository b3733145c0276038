import { endsWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import { LIMITS, megabytes } from '../base/limits.ts';
import type { Log } from '../base/log.ts';
import { clip } from '../base/text.ts';
import type { Team } from '../config/teams.ts';
import type { Job, JobEvent, Question, Via } from '../store/job.ts';
import { ActiveJob, denialsOf, endingOf, HUB_STOPPED, textOf } from './active-job.ts';
import { type RunnerDeps, runJob } from './runner.ts';

export interface Submission {
  from: string;
  via: Via;
  team: Team;
  question: Question;
  session?: string;
  key?: string;
}

/** A job, and its answer as far as it has come. */
export interface Snapshot {
  job: Job;
  text: string;
}

export interface Watcher {
  /** 0 waits to the end, and less than that not at all. */
  timeout: number;
  signal: AbortSignal;
  onEvent?(event: JobEvent): void;
}

interface Deps extends RunnerDeps {
  log: Log;
}

function checkSize({ message, context = '', goal = '' }: Question): void {
  const bytes = [message, context, goal].reduce((sum, text) => sum + Buffer.byteLength(text), 0);
  if (bytes <= LIMITS.messageBytes) return;
  const text = `The message with its context is ${bytes} bytes, and the limit is ${megabytes(LIMITS.messageBytes)}.`;
  throw new IrisError('too_large', text, 'Send less, or put it in a file that the team can read.');
}

/** Stores each job before it is acknowledged, and runs those of one session in order, one at a time. */
export class Jobs {
  readonly #deps: Deps;
  readonly #active = new Map<string, ActiveJob>();
  /** By session. The first is being run. */
  readonly #queues = new Map<string, ActiveJob[]>();
  /** How many callers wait on each job. */
  readonly #watchers = new Map<string, number>();
  #closed = false;

  constructor(deps: Deps) {
    this.#deps = deps;
  }

  /** Takes over from the last hub. What it was running may have had effects, so that is never run again. */
  recover(): void {
    const { store, log } = this.#deps;
    for (const job of store.jobs.unfinished()) {
      if (job.status === 'queued') {
        this.#enqueue(job);
        continue;
      }
      const events = store.jobs.events(job);
      store.jobs.finish(job, { ...endingOf(HUB_STOPPED), answer: textOf(events), denied: denialsOf(events) });
      log.warn({ jobId: job.id }, 'job interrupted');
    }
  }

  submit({ from, via, team, question, session, key }: Submission): Job {
    const { store, sessions, log } = this.#deps;
    if (this.#closed)
      throw new IrisError('interrupted', 'The hub is stopping, so the message was not taken.', 'Send it again.');
    const earlier = key === undefined ? undefined : store.jobs.byKey(from, key);
    if (earlier) return earlier;
    checkSize(question);
    const job = store.transaction(() => {
      const sessionId = sessions.open(from, team, session).id;
      this.#checkRoom(sessionId);
      return store.jobs.create({ sessionId, from, to: team.name, agent: team.agent, via }, question, key);
    });
    this.#enqueue(job);
    log.info({ jobId: job.id, from, to: job.to, sessionId: job.sessionId }, 'job queued');
    return job;
  }

  get(id: string): Job {
    const job = this.#active.get(id)?.job ?? this.#deps.store.jobs.get(id);
    if (job) return job;
    throw new IrisError('not_found', `There is no job ${clip(id, 100)}.`, 'list_jobs, or `iris jobs`, shows the ids.');
  }

  /** The jobs that have not ended, oldest first. */
  unfinished(): Job[] {
    return [...this.#active.values()].map(({ job }) => job);
  }

  isWatched({ id }: Job): boolean {
    return this.#watchers.has(id);
  }

  events(job: Job): JobEvent[] {
    this.#active.get(job.id)?.flush();
    return this.#deps.store.jobs.events(job);
  }

  /** What a caller is shown is stored first, so that a crash cannot take it back. */
  snapshot(id: string): Snapshot {
    const active = this.#active.get(id);
    active?.flush();
    const job = this.get(id);
    return { job, text: active?.text ?? this.#deps.store.jobs.answer(job) };
  }

  /** Waits for the job's end, or until the watcher gives up. The job goes on either way. */
  async watch(id: string, { timeout, signal, onEvent }: Watcher): Promise<Snapshot> {
    const active = this.#active.get(id);
    if (!active || timeout < 0) return this.snapshot(id);
    const subscription = active.events.subscribe(onEvent);
    this.#watchers.set(id, (this.#watchers.get(id) ?? 0) + 1);
    await endsWithin(active.done, timeout || Number.POSITIVE_INFINITY, signal);
    subscription.unsubscribe();
    const others = (this.#watchers.get(id) ?? 1) - 1;
    if (others > 0) this.#watchers.set(id, others);
    else this.#watchers.delete(id);
    active.flush();
    return { job: active.job, text: active.text };
  }

  /** Settles once the agent has really stopped working on each of them. */
  async cancel(jobs: Job[]): Promise<void> {
    const halted = jobs.flatMap(({ id }) => this.#active.get(id) ?? []);
    for (const active of halted) {
      active.halt('cancelled');
      const queue = this.#queues.get(active.job.sessionId) ?? [];
      if (queue[0] === active) continue;
      queue.splice(queue.indexOf(active), 1);
      this.#active.delete(active.job.id);
      active.finish({ status: 'cancelled' });
    }
    await Promise.all(halted.map(({ done }) => done));
  }

  /** Fails the jobs that are running. Those that are queued stay stored, for the next hub. */
  async close(): Promise<void> {
    this.#closed = true;
    const all = [...this.#active.values()];
    for (const active of all) active.halt(HUB_STOPPED);
    await Promise.all([this.#deps.pool.close(), ...all.map(({ done }) => done)]);
  }

  #checkRoom(sessionId: string): void {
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

  #enqueue(job: Job): void {
    const active = new ActiveJob(job, this.#deps.store, this.#deps.log);
    const queue = this.#queues.get(job.sessionId) ?? [];
    this.#active.set(job.id, active);
    this.#queues.set(job.sessionId, queue);
    if (queue.push(active) === 1) void this.#drain(job.sessionId, queue);
  }

  async #drain(sessionId: string, queue: ActiveJob[]): Promise<void> {
    for (let active = queue[0]; active; active = queue[0]) {
      await runJob(active, this.#deps);
      this.#active.delete(active.job.id);
      queue.shift();
    }
    this.#queues.delete(sessionId);
  }
}
