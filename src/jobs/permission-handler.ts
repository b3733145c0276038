// Applies a team's policy to the tool calls that its agent makes during a job, and opens requests for approval.
import type { Decision, PermissionHandler, PermissionRequest, Screening, ToolCall } from '../agents/agent.ts';
import { withRealCwd } from '../agents/calls.ts';
import { Latch } from '../base/async.ts';
import { type Disk, readerAt, type WorkdirReader } from '../base/disk.ts';
import { canReachHub } from '../config/remote.ts';
import { isImplicitlyAllowed } from '../policy/implicit.ts';
import {
  evaluate,
  evaluateConfirmation,
  mustAskBeforeReading,
  type Policy,
  type PolicyDecision,
  screen,
} from '../policy/policy.ts';
import { isIrisTool } from '../policy/rules.ts';
import { prefetchFiles } from '../requests/detail.ts';
import { findCoverage } from '../requests/job-answers.ts';
import { type ApprovalContext, summarizeRequest, type Verdict } from '../requests/request.ts';
import type { PendingVerdict, Requests } from '../requests/requests.ts';
import type { ActiveJob, TurnPermissions } from './active-job.ts';
import type { JobTree } from './job-tree.ts';

export interface PermissionDeps {
  requests: Requests;
  jobTree: JobTree;
  /** If this job or an ancestor has spent its budget, halts that job and its descendants. */
  enforceBudget(active: ActiveJob): void;
}

const STOPPED = { allow: false, reason: 'The job has been stopped.' } as const;

export const toDecision = ({ decision, reason, answer }: Verdict): Decision =>
  decision === 'allow' || decision === 'answer' ? { allow: true, answer } : { allow: false, reason };

