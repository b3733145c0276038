import { type Observer, Subject } from 'rxjs';
import { deferred, Latch } from '../base/async.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import type { Denial, Ending, Job, JobEvent, JobEventBody } from '../store/job.ts';
import { ended } from '../store/jobs.ts';
import type { Store } from '../store/store.ts';
import type { Changes } from './changes.ts';
import type { Gatekeeper } from './gatekeeper.ts';
import type { JobNews } from './news.ts';

/** Why a job is stopped early: it was cancelled, or it has failed. */
export type Halt = 'cancelled' | IrisError;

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
  /** Set once the message has been sent. */
  gate: Gatekeeper | undefined;
  /** Set then too, unless the job is read-only. */
  changes: Changes | undefined;
  /** Set when its end could not be stored. Tries that again, and throws when it still cannot. */
  unstoredEnd: (() => void) | undefined;
  /** It has been halted, or has ended. */
  readonly over = new Latch();
  readonly events = new Subject<JobEvent>();
  readonly #store: Store;
  readonly #log: Log;
  readonly #news: Observer<JobNews>;
  readonly #halt = new AbortController();
  readonly #done = deferred();
  #openRequests = 0;
  readonly #denied: Denial[] = [];
  readonly #notices: string[] = [];
  #unsaved: JobEvent[] = [];
  #flushTimer: NodeJS.Timeout | undefined;

  constructor(job: Job, store: Store, log: Log, news: Observer<JobNews>) {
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

  halt(reason: Halt): void {
    if (this.job.endedAt !== undefined) return;
    this.over.set();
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
  notify(text: string | undefined): void {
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
  finish(result: Omit<Ending, 'answer' | 'denied' | 'notice'> & { answer?: string }, alongside?: () => void): void {
    this.emit({ type: 'status', status: result.status });
    const costUsd = result.costUsd === undefined ? undefined : Number(result.costUsd.toFixed(8));
    const notice = this.#notices.join(' ') || undefined;
    const ending: Ending = { ...result, costUsd, answer: result.answer || this.text, denied: this.#denied, notice };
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
    this.leave();
    this.#news.next({ type: 'ended', job: this.job });
  }

  /** Lets go of the job, ended or not. */
  leave(): void {
    clearTimeout(this.#flushTimer);
    this.over.set();
    this.events.complete();
    this.#done.resolve();
  }
}

/** How a job ends that was halted, or whose run threw. */
export const endingOf = (cause: unknown): Pick<Ending, 'status' | 'error'> =>
  cause === 'cancelled' ? { status: 'cancelled' } : { status: 'failed', error: errorBody(cause) };

export const HUB_STOPPED = new IrisError(
  'interrupted',
  'The hub stopped while this job was running.',
  'It was not run again. Check what it had done (session_report with detail), then ask again.',
);
