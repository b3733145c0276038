// Keeps the open requests (approvals and questions), and records every decision on a tool call.
import { Subject } from 'rxjs';
import type { ToolCall } from '../agents/agent.ts';
import { type Deferred, deferred } from '../base/async.ts';
import { AwakeTimer } from '../base/awake-timer.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import { clip } from '../base/text.ts';
import { isBuiltInTeam } from '../config/supervisor.ts';
import type { PolicyDecision } from '../policy/policy.ts';
import { commandOf } from '../policy/rules.ts';
import type { DecisionRecord, DecisionStore, Grant } from '../store/decisions.ts';
import { newRequestId } from '../store/questions.ts';
import { findVerdictByGrant, findVerdictForJob } from './earlier-answers.ts';
import { expiryVerdict, timeoutOf } from './expiry.ts';
import { describeOutcome } from './outcome.ts';
import {
  type ApprovalContext,
  type OpenRequest,
  type RequestEvent,
  summarizeRequest,
  type Verdict,
} from './request.ts';

export interface PendingVerdict {
  /** Absent when a rule or a grant decided immediately. */
  request?: OpenRequest;
  verdict: Promise<Verdict>;
}

interface OpenEntry {
  request: OpenRequest;
  verdict: Deferred<Verdict>;
  timer: AwakeTimer;
}

/** A smaller difference between a request's timer and its deadline is the timer's own inexactness. */
const MIN_SLEEP_MS = 3000;

const MAX_AUDIT_SUMMARY_CHARS = 10_000;
const WITHDRAWN: Verdict = { decision: 'withdrawn', by: 'hub', reason: 'The agent stopped waiting for it.' };

/** Whether there is a caller who could decide. The user's own agent has no caller, and the supervisor never decides. */
function hasCaller({ jobIds, chain }: ApprovalContext): boolean {
  const caller = chain.at(-2) ?? '';
  return jobIds.length > 0 && !isBuiltInTeam(caller);
}

function toDecisionRecord(
  { call, team, chain, jobIds }: ApprovalContext,
  kind: OpenRequest['kind'],
  verdict: Verdict,
): DecisionRecord {
  const fullSummary = kind === 'question' ? summarizeRequest(kind, call) : (commandOf(call) ?? call.summary);
  const summary = clip(fullSummary, MAX_AUDIT_SUMMARY_CHARS);
  return { at: Date.now(), team: team.name, chain, tool: call.tool, summary, ...verdict, jobId: jobIds[0] };
}

/** Returns the request, after moving its deadline by any time for which the machine has slept. */
function withCurrentDeadline({ request, timer }: OpenEntry): OpenRequest {
  const expiresAt = Date.now() + timer.remainingMs;
  if (expiresAt - request.expiresAt > MIN_SLEEP_MS) request.expiresAt = expiresAt;
  return request;
}

/** Every decision on a call goes through here, and is stored in the audit log before it takes effect. */
export class Requests {
  readonly events = new Subject<RequestEvent>();
  readonly #store: DecisionStore;
  readonly #log: Log;
  readonly #open = new Map<string, OpenEntry>();
  /** Requests whose callers did not wait, and will repeat the call to get the verdict. Keyed by that call. */
  readonly #awaitingRepeat = new Map<string, PendingVerdict>();

  constructor(store: DecisionStore, log: Log) {
    this.#store = store;
    this.#log = log;
  }

