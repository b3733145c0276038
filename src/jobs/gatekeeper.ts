import type { Decision, Gate, Permission, Screening, ToolCall } from '../agents/agent.ts';
import { type Policy, type Ruling, rule, screen } from '../policy/policy.ts';
import { isIrisTool } from '../policy/rules.ts';
import { needsNoAsking } from '../policy/unasked.ts';
import { type Matter, summaryOf, type Verdict } from '../requests/request.ts';
import type { Pending, Requests } from '../requests/requests.ts';
import type { ActiveJob } from './active-job.ts';
import type { Family } from './family.ts';

export interface GateDeps {
  requests: Requests;
  family: Family;
  /** Stops whatever has used up its budget, from this job up. */
  enforceBudget(active: ActiveJob): void;
}

const STOPPED = { allow: false, reason: 'The job has been stopped.' } as const;

export const decisionOf = ({ decision, reason, answer }: Verdict): Decision =>
  decision === 'allow' || decision === 'answer' ? { allow: true, answer } : { allow: false, reason };

/** Decides on the calls of one agent in one job. */
export class Gatekeeper implements Gate {
  readonly #active: ActiveJob;
  /** Read anew for each call, so that a change to the config holds at once. */
  readonly policy: () => Policy;
  readonly #deps: GateDeps;
  readonly #closed = new AbortController();
  /** By the agents that tried the job before. */
  readonly #spentBefore: number;

  constructor(active: ActiveJob, policy: () => Policy, deps: GateDeps) {
    this.#active = active;
    this.policy = policy;
    this.#deps = deps;
    this.#spentBefore = active.spentUsd ?? 0;
  }

  get isOpen(): boolean {
    return !this.#closed.signal.aborted && !this.#active.over.aborted;
  }

  /** Withdraws the agent's requests, when its turn is over. */
  close(): void {
    this.#closed.abort('over');
  }

  async screen(call: ToolCall, spentUsd: number | undefined): Promise<Screening> {
    if (spentUsd !== undefined) this.#active.spentUsd = this.#spentBefore + spentUsd;
    this.#deps.enforceBudget(this.#active);
    await this.#active.changes?.before(call.tool);
    if (!this.isOpen) return STOPPED;
    // Iris's own tools are screened as they reach the hub, by whatever way.
    const ruling = isIrisTool(call.tool) ? undefined : screen(this.policy(), call);
    if (!ruling) return 'pass';
    const decision = ruling.action === 'deny' ? await this.carryOut(call, ruling) : undefined;
    return decision?.allow === false ? decision : 'ask';
  }

  async decide({ kind, ...call }: Permission, withdrawn: AbortSignal): Promise<Decision> {
    await this.#active.changes?.before(call.tool);
    if (!this.isOpen) return STOPPED;
    if (isIrisTool(call.tool)) return { allow: true };
    if (kind === 'question')
      return this.#await(call, this.#deps.requests.ask(this.#matter(call), this.#until(withdrawn)));
    return this.carryOut(call, rule(this.policy(), call), withdrawn);
  }

  async weigh(call: ToolCall, withdrawn: AbortSignal): Promise<Decision> {
    const screening = await this.screen(call, undefined);
    if (typeof screening === 'object') return screening;
    if (screening === 'pass' && needsNoAsking(this.policy(), call)) return { allow: true };
    return this.decide({ ...call, kind: 'approval' }, withdrawn);
  }

  carryOut(call: ToolCall, ruling: Ruling, withdrawn?: AbortSignal): Promise<Decision> {
    return this.#await(call, this.#deps.requests.approve(this.#matter(call), ruling, this.#until(withdrawn)));
  }

  #until(withdrawn: AbortSignal | undefined): AbortSignal {
    return AbortSignal.any([this.#active.over, this.#closed.signal, ...(withdrawn ? [withdrawn] : [])]);
  }

  #matter(call: ToolCall): Matter {
    const { job } = this.#active;
    return {
      call,
      team: this.policy().team,
      chain: job.chain,
      jobIds: this.#deps.family.lineage(job).map(({ id }) => id),
    };
  }

  async #await(call: ToolCall, { request, verdict: pending }: Pending): Promise<Decision> {
    const { family } = this.#deps;
    // The jobs above it are told too, since a person is asked at the root.
    const told = request ? family.active(family.lineage(this.#active.job)) : [];
    const about = request && { requestId: request.id, team: request.team.name, summary: summaryOf(request.kind, call) };
    for (const active of told) if (about) active.emit({ type: 'request', ...about });
    if (request) this.#active.countRequest(1);
    const verdict = await pending;
    if (request) this.#active.countRequest(-1);
    for (const active of told)
      if (about) active.emit({ type: 'settled', ...about, decision: verdict.decision, by: verdict.by });
    if (verdict.decision === 'deny')
      this.#active.emit({ type: 'denied', tool: call.tool, summary: call.summary, reason: verdict.reason });
    return decisionOf(verdict);
  }
}
