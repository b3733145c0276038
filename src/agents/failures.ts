// The errors that all drivers share: an agent's own failures, and set-ups that cannot be enforced on an agent.

import type { ErrorBody } from '../base/errors.ts';
import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import type { AgentSetup, FailureKind } from './agent.ts';
import type { AgentProgram } from './program.ts';

/** A failure that the agent reported. Several kinds share the public code `agent_error`. */
export class AgentFailure extends IrisError {
  readonly kind: FailureKind;

  constructor(kind: FailureKind, { code, message, hint }: ErrorBody) {
    super(code, message, hint);
    this.kind = kind;
  }
}

export const failureKindOf = (error: unknown): FailureKind | undefined =>
  error instanceof AgentFailure ? error.kind : undefined;

/** Whether the provider refused what it was sent, so that sending the same again will not help. */
export const isRefusal = (error: unknown): boolean =>
  error instanceof AgentFailure && (error.kind === 'too_long' || error.kind === 'rejected');

export const MAX_REASON_CHARS = 2000;

const TOO_LONG_MESSAGE =
  /prompt is too long|context (length|window)|exceeds the maximum (number of tokens|length of \d+ characters)|(request|entity|payload)[ _]too[ _]large|too large to compact/i;

export function classifyHttpStatus(status: unknown): FailureKind {
  if (status === 401 || status === 403) return 'auth';
  if (status === 429 || status === 402) return 'limit';
  if (status === 413) return 'too_long';
  if (status === 400 || status === 422) return 'rejected';
  return typeof status === 'number' && status >= 500 && status < 600 ? 'unavailable' : 'other';
}

function loginHint({ entry, host }: AgentProgram): string {
  if (host.name) return `Log the agent in on ${host.name}, then ask again.`;
  const action = entry.vendor ? `Run \`iris auth ${entry.name} login\`` : 'Log the agent in';
  return `${action}, then ask again. After a change to an API key in your shell, run \`iris stop\` first.`;
}

function limitHint(resetsAt: number | undefined): string {
  if (!resetsAt) return "Ask again later, or check the account's plan and credit.";
  return `The limit resets at ${new Date(resetsAt * 1000).toISOString()}. Ask again then.`;
}

function outageHint(endsAt: number | undefined): string {
  if (endsAt) return `The provider asks to wait until ${new Date(endsAt * 1000).toISOString()}. Ask again then.`;
  return "Check the network and the provider's status, and ask again. The conversation is kept.";
}

function describeFailure(program: AgentProgram, kind: FailureKind, detail: string, resetsAt?: number): ErrorBody {
  const { title } = program;
  const failed = { code: 'agent_error', message: `${title} failed: ${detail}` } as const;
  switch (kind) {
    case 'auth':
      return { code: 'agent_auth', message: `${title} could not log in: ${detail}`, hint: loginHint(program) };
    case 'limit':
      return { code: 'agent_limit', message: `${title} has reached a limit: ${detail}`, hint: limitHint(resetsAt) };
    case 'unavailable':
      return { ...failed, hint: outageHint(resetsAt) };
    case 'rejected':
      return {
        ...failed,
        hint: "Check the message and the team's model. If other messages fail too, session_reboot starts a new conversation.",
      };
    case 'too_long':
      return { ...failed, hint: 'Send less, or name a file for the agent to read in parts. Then ask again.' };
    default:
      return {
        ...failed,
        hint: 'The conversation is kept. Fix the problem and ask again; `iris doctor` checks the set-up.',
      };
  }
}

/** The error for a failure that the agent reported. `resetsAt` is when a limit resets, in Unix seconds. */
export function agentFailure(
  program: AgentProgram,
  kind: FailureKind,
  reason: string,
  resetsAt?: number,
): AgentFailure {
  const detail = clip(reason.trim() || 'no reason given', MAX_REASON_CHARS);
  // Providers give a prompt that is too long the same status as any other bad request.
  const isTooLong = (kind === 'rejected' || kind === 'other') && TOO_LONG_MESSAGE.test(detail);
  const exactKind = isTooLong ? 'too_long' : kind;
  return new AgentFailure(exactKind, describeFailure(program, exactKind, detail, resetsAt));
}

export function cannotEnforce({ title }: AgentProgram, requirement: string, hint: string): IrisError {
  return new IrisError('config_invalid', `Iris cannot enforce ${requirement} on ${title}, so it was not run.`, hint);
}

/** Only Claude Code reports its cost during a turn, and has `plan` and `auto` modes that can be enforced. */
export function rejectClaudeOnlySettings({ metered, permissionMode }: AgentSetup, program: AgentProgram): void {
  if (metered) {
    const hint = 'Use Claude Code, or set `maxBudgetUsd: 0` for this team and for those that ask it.';
    throw cannotEnforce(program, 'a budget (maxBudgetUsd)', hint);
  }
  if (permissionMode === 'plan' || permissionMode === 'auto') {
    const hint = 'Remove permissionMode from the team. For a read-only team, set `grantPermission: no`.';
    throw cannotEnforce(program, `permissionMode: ${permissionMode}`, hint);
  }
}
