import { Subject } from 'rxjs';
import { type Deferred, deferred } from '../base/async.ts';
import { formatDuration } from '../base/duration.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import { clip } from '../base/text.ts';
import { isBuiltInTeam } from '../config/supervisor.ts';
import { covers, describeScope } from '../policy/grants.ts';
import type { PolicyDecision } from '../policy/policy.ts';
import { commandOf } from '../policy/rules.ts';
import type { DecisionRecord, DecisionStore, Grant } from '../store/decisions.ts';
import { newRequestId } from '../store/questions.ts';
import { type ApprovalContext, type OpenRequest, type RequestEvent, summaryOf, type Verdict } from './request.ts';

export interface Pending {
  /** Absent when a rule or a grant has decided at once. */
  request?: OpenRequest;
  verdict: Promise<Verdict>;
}

const AUDIT_CHARS = 10_000;
const WITHDRAWN: Verdict = { decision: 'withdrawn', by: 'hub', reason: 'The agent stopped waiting for it.' };

/** The user's own agent has no caller, and the supervisor settles nothing. */
const hasCaller = ({ jobIds, chain }: ApprovalContext): boolean =>
  jobIds.length > 0 && !isBuiltInTeam(chain.at(-2) ?? '');

/** Every decision on a call goes through here, and is in the audit before it takes effect. */
export class Requests {
  readonly events = new Subject<RequestEvent>();
  readonly #store: DecisionStore;
  readonly #log: Log;
  readonly #open = new Map<string, { request: OpenRequest; verdict: Deferred<Verdict> }>();
  readonly #repeats = new Map<string, Pending>();

  constructor(store: DecisionStore, log: Log) {
    this.#store = store;
    this.#log = log;
  }

