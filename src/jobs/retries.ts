// Follows an agent's retries of a failed model call, and decides when waiting for more is pointless.
import type { Retry, TurnEvent } from '../agents/agent.ts';
import { AgentFailure, agentFailure, failureKindOf } from '../agents/failures.ts';
import type { AgentProgram } from '../agents/program.ts';
import { formatDuration } from '../base/duration.ts';
import { errorBody, type IrisError } from '../base/errors.ts';
import { preview } from '../base/text.ts';

/** Enough for an agent to refresh an expired token. */
const MAX_REFUSED_LOGINS = 3;
/** A rate limit that outlasts both of these is not a per-minute one, so it is taken for an exhausted quota. */
const BRIEF_LIMIT = { failures: 4, durationMs: 60_000 };
/** A provider that asks for a longer wait is not briefly unavailable. */
const MAX_DELAY_MS = 120_000;

/** An agent's own number of retries holds, unless the login is refused, the quota is exhausted, or the wait is long. */
export class RetryMonitor {
  readonly #program: AgentProgram;
  /** The retries since the model last produced anything, oldest first. */
  #retries: (Retry & { at: number })[] = [];

  constructor(program: AgentProgram) {
    this.#program = program;
  }

  onEvent(event: TurnEvent): void {
    const isProgress =
      event.type === 'text' || event.type === 'tool_use' || (event.type === 'activity' && event.isQuietWork);
    if (isProgress) this.#retries = [];
    if (event.type === 'retry') this.#retries.push({ ...event, at: Date.now() });
  }

  /** The line that callers are shown for a retry. */
  describe({ reason, delayMs }: Retry): string {
    const delay = delayMs ? ` in ${formatDuration(Math.round(delayMs))}` : '';
    return `The call to the model failed (${preview(reason)}). Retry ${this.#retries.length}${delay}.`;
  }

  /** Returns the error to end the turn with, if the latest retry is not worth waiting for. */
  findFatalError(): IrisError | undefined {
    const latest = this.#retries.at(-1);
    if (!latest) return undefined;
    const { kind, reason, delayMs = 0, at } = latest;
    if (delayMs > MAX_DELAY_MS) {
      const resetsAt = Math.round((at + delayMs) / 1000);
      return agentFailure(this.#program, kind === 'other' ? 'limit' : kind, reason, resetsAt);
    }
    const sameKind = this.#retries.filter((retry) => retry.kind === kind);
    const durationMs = at - (sameKind[0]?.at ?? at);
    const isLoginRefused = kind === 'auth' && sameKind.length >= MAX_REFUSED_LOGINS;
    const isExhausted =
      kind === 'limit' && sameKind.length >= BRIEF_LIMIT.failures && durationMs >= BRIEF_LIMIT.durationMs;
    return isLoginRefused || isExhausted ? agentFailure(this.#program, kind, reason) : undefined;
  }

  /** Returns the cause of a silence, if the agent is waiting out a limit. Codex does not say how long that will take. */
  explainSilence(): IrisError | undefined {
    const latest = this.#retries.at(-1);
    return latest?.kind === 'limit' ? agentFailure(this.#program, 'limit', latest.reason) : undefined;
  }

  /** A failure that the agent kept retrying is its provider's, even if the last error does not say so. */
  reclassify(error: IrisError | undefined): IrisError | undefined {
    const kind = failureKindOf(error);
    if (this.#retries.length === 0 || (kind !== 'other' && kind !== 'rejected')) return error;
    return new AgentFailure('unavailable', errorBody(error));
  }
}