  /** The open requests, oldest first. */
  list(): OpenRequest[] {
    return [...this.#open.values()].map(withCurrentDeadline);
  }

  /** Throws unless the request is open. If it was decided, the error says how. */
  get(id: string): OpenRequest {
    const open = this.#open.get(id);
    if (open) return withCurrentDeadline(open);
    const record = this.#store.findByRequest(id);
    const message = record
      ? `Request ${id} is already resolved: ${record.decision}. ${describeOutcome(record)}`
      : `There is no open request ${clip(id, 100)}.`;
    throw new IrisError('not_found', message, '`iris requests` lists the open ones.');
  }

  /** Records who waits on a request. Unless `requestTimeout` is set, that decides how long the request stays open. */
  setWaiter(id: string, waiter: OpenRequest['waiter']): void {
    const open = this.#open.get(id);
    if (!open || open.request.followUp) return;
    const { request, timer } = open;
    const previousTimeout = timeoutOf(request);
    request.waiter = waiter;
    const timeout = timeoutOf(request);
    if (timeout === previousTimeout) return;
    timer.restart(timeout > previousTimeout ? timeout : Math.min(timeout, timer.remainingMs));
    request.expiresAt = Date.now() + timer.remainingMs;
  }

  /** Undefined unless the request is open. */
  verdictOn(id: string): Promise<Verdict> | undefined {
    return this.#open.get(id)?.verdict.promise;
  }

  /**
   * Applies a policy decision. `allow` and `deny` take effect immediately. Otherwise a matching grant allows the call,
   * or a request is opened, which `signal` withdraws.
   */
  approve(context: ApprovalContext, decision: PolicyDecision, signal?: AbortSignal): PendingVerdict {
    const { action, reason, approvalRules = [], warning } = decision;
    if (action === 'allow' || action === 'deny') {
      return this.#decideNow(context, { decision: action, by: 'policy', reason });
    }

    const earlierVerdict = findVerdictForJob(context) ?? findVerdictByGrant(context, decision, this.#store.grants());
    if (earlierVerdict) return this.#decideNow(context, earlierVerdict);
    const audience = action === 'forward' && hasCaller(context) ? 'caller' : 'person';
    return this.#openNew({ ...context, kind: 'approval', audience, reason, approvalRules, warning }, signal);
  }

  /**
   * Like `approve`, for a caller that cannot wait and repeats its call instead. Returns the request while it is
   * open, and then returns its verdict once.
   */
  async approveWithoutWaiting(context: ApprovalContext, decision: PolicyDecision): Promise<Verdict | OpenRequest> {
    const key = JSON.stringify([context.chain, context.workdir.key, context.call.tool, context.call.input]);
    this.#dropUnclaimedVerdicts();
    // A denial by the policy overrides any earlier request for the same call.
    const earlier = decision.action === 'deny' ? undefined : this.#awaitingRepeat.get(key);
    const pending = earlier ?? this.approve(context, decision);
    const { request } = pending;
    if (request && this.#open.has(request.id)) {
      this.#awaitingRepeat.set(key, pending);
      return request;
    }
    this.#awaitingRepeat.delete(key);
    return pending.verdict;
  }

  /** Forgets the verdicts that wait for these calls to be repeated, because what they were given for has passed. */
  dropVerdictsOn(matches: (call: ToolCall) => boolean): void {
    for (const [key, { request }] of this.#awaitingRepeat) {
      if (request && !this.#open.has(request.id) && matches(request.call)) this.#awaitingRepeat.delete(key);
    }
  }

  /** Opens a request for an agent's question. */
  ask(context: ApprovalContext, signal?: AbortSignal, { needsPerson = false } = {}): PendingVerdict {
    const audience = hasCaller(context) && !needsPerson ? 'caller' : 'person';
    return this.#openNew({ ...context, kind: 'question', audience, reason: 'The agent asked a question.' }, signal);
  }

  /** Opens a request that is stored elsewhere, and so already has its id and its deadline. */
  openStored(request: OpenRequest, isReopened: boolean): Promise<Verdict> {
    return this.#keepOpen(request, undefined, isReopened);
  }

  /** Stores a decision on a question that was never opened. */
  record(context: ApprovalContext, requestId: string, verdict: Verdict): void {
    this.#store.record({ ...toDecisionRecord(context, 'question', verdict), requestId });
  }

  /** Stores that a call was not run, though nobody decided on it. */
  recordWithdrawn(context: ApprovalContext, reason: string): void {
    this.#store.record(toDecisionRecord(context, 'approval', { ...WITHDRAWN, reason }));
  }

  /** The first verdict wins, and a later one throws. If an answer starts a follow-up job, returns that job's id. */
  resolve(id: string, verdict: Verdict, grant?: Grant): string | undefined {
    const request = this.get(id);
    // The follow-up comes first, so that the request stays open if the job is rejected.
    const jobId = verdict.answer === undefined ? undefined : request.followUp?.(verdict.answer);
    this.#store.record({ ...toDecisionRecord(request, request.kind, verdict), requestId: id }, grant);
    this.#finish(id, verdict);
    return jobId;
  }

  /** Makes a decision that was taken on `request` hold for the job's other calls that it covers, open ones included. */
  extendToJob({ id, coverage }: OpenRequest, decision: 'allow' | 'deny'): void {
    coverage?.answers.set(coverage.key, { decision, requestId: id });
    for (const other of this.list()) {
      const verdict = findVerdictForJob(other);
      if (verdict) this.resolve(other.id, verdict);
    }
  }

  /** Denies or withdraws a request if it is still open. That takes effect even when it cannot be stored. */
  closeUnanswered(id: string, verdict: Verdict): void {
    try {
      if (this.#open.has(id)) this.resolve(id, verdict);
    } catch (error) {
      this.#log.error({ requestId: id, error: errorBody(error) }, 'decision not stored');
      this.#finish(id, verdict);
    }
  }

  /** Withdraws the open requests when the hub stops. A finished job's question stays stored for the next hub. */
  close(): void {
    for (const { id, followUp } of this.list()) {
      if (!followUp) this.closeUnanswered(id, WITHDRAWN);
    }
  }

  #decideNow(context: ApprovalContext, verdict: Verdict): PendingVerdict {
    this.#store.record(toDecisionRecord(context, 'approval', verdict));
    return { verdict: Promise.resolve(verdict) };
  }

  /** A verdict waits for its repeated call until one more `requestTimeout` has passed after the request's deadline. */
  #dropUnclaimedVerdicts(): void {
    for (const [key, { request }] of this.#awaitingRepeat) {
      if (request && request.expiresAt + timeoutOf(request) < Date.now()) this.#awaitingRepeat.delete(key);
    }
  }

  #openNew(fields: Omit<OpenRequest, 'id' | 'expiresAt' | 'shownTo'>, signal?: AbortSignal): PendingVerdict {
    signal?.throwIfAborted();

    const request = {
      ...fields,
      id: newRequestId(),
      expiresAt: Date.now() + timeoutOf(fields),
      shownTo: new Set<string>(),
    };
    return { request, verdict: this.#keepOpen(request, signal) };
  }

  /** Announces the request, and keeps it open until it is resolved, it expires, or `signal` withdraws it. */
  #keepOpen(request: OpenRequest, signal?: AbortSignal, isReopened?: boolean): Promise<Verdict> {
    const verdict = deferred<Verdict>();

    this.#log.info(
      { requestId: request.id, jobId: request.jobIds[0], team: request.team.name, tool: request.call.tool },
      'request opened',
    );

    const remainingMs = Math.max(0, request.expiresAt - Date.now());
    const timer = new AwakeTimer(remainingMs, () => this.closeUnanswered(request.id, expiryVerdict(request)));
    this.#open.set(request.id, { request, verdict, timer });
    const withdraw = (): void => this.closeUnanswered(request.id, WITHDRAWN);
    signal?.addEventListener('abort', withdraw);
    void verdict.promise.then(() => {
      timer.clear();
      signal?.removeEventListener('abort', withdraw);
    });
    this.events.next({ request, isReopened });
    return verdict.promise;
  }

  #finish(id: string, verdict: Verdict): void {
    const open = this.#open.get(id);
    if (open) {
      open.verdict.resolve(verdict);
      this.#open.delete(id);
      this.events.next({ request: open.request, verdict });
    }
    this.#log.info({ requestId: id, decision: verdict.decision, by: verdict.by }, 'request resolved');
  }
}
