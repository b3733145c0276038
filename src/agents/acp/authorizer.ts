// Decides the permission requests of one turn of an ACP agent.
import type { ToolCallUpdate } from '@agentclientprotocol/sdk';
import { ignoreError } from '../../base/ignored.ts';
import type { PermissionHandler, ToolCall, TurnEvent } from '../agent.ts';
import { authorizeAll } from '../calls.ts';
import { lacksCommandOrPath } from './calls.ts';
import type { AcpCall } from './dialect.ts';
import type { ReportedCall } from './reports.ts';
import type { TurnReader } from './turn.ts';

export interface AuthorizerDeps {
  permissions: PermissionHandler;
  reader: TurnReader;
  toToolCalls(call: AcpCall): ToolCall[];
  emit(event: TurnEvent): void;
  /** Whether the team's policy must see every call. */
  isScreened: boolean;
}

/** One run of a call. Providers repeat ids, so nothing here outlasts the run. */
interface CallRun {
  reported?: ReportedCall[];
  isDropped?: boolean;
  /** An agent may ask twice about one call, for two reasons, and it is decided once. Keyed by what was asked. */
  verdicts: Map<string, Promise<boolean>>;
  withdrawal: AbortController;
}

const DROPPED_REASON = 'It was not run, because a call made at the same time was denied. The agent may try it again.';

const newRun = (reported?: ReportedCall[]): CallRun => ({
  reported,
  verdicts: new Map(),
  withdrawal: new AbortController(),
});

export class Authorizer {
  readonly #deps: AuthorizerDeps;
  /** The latest run under each call id. */
  readonly #runs = new Map<string, CallRun>();

  constructor(deps: AuthorizerDeps) {
    this.#deps = deps;
  }

  onCallsReported(id: string, calls: ReportedCall[]): void {
    this.#runs.set(id, newRun(calls));
  }

  onCallDropped(id: string): void {
    const run = this.#runs.get(id);
    if (!run || run.isDropped) return;
    run.isDropped = true;
    run.withdrawal.abort();
    for (const call of this.#reportedCalls(id, run.reported ?? [])) {
      this.#deps.permissions.recordNotRun(call, DROPPED_REASON).catch(ignoreError('auditing a dropped call'));
    }
  }

  /** A run that was reported ends with the next report instead, since reports and updates may overtake each other. */
  onCallFinished(id: string): void {
    const run = this.#runs.get(id);
    if (!run || run.reported) return;
    run.withdrawal.abort();
    this.#runs.delete(id);
  }

  async authorize(requested: ToolCallUpdate, withdrawn: AbortSignal): Promise<boolean> {
    const { reader, permissions, emit, toToolCalls, isScreened } = this.#deps;
    const { toolCallId: id } = requested;
    const run = this.#runs.get(id) ?? newRun();
    this.#runs.set(id, run);
    if (run.isDropped) return false;

    // opencode's request has other arguments than the call itself, and they must not replace those.
    const latest = run.reported?.at(-1);
    const update = latest ? { toolCallId: id, title: latest.tool, rawInput: latest.args } : requested;
    for (const event of reader.readCallUpdate(update, true)) emit(event);
    const calls = run.reported ? this.#reportedCalls(id, run.reported) : toToolCalls(reader.calls.get(id) ?? requested);
    // Without the command or path, there is no telling whether a rule restricts the call.
    if (isScreened && calls.some(lacksCommandOrPath)) return false;

    const key = JSON.stringify(calls);
    const verdict =
      run.verdicts.get(key) ?? authorizeAll(permissions, calls, AbortSignal.any([withdrawn, run.withdrawal.signal]));
    run.verdicts.set(key, verdict);
    return verdict;
  }

  #reportedCalls(toolCallId: string, reported: ReportedCall[]): ToolCall[] {
    return reported.flatMap(({ tool, args }) =>
      this.#deps.toToolCalls({ toolCallId, firstTitle: tool, rawInput: args }),
    );
  }
}
