// The in-memory state of a queued or running job.

import { type Observer, Subject } from 'rxjs';
import type { Decision, ToolCall } from '../agents/agent.ts';
import { deferred, Latch } from '../base/async.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import { joinNotices } from '../base/text.ts';
import { isReadOnly, type Policy, type PolicyDecision } from '../policy/policy.ts';
import type { JobAnswer } from '../requests/job-answers.ts';
import { isWaitingForPerson, type OpenRequest } from '../requests/request.ts';
import type { Denial, Job, JobEvent, JobEventBody, JobResult } from '../store/job.ts';
import { toEndedJob } from '../store/jobs.ts';
import type { Store } from '../store/store.ts';
import type { ChangedFilesTracker } from './changed-files.ts';
import { ALL_EDITS_DENIED, EditTally } from './denials.ts';
import type { JobUpdate } from './update.ts';

/** Why a job is stopped early: it was cancelled, or it has failed. */
export type HaltReason = 'cancelled' | IrisError;

/** What a job needs of the permission handler of its current turn. */
export interface TurnPermissions {
  readonly isOpen: boolean;
  policy(): Policy;
  enforce(call: ToolCall, decision: PolicyDecision, withdrawn?: AbortSignal): Promise<Decision>;
  close(): void;
}

/** How long an event may wait in memory, so that an answer is not stored word by word. */
const FLUSH_DELAY_MS = 50;

const COST_DECIMALS = 8;

