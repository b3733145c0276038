import type { Decision, PermissionHandler, PermissionRequest, Screening, ToolCall } from '../agents/agent.ts';
import { withRealCwd } from '../agents/calls.ts';
import { Latch } from '../base/async.ts';
import { type Disk, readerAt, type WorkdirReader } from '../base/disk.ts';
import { canReachHub } from '../config/remote.ts';
import { isImplicitlyAllowed } from '../policy/implicit.ts';
import { evaluate, type Policy, type PolicyDecision, screen } from '../policy/policy.ts';
import { isIrisTool } from '../policy/rules.ts';
import { prefetchFiles } from '../requests/detail.ts';
import { type ApprovalContext, summaryOf, type Verdict } from '../requests/request.ts';
import type { Pending, Requests } from '../requests/requests.ts';
import type { ActiveJob, TurnPermissions } from './active-job.ts';
import type { JobTree } from './job-tree.ts';

export interface PermissionDeps {
  requests: Requests;
  jobTree: JobTree;
  /** Stops whatever has used up its budget, from this job up. */
  enforceBudget(active: ActiveJob): void;
}

const STOPPED = { allow: false, reason: 'The job has been stopped.' } as const;

export const decisionOf = ({ decision, reason, answer }: Verdict): Decision =>
  decision === 'allow' || decision === 'answer' ? { allow: true, answer } : { allow: false, reason };

/** Decides on the calls of one agent in one job. */
export class JobPermissionHandler implements PermissionHandler, TurnPermissions {
  readonly #active: ActiveJob;
  /** Read anew for each call, so that a change to the config holds at once. */
  readonly policy: () => Policy;
  readonly #disk: Disk;
  readonly #deps: PermissionDeps;
  readonly #closed = new Latch();
  /** By the agents that tried the job before. */
  readonly #spentBefore: number;

  constructor(active: ActiveJob, policy: () => Policy, disk: Disk, deps: PermissionDeps) {
    this.#disk = disk;
    this.#active = active;
    this.policy = policy;
    this.#deps = deps;
    this.#spentBefore = active.spentUsd ?? 0;
  }

  get isOpen(): boolean {
    return !this.#closed.isSet && !this.#active.isOver;
  }

  /** Withdraws the agent's requests, when its turn is over. */
  close(): void {
    this.#closed.set();
  }

  async screen(call: ToolCall, spentUsd: number | undefined): Promise<Screening> {
    if (spentUsd !== undefined) this.#active.spentUsd = this.#spentBefore + spentUsd;
    this.#deps.enforceBudget(this.#active);
    await this.#active.changedFiles?.beforeTool(call.tool);
    if (!this.isOpen) return STOPPED;
    // Iris's own tools are screened as they reach the hub, by whatever way.
    const ruling = isIrisTool(call.tool) ? this.#strangeIris : await this.#judge(screen, call);
    if (!ruling) return this.isOpen ? 'pass' : STOPPED;
    const decision = ruling.action === 'deny' ? await this.enforce(call, ruling) : undefined;
    return decision?.allow === false ? decision : 'ask';
  }

  async decide({ kind, ...call }: PermissionRequest, withdrawn: AbortSignal): Promise<Decision> {
    await this.#active.changedFiles?.beforeTool(call.tool);
    if (!this.isOpen) return STOPPED;
    if (isIrisTool(call.tool)) return this.#strangeIris ? this.enforce(call, this.#strangeIris) : { allow: true };
    if (kind === 'question') {
      return this.#await(call, this.#deps.requests.ask(await this.#matter(call, false), this.#until(withdrawn)));
    }
    const ruling = await this.#judge(evaluate, call);
    return this.isOpen ? this.enforce(call, ruling, withdrawn) : STOPPED;
  }

  async authorize(call: ToolCall, withdrawn: AbortSignal): Promise<Decision> {
    const screening = await this.screen(call, undefined);
    if (typeof screening === 'object') return screening;
    if (screening === 'pass' && (await this.#judge(isImplicitlyAllowed, call))) {
      return this.isOpen ? { allow: true } : STOPPED;
    }
    return this.decide({ ...call, kind: 'approval' }, withdrawn);
  }

  async enforce(call: ToolCall, ruling: PolicyDecision, withdrawn?: AbortSignal): Promise<Decision> {
    const matter = await this.#matter(call, ruling.action === 'ask' || ruling.action === 'forward');
    return this.#await(matter.call, this.#deps.requests.approve(matter, ruling, this.#until(withdrawn)));
  }

  /** With no way back to this hub, a server named iris is the far user's own, where the agent would be that user. */
  get #strangeIris(): PolicyDecision | undefined {
    const { team } = this.policy();
    return canReachHub(team)
      ? undefined
      : { action: 'deny', reason: `${team.name} cannot use Iris (enableReverseMcp).` };
  }

  #judge<T>(by: (policy: Policy, call: ToolCall, site: WorkdirReader) => T, call: ToolCall): Promise<T> {
    return this.#look((site) => by(this.policy(), withRealCwd(call, site), site));
  }

  #look<T>(ask: (site: WorkdirReader) => T): Promise<T> {
    return this.#disk.read((view) => ask(readerAt(view, this.policy().workdir.path)));
  }

  #until(withdrawn: AbortSignal | undefined): AbortSignal {
    return AbortSignal.any([this.#active.overSignal, this.#closed.signal, ...(withdrawn ? [withdrawn] : [])]);
  }

  #matter(call: ToolCall, mayBeShown: boolean): Promise<ApprovalContext> {
    const { job } = this.#active;
    const jobIds = this.#deps.jobTree.withAncestors(job).map(({ id }) => id);
    return this.#look((site) => {
      if (mayBeShown) prefetchFiles(call, site);
      const { team, workdir } = this.policy();
      return { call: withRealCwd(call, site), team, workdir, workdirReader: site, chain: job.chain, jobIds };
    });
  }

  async #await(call: ToolCall, { request, verdict: pending }: Pending): Promise<Decision> {
    const { jobTree } = this.#deps;
    // The jobs above it are told too, since a person is asked at the root.
    const told = request ? jobTree.active(jobTree.withAncestors(this.#active.job)) : [];
    const about = request && { requestId: request.id, team: request.team.name, summary: summaryOf(request.kind, call) };
    for (const active of told) if (about) active.emit({ type: 'request', ...about });
    if (request) this.#active.countRequest(1);
    const verdict = await pending;
    if (request) this.#active.countRequest(-1);
    for (const active of told) {
      if (about) active.emit({ type: 'settled', ...about, decision: verdict.decision, by: verdict.by });
    }
    if (verdict.decision === 'deny') {
      this.#active.emit({ type: 'denied', tool: call.tool, summary: call.summary, reason: verdict.reason });
    }
    return decisionOf(verdict);
  }
}