  /** Oldest first. */
  list(): OpenRequest[] {
    return [...this.#open.values()].map(({ request }) => request);
  }

  /** Throws, saying what became of it, unless it is open. */
  get(id: string): OpenRequest {
    const open = this.#open.get(id);
    if (open) return open.request;
    const past = this.#store.ofRequest(id);
    const message = past
      ? `Request ${id} is settled already: ${past.decision}, by ${past.who ?? past.by}.`
      : `There is no open request ${clip(id, 100)}.`;
    throw new IrisError('not_found', message, '`iris requests` lists the open ones.');
  }

  /** Nothing, unless it is open. */
  verdictOn(id: string): Promise<Verdict> | undefined {
    return this.#open.get(id)?.verdict.promise;
  }

  /** Carries out a ruling: at once, by a grant, or by opening a request, which `signal` withdraws. */
  approve(matter: ApprovalContext, { action, reason }: PolicyDecision, signal?: AbortSignal): Pending {
    const decided = (verdict: Verdict): Pending => {
      this.#store.record(entry(matter, 'approval', verdict));
      return { verdict: Promise.resolve(verdict) };
    };
    if (action === 'allow' || action === 'deny') return decided({ decision: action, by: 'policy', reason });
    const holds = ({ chain, workdir, scope }: Grant): boolean =>
      chain.join('\n') === matter.chain.join('\n') &&
      (workdir === undefined || workdir === matter.workdir.key) &&
      covers(scope, matter.call, matter.workdirReader);
    const grant = this.#store.grants().find(holds);
    if (grant) {
      return decided({
        decision: 'allow',
        by: 'grant',
        reason: `Grant ${grant.id} allows ${describeScope(grant.scope)}.`,
      });
    }
    const audience = action === 'forward' && hasCaller(matter) ? 'caller' : 'person';
    return this.#put({ ...matter, kind: 'approval', audience, reason }, signal);
  }

  /** For a caller that cannot wait, and makes the same call again: gives its open request, and then, once, the verdict. */
  async approveRepeat(matter: ApprovalContext, ruling: PolicyDecision): Promise<Verdict | OpenRequest> {
    const key = JSON.stringify([matter.chain, matter.workdir.key, matter.call.tool, matter.call.input]);
    for (const [old, { request }] of this.#repeats) {
      if (request && request.expiresAt + request.team.requestTimeout < Date.now()) this.#repeats.delete(old);
    }
    const pending = (ruling.action !== 'deny' && this.#repeats.get(key)) || this.approve(matter, ruling);
    const { request } = pending;
    if (request && this.#open.has(request.id)) {
      this.#repeats.set(key, pending);
      return request;
    }
    this.#repeats.delete(key);
    return pending.verdict;
  }

  /** Withdraws what is open, as the hub stops. A question that a job has left stays stored, for the next hub. */
  close(): void {
    for (const { id, followUp } of this.list()) if (!followUp) this.closeUnanswered(id, WITHDRAWN);
  }

  ask(matter: ApprovalContext, signal?: AbortSignal): Pending {
    const audience = hasCaller(matter) ? 'caller' : 'person';
    return this.#put({ ...matter, kind: 'question', audience, reason: 'The agent asks.' }, signal);
  }

  /** Opens a request that is stored elsewhere, and so has its id and its deadline. */
  raise(request: OpenRequest, again: boolean): Promise<Verdict> {
    const lapse = { decision: 'withdrawn', by: 'timeout', reason: 'Nobody answered before it expired.' } as const;
    return this.#hold(request, lapse, undefined, again);
  }

  /** Audits a decision on a question that was never opened. */
  record(matter: ApprovalContext, requestId: string, verdict: Verdict): void {
    this.#store.record({ ...entry(matter, 'question', verdict), requestId });
  }

  /** The first verdict wins; a later one throws. Gives the job that an answer has begun, if it has. */
  resolve(id: string, verdict: Verdict, grant?: Grant): string | undefined {
    const request = this.get(id);
    // First, so that the request stays open when its answer is refused.
    const jobId = verdict.answer === undefined ? undefined : request.followUp?.(verdict.answer);
    this.#store.record({ ...entry(request, request.kind, verdict), requestId: id }, grant);
    this.#close(id, verdict);
    return jobId;
  }

  #put(fields: Omit<OpenRequest, 'id' | 'expiresAt' | 'shownTo'>, signal?: AbortSignal): Pending {
    signal?.throwIfAborted();
    const { requestTimeout } = fields.team;
    const request = {
      ...fields,
      id: newRequestId(),
      expiresAt: Date.now() + requestTimeout,
      shownTo: new Set<string>(),
    };
    const reason = `Nobody answered within ${formatDuration(requestTimeout)} (requestTimeout).`;
    return { request, verdict: this.#hold(request, { decision: 'deny', by: 'timeout', reason }, signal) };
  }

  #hold(request: OpenRequest, atDeadline: Verdict, signal?: AbortSignal, again?: boolean): Promise<Verdict> {
    const verdict = deferred<Verdict>();
    this.#open.set(request.id, { request, verdict });
    this.#log.info(
      { requestId: request.id, jobId: request.jobIds[0], team: request.team.name, tool: request.call.tool },
      'request opened',
    );

    const timer = setTimeout(
      () => this.closeUnanswered(request.id, atDeadline),
      Math.max(0, request.expiresAt - Date.now()),
    );
    const withdraw = (): void => this.closeUnanswered(request.id, WITHDRAWN);
    signal?.addEventListener('abort', withdraw);
    void verdict.promise.then(() => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', withdraw);
    });
    this.events.next({ request, again });
    return verdict.promise;
  }

  /** A refusal takes effect even when it cannot be stored. */
  closeUnanswered(id: string, verdict: Verdict): void {
    try {
      if (this.#open.has(id)) this.resolve(id, verdict);
    } catch (error) {
      this.#log.error({ requestId: id, error: errorBody(error) }, 'decision not stored');
      this.#close(id, verdict);
    }
  }

  #close(id: string, verdict: Verdict): void {
    const open = this.#open.get(id);
    open?.verdict.resolve(verdict);
    this.#open.delete(id);
    if (open) this.events.next({ request: open.request, verdict });
    this.#log.info({ requestId: id, decision: verdict.decision, by: verdict.by }, 'request settled');
  }
}

function entry(
  { call, team, chain, jobIds }: ApprovalContext,
  kind: OpenRequest['kind'],
  verdict: Verdict,
): DecisionRecord {
  const summary = clip(kind === 'question' ? summaryOf(kind, call) : (commandOf(call) ?? call.summary), AUDIT_CHARS);
  return { at: Date.now(), team: team.name, chain, tool: call.tool, summary, ...verdict, jobId: jobIds[0] };
}
