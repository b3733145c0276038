import { type Observer, Subject } from 'rxjs';
import type { Decision, ToolCall } from '../agents/agent.ts';
import { deferred, Latch } from '../base/async.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import { isReadOnly, type Policy, type PolicyDecision } from '../policy/policy.ts';
import type { Denial, Job, JobEvent, JobEventBody, JobResult } from '../store/job.ts';
import { ended } from '../store/jobs.ts';
import type { Store } from '../store/store.ts';
import type { ChangedFilesTracker } from './changed-files.ts';
import type { JobUpdate } from './update.ts';

/** Why a job is stopped early: it was cancelled, or it has failed. */
export type Halt = 'cancelled' | IrisError;

/** What a job needs of the permission handler of its current turn. */
export interface TurnPermissions {
  readonly isOpen: boolean;
  policy(): Policy;
  enforce(call: ToolCall, decision: PolicyDecision, withdrawn?: AbortSignal): Promise<Decision>;
  close(): void;
}

/** How long an event may wait in memory, so that an answer is not stored word by word. */
const FLUSH_MS = 50;

export const textOf = (events: JobEvent[]): string =>
  events.map((event) => (event.type === 'text' ? event.text : '')).join('');

export const denialsOf = (events: JobEvent[]): Denial[] =>
  events.flatMap((event) =>
    event.type === 'denied' ? { tool: event.tool, summary: event.summary, reason: event.reason } : [],
  );

/** A job that has not ended: its state, its stream of events, and the means to stop it. */
export class ActiveJob {
  job: Job;
  /** What the agent has said so far; at the end, its answer. */
  text = '';
  /** What it has cost so far, when that is being watched. */
  spentUsd: number | undefined;

  /** Set once the message has been sent, unless the job is read-only. */
  changedFiles: ChangedFilesTracker | undefined;
  /** Set when its end could not be stored. Tries that again, and throws when it still cannot. */
  unstoredEnd: (() => void) | undefined;

  readonly events = new Subject<JobEvent>();
  readonly #store: Store;
  readonly #log: Log;
  readonly #news: Observer<JobUpdate>;
  readonly #halt = new AbortController();
  readonly #done = deferred();
  readonly #over = new Latch();
  /** Those of the current turn, or of the last one. */
  #permissions: TurnPermissions | undefined;
  #openRequests = 0;
  readonly #denied: Denial[] = [];
  readonly #notices: string[] = [];
  #unsaved: JobEvent[] = [];
  #flushTimer: NodeJS.Timeout | undefined;

  constructor(job: Job, store: Store, log: Log, news: Observer<JobUpdate>) {
    this.job = job;
    this.#news = news;
    this.#store = store;
    this.#log = log;
  }

  /** Its reason is a `Halt`. */
  get signal(): AbortSignal {
    return this.#halt.signal;
  }

  /** Settles when this hub has done with the job. */
  get done(): Promise<void> {
    return this.#done.promise;
  }

  /** The job has been halted, or has ended. */
  get isOver(): boolean {
    return this.#over.isSet;
  }

  /** Aborted when the job is over. */
  get overSignal(): AbortSignal {
    return this.#over.signal;
  }

  /** An agent is working on the job now, and has not been told to stop. */
  get isInTurn(): boolean {
    return this.#permissions?.isOpen === true;
  }

  beginTurn(permissions: TurnPermissions): void {
    this.endTurn();
    this.#permissions = permissions;
  }

  /** Withdraws the requests that the agent still has open. */
  endTurn(): void {
    this.#permissions?.close();
  }

  /** The policy that the job's agent works under, by the config as it is now. Only for a job that has begun a turn. */
  policy(): Policy {
    return this.#requirePermissions().policy();
  }

  isReadOnly(): boolean {
    return isReadOnly(this.policy());
  }

  /** Applies a policy decision to a call of the job's agent: audits it, and opens a request if it needs approval. */
  enforce(call: ToolCall, decision: PolicyDecision, withdrawn?: AbortSignal): Promise<Decision> {
    return this.#requirePermissions().enforce(call, decision, withdrawn);
  }