/** Decides on the tool calls of one agent in one turn of a job. */
export class JobPermissionHandler implements PermissionHandler, TurnPermissions {
  readonly #active: ActiveJob;
  /** Called again for each tool call, so that a change to the config applies at once. */
  readonly policy: () => Policy;
  readonly #disk: Disk;
  readonly #deps: PermissionDeps;
  readonly #closed = new Latch();
  /** What the job had cost before this turn, such as through agents that tried it earlier. */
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
    const screening = await this.#screen(call, spentUsd);
    await this.#active.changedFiles?.onScreened(call, screening);
    return screening === 'pass' && !this.isOpen ? STOPPED : screening;
  }

  async #screen(call: ToolCall, spentUsd: number | undefined): Promise<Screening> {
    if (spentUsd !== undefined) this.#active.spentUsd = this.#spentBefore + spentUsd;
    this.#deps.enforceBudget(this.#active);
    await this.#active.changedFiles?.beforeTool(call);
    if (!this.isOpen) return STOPPED;
    // Iris's own tools are screened when the call reaches the hub, whichever transport it uses.
    const policyDecision = isIrisTool(call.tool) ? this.#denialOfIrisTools() : await this.#applyPolicy(screen, call);
    if (!policyDecision && (await this.#applyPolicy(mustAskBeforeReading, call))) return 'ask';
    if (!policyDecision) return this.isOpen ? 'pass' : STOPPED;
    if (policyDecision.action !== 'deny') return 'ask';
    const decision = await this.enforce(call, policyDecision);
    return decision.allow ? 'ask' : decision;
  }

  async decide(request: PermissionRequest, withdrawn: AbortSignal): Promise<Decision> {
    const decision = await this.#decide(request, withdrawn);
    await this.#active.changedFiles?.onDecided(request, decision);
    return decision.allow && !this.isOpen ? STOPPED : decision;
  }

  async #decide({ kind, ...call }: PermissionRequest, withdrawn: AbortSignal): Promise<Decision> {
    await this.#active.changedFiles?.beforeTool(call);
    if (!this.isOpen) return STOPPED;
    if (isIrisTool(call.tool)) {
      const denial = this.#denialOfIrisTools();
      return denial ? this.enforce(call, denial) : { allow: true };
    }
    if (kind === 'question') {
      const context = await this.#approvalContext(call, { mayBeShown: false });
      const pending = this.#deps.requests.ask(context, this.#withdrawalSignal(withdrawn));
      return this.#waitForVerdict(call, pending);
    }
    const policyDecision = await this.#applyPolicy(evaluate, call);
    return this.isOpen ? this.enforce(call, policyDecision, withdrawn) : STOPPED;
  }

  async authorize(call: ToolCall, withdrawn: AbortSignal): Promise<Decision> {
    const screening = await this.screen(call, undefined);
    if (typeof screening === 'object') return screening;
    if (screening === 'pass' && (await this.#applyPolicy(isImplicitlyAllowed, call))) {
      return this.isOpen ? { allow: true } : STOPPED;
    }
    return this.decide({ ...call, kind: 'approval' }, withdrawn);
  }

  async confirm({ kind, ...call }: PermissionRequest, withdrawn: AbortSignal): Promise<Decision> {
    if (!this.isOpen) return STOPPED;
    const decision = evaluateConfirmation(this.policy());
    if (kind === 'approval' || decision.action === 'deny') return this.enforce(call, decision, withdrawn);
    const context = await this.#approvalContext(call, { mayBeShown: false });
    const needsPerson = decision.action === 'ask';
    return this.#waitForVerdict(
      call,
      this.#deps.requests.ask(context, this.#withdrawalSignal(withdrawn), { needsPerson }),
    );
  }

  async recordNotRun(call: ToolCall, reason: string): Promise<void> {
    this.#deps.requests.recordWithdrawn(await this.#approvalContext(call, { mayBeShown: false }), reason);
    this.#active.emit({ type: 'denied', tool: call.tool, summary: call.summary, reason });
  }

  async enforce(call: ToolCall, decision: PolicyDecision, withdrawn?: AbortSignal): Promise<Decision> {
    const mayBeShown = decision.action === 'ask' || decision.action === 'forward';
    const context = await this.#approvalContext(call, { mayBeShown });
    if (mayBeShown) {
      context.coverage = await findCoverage(context.call, context.workdirReader, decision, {
        answers: this.#active.answers,
        canRestore: async (file) => (await this.#active.changedFiles?.canRestore(file)) === true,
      });
    }
    const pending = this.#deps.requests.approve(context, decision, this.#withdrawalSignal(withdrawn));
    return this.#waitForVerdict(context.call, pending);
  }

  /**
   * Denies Iris's tools to a remote team that cannot reach this hub. A server named `iris` on that machine is the
   * remote user's own, and through it the agent would act as that user.
   */
  #denialOfIrisTools(): PolicyDecision | undefined {
    const { team } = this.policy();
    if (canReachHub(team)) return undefined;
    return { action: 'deny', reason: `${team.name} cannot use Iris (enableReverseMcp).` };
  }

  #applyPolicy<T>(check: (policy: Policy, call: ToolCall, reader: WorkdirReader) => T, call: ToolCall): Promise<T> {
    return this.#readWorkdir((reader) => check(this.policy(), withRealCwd(call, reader), reader));
  }

  #readWorkdir<T>(read: (reader: WorkdirReader) => T): Promise<T> {
    return this.#disk.read((fileReader) => read(readerAt(fileReader, this.policy().workdir.path)));
  }

  /** Returns a signal that is aborted when the job or the turn is over, or the agent withdraws its request. */
  #withdrawalSignal(withdrawn: AbortSignal | undefined): AbortSignal {
    const signals = [this.#active.overSignal, this.#closed.signal];
    if (withdrawn) signals.push(withdrawn);
    return AbortSignal.any(signals);
  }

  /** If the call may be shown to an approver, this also fetches the files that are needed to show it. */
  #approvalContext(call: ToolCall, { mayBeShown }: { mayBeShown: boolean }): Promise<ApprovalContext> {
    const { job } = this.#active;
    const jobIds = this.#deps.jobTree.withAncestors(job).map(({ id }) => id);
    return this.#readWorkdir((reader) => {
      if (mayBeShown) prefetchFiles(call, reader);
      const { team, workdir } = this.policy();
      return {
        call: withRealCwd(call, reader),
        team,
        workdir,
        workdirReader: reader,
        chain: job.chain,
        jobIds,
        task: job.preview,
      };
    });
  }

  /** Records in the job's events that a request has opened. Returns a function that records the request's verdict. */
  #reportRequest(call: ToolCall, request: NonNullable<PendingVerdict['request']>): (verdict: Verdict) => void {
    const { jobTree } = this.#deps;
    // The job's ancestors get the events too, since a person is asked at the root.
    const jobs = jobTree.active(jobTree.withAncestors(this.#active.job));
    const fields = { requestId: request.id, team: request.team.name, summary: summarizeRequest(request.kind, call) };
    for (const active of jobs) active.addRequest(request);
    for (const active of jobs) active.emit({ type: 'request', ...fields });
    return ({ decision, by }) => {
      for (const active of jobs) active.removeRequest(request);
      for (const active of jobs) active.emit({ type: 'settled', ...fields, decision, by });
    };
  }

  async #waitForVerdict(call: ToolCall, pending: PendingVerdict): Promise<Decision> {
    // There is no request when the call was decided without asking anyone.
    const reportVerdict = pending.request ? this.#reportRequest(call, pending.request) : undefined;
    const verdict = await pending.verdict;
    reportVerdict?.(verdict);
    if (verdict.decision === 'deny') {
      this.#active.emit({ type: 'denied', tool: call.tool, summary: call.summary, reason: verdict.reason });
    }
    return toDecision(verdict);
  }
}
