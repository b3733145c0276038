// The errors that all drivers share: an agent's own failures, and set-ups that cannot be enforced on an agent.
import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import type { AgentSetup } from './agent.ts';
import type { AgentProgram } from './program.ts';

export type FailureKind = 'auth' | 'limit' | 'other';

export const MAX_REASON_CHARS = 2000;

export function classifyHttpStatus(status: unknown): FailureKind {
  if (status === 401 || status === 403) return 'auth';
  if (status === 429 || status === 402) return 'limit';
  return 'other';
}

function loginHint({ entry, host }: AgentProgram): string {
  if (host.name) return `Log the agent in on ${host.name}, then ask again.`;
  const action = entry.vendor ? `Run \`iris auth ${entry.name} login\`` : 'Log the agent in';
  return `${action}, then ask again. After a change to an API key in your shell, run \`iris stop\` first.`;
}

/** The error for a failure that the agent reported. `resetsAt` is when a limit resets, in Unix seconds. */
export function agentFailure(program: AgentProgram, kind: FailureKind, reason: string, resetsAt?: number): IrisError {
  const { title } = program;
  const detail = clip(reason.trim() || 'no reason given', MAX_REASON_CHARS);
  if (kind === 'auth') return new IrisError('agent_auth', `${title} could not log in: ${detail}`, loginHint(program));
  if (kind === 'limit') {
    const hint = resetsAt
      ? `The limit resets at ${new Date(resetsAt * 1000).toISOString()}. Ask again then.`
      : "Ask again later, or check the account's plan and credit.";
    return new IrisError('agent_limit', `${title} has reached a limit: ${detail}`, hint);
  }
  const hint = 'The conversation is kept. Fix the problem and ask again; `iris doctor` checks the set-up.';
  return new IrisError('agent_error', `${title} failed: ${detail}`, hint);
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