/** Removes the floating-point noise from a sum of costs. */
export const roundUsd = (usd: number): number => Number(usd.toFixed(COST_DECIMALS));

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
  /** What the job has cost so far. It is updated during a turn only when the cost is metered. */
  spentUsd: number | undefined;

  toolCallCount = 0;
  /** Set once the message has been sent, unless the job is read-only. */
  changedFiles: ChangedFilesTracker | undefined;
  /** Set when the job's result could not be stored. Tries to store it again, and throws if that fails too. */
  retryStore: (() => void) | undefined;

  /** The answers that a person has given for the whole job. */
  readonly answers = new Map<string, JobAnswer>();

  readonly events = new Subject<JobEvent>();
  readonly #store: Store;
  readonly #log: Log;
  readonly #updates: Observer<JobUpdate>;
  readonly #halt = new AbortController();
  readonly #done = deferred();
  readonly #over = new Latch();
  /** The permission handler of the current turn, or of the last turn. */
  #permissions: TurnPermissions | undefined;
  /** The open requests of this job and of its descendants. */
  readonly #openRequests = new Set<OpenRequest>();
  readonly #edits = new EditTally();
  readonly #denied: Denial[] = [];
  readonly #notices: string[] = [];
  #unsavedEvents: JobEvent[] = [];
  #flushTimer: NodeJS.Timeout | undefined;

  constructor(job: Job, store: Store, log: Log, updates: Observer<JobUpdate>) {
    this.job = job;
    this.#updates = updates;
    this.#store = store;
    this.#log = log;
  }

  /** Aborted when the job is halted, with a `HaltReason` as the reason. */
  get signal(): AbortSignal {
    return this.#halt.signal;
  }

  /** Resolves when the job has ended, or has been left for the next hub. */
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

  /** Asks the job to stop. The code that runs the job reacts to `signal`, and then calls `finish`. */
  halt(reason: HaltReason): void {
    if (this.job.endedAt !== undefined) return;
    this.#over.set();
    this.#halt.abort(reason);
  }

  get isWaitingForPerson(): boolean {
    return [...this.#openRequests].some(isWaitingForPerson);
  }

  /** Records that this job, or one of its descendants, has opened a request. */
  addRequest(request: OpenRequest): void {
    this.#openRequests.add(request);
    if (request.jobIds[0] === this.job.id) this.#updateStatus();
  }

  removeRequest(request: OpenRequest): void {
    this.#openRequests.delete(request);
    if (request.jobIds[0] === this.job.id) this.#updateStatus();
  }

  /** A job is `waiting` while it has an open request of its own. */
  #updateStatus(): void {
    if (this.job.endedAt !== undefined) return;
    const isWaiting = [...this.#openRequests].some(({ jobIds }) => jobIds[0] === this.job.id);
    const status = isWaiting ? 'waiting' : 'running';
    this.job = { ...this.job, status };
    this.#store.jobs.setStatus(this.job, status);
  }

  /** Adds a notice to the job's final reply. */
  addNotice(text: string | undefined): void {
    // Each agent that tries the job may find the same thing.
    if (text && !this.#notices.includes(text)) this.#notices.push(text);
  }

  emit(body: JobEventBody): void {
    if (this.job.endedAt !== undefined) return;
    const event: JobEvent = { ...body, at: Date.now() };
    const previous = this.#unsavedEvents.at(-1);
    if (event.type === 'text' && previous?.type === 'text') {
      previous.text += event.text;
    } else {
      this.#unsavedEvents.push({ ...event });
    }
    this.text += textOf([event]);
    if (event.type === 'tool_use') this.toolCallCount++;
    this.#denied.push(...denialsOf([event]));
    this.#edits.onEvent(event);
    this.#flushTimer ??= setTimeout(() => this.flush(), FLUSH_DELAY_MS);
    this.events.next(event);
    this.#updates.next({ type: 'event', job: this.job, event });
  }

  /** Stores the events so far. If that fails, they stay in memory for the next attempt. */
  flush(): void {
    clearTimeout(this.#flushTimer);
    this.#flushTimer = undefined;
    if (this.#unsavedEvents.length === 0 || this.retryStore) return;
    try {
      this.#store.jobs.addEvents(this.job, this.#unsavedEvents);
      this.#unsavedEvents = [];
    } catch (error) {
      this.#log.error({ jobId: this.job.id, error: errorBody(error) }, 'events not stored');
    }
  }

  /**
   * Ends the job and stores its result. `storeRelated` runs in the same transaction. Waiters get the answer even if
   * storing fails.
   */
  finish(
    result: Omit<JobResult, 'answer' | 'denied' | 'notice'> & { answer?: string },
    storeRelated?: () => void,
  ): void {
    this.emit({ type: 'status', status: result.status });
    const costUsd = result.costUsd === undefined ? undefined : roundUsd(result.costUsd);
    const allEditsDenied = result.status === 'completed' && this.#edits.wereAllDenied;
    if (allEditsDenied) this.addNotice(ALL_EDITS_DENIED);
    const notice = this.#notices.join(' ') || undefined;
    const fullResult: JobResult = {
      ...result,
      costUsd,
      answer: result.answer || this.text,
      denied: this.#denied,
      allEditsDenied: allEditsDenied || undefined,
      notice,
    };
    const { job } = this;
    const save = (): void => {
      this.#store.transaction(() => {
        this.#store.jobs.addEvents(job, this.#unsavedEvents);
        this.#store.jobs.finish(job, fullResult);
        storeRelated?.();
      });
      this.#unsavedEvents = [];
    };
    let warning: string | undefined;
    try {
      save();
    } catch (error) {
      this.#log.error({ jobId: job.id, error: errorBody(error) }, 'job result not stored');
      this.retryStore = save;
      warning = `${errorBody(error).message}. The hub keeps trying to store it, and until then this reply is only in the hub's memory.`;
    }
    const noticeWithWarning = joinNotices(notice, warning);
    this.job = toEndedJob(job, { ...fullResult, notice: noticeWithWarning });
    this.text = fullResult.answer;
    this.spentUsd = costUsd;
    const { id: jobId, from, to, status } = this.job;
    this.#log.info({ jobId, from, to, status, costUsd, code: fullResult.error?.code }, 'job ended');
    this.release();
    this.#updates.next({ type: 'ended', job: this.job });
  }

  /** Completes the event stream and wakes all waiters, whether or not the job has ended. */
  release(): void {
    clearTimeout(this.#flushTimer);
    this.#over.set();
    this.events.complete();
    this.#done.resolve();
  }
}

/** Returns the final status of a job, given the reason that it was halted or the error that its run threw. */
export const statusFromCause = (cause: unknown): Pick<JobResult, 'status' | 'error'> =>
  cause === 'cancelled' ? { status: 'cancelled' } : { status: 'failed', error: errorBody(cause) };

/** The reason with which jobs are halted at shutdown. It is compared by identity. */
export const HUB_STOPPED = new IrisError(
  'interrupted',
  'The hub stopped while this job was running.',
  'It was not run again. Check what it had done (session_report with detail), then ask again.',
);