  #requirePermissions(): TurnPermissions {
    if (!this.#permissions) throw new Error(`Job ${this.job.id} has not begun a turn.`);
    return this.#permissions;
  }

  halt(reason: Halt): void {
    if (this.job.endedAt !== undefined) return;
    this.#over.set();
    this.#halt.abort(reason);
  }

  /** A job is `waiting` while it has an open request. */
  countRequest(change: 1 | -1): void {
    this.#openRequests += change;
    if (this.job.endedAt !== undefined) return;
    const status = this.#openRequests > 0 ? 'waiting' : 'running';
    this.job = { ...this.job, status };
    this.#store.jobs.setStatus(this.job, status);
  }

  /** For the job's reply, when it has ended. */
  addNotice(text: string | undefined): void {
    if (text) this.#notices.push(text);
  }

  emit(body: JobEventBody): void {
    if (this.job.endedAt !== undefined) return;
    const event: JobEvent = { ...body, at: Date.now() };
    const last = this.#unsaved.at(-1);
    if (event.type === 'text' && last?.type === 'text') {
      last.text += event.text;
    } else {
      this.#unsaved.push({ ...event });
    }
    this.text += textOf([event]);
    this.#denied.push(...denialsOf([event]));
    this.#flushTimer ??= setTimeout(() => this.flush(), FLUSH_MS);
    this.events.next(event);
    this.#news.next({ type: 'event', job: this.job, event });
  }

  /** Stores the events so far. When that fails they stay in memory, for the next try. */
  flush(): void {
    clearTimeout(this.#flushTimer);
    this.#flushTimer = undefined;
    if (this.#unsaved.length === 0 || this.unstoredEnd) return;
    try {
      this.#store.jobs.addEvents(this.job, this.#unsaved);
      this.#unsaved = [];
    } catch (error) {
      this.#log.error({ jobId: this.job.id, error: errorBody(error) }, 'events not stored');
    }
  }

  /** Stores the end, together with what `alongside` stores. Those who wait get the answer even if that fails. */
  finish(result: Omit<JobResult, 'answer' | 'denied' | 'notice'> & { answer?: string }, alongside?: () => void): void {
    this.emit({ type: 'status', status: result.status });
    const costUsd = result.costUsd === undefined ? undefined : Number(result.costUsd.toFixed(8));
    const notice = this.#notices.join(' ') || undefined;
    const ending: JobResult = { ...result, costUsd, answer: result.answer || this.text, denied: this.#denied, notice };
    const { job } = this;
    const save = (): void => {
      this.#store.transaction(() => {
        this.#store.jobs.addEvents(job, this.#unsaved);
        this.#store.jobs.finish(job, ending);
        alongside?.();
      });
      this.#unsaved = [];
    };
    let warning: string | undefined;
    try {
      save();
    } catch (error) {
      this.#log.error({ jobId: job.id, error: errorBody(error) }, 'end of job not stored');
      this.unstoredEnd = save;
      warning = `${errorBody(error).message}. It keeps trying, and until then this reply is only in the hub's memory.`;
    }
    this.job = ended(job, { ...ending, notice: [notice, warning].filter(Boolean).join(' ') || undefined });
    this.text = ending.answer;
    this.spentUsd = costUsd;
    const { id: jobId, from, to, status } = this.job;
    this.#log.info({ jobId, from, to, status, costUsd, code: ending.error?.code }, 'job ended');
    this.release();
    this.#news.next({ type: 'ended', job: this.job });
  }

  /** Lets go of the job, ended or not. */
  release(): void {
    clearTimeout(this.#flushTimer);
    this.#over.set();
    this.events.complete();
    this.#done.resolve();
  }
}

/** How a job ends that was halted, or whose run threw. */
export const statusFromCause = (cause: unknown): Pick<JobResult, 'status' | 'error'> =>
  cause === 'cancelled' ? { status: 'cancelled' } : { status: 'failed', error: errorBody(cause) };

export const HUB_STOPPED = new IrisError(
  'interrupted',
  'The hub stopped while this job was running.',
  'It was not run again. Check what it had done (session_report with detail), then ask again.',
);
