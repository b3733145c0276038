// The failures and refusals that the drivers share.
import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import type { AgentSetup } from './agent.ts';
import type { AgentProgram } from './program.ts';

export type FailureKind = 'auth' | 'limit' | 'other';

export const kindOfStatus = (status: unknown): FailureKind =>
  status === 401 || status === 403 ? 'auth' : status === 429 || status === 402 ? 'limit' : 'other';

/** `resetsAt` is in Unix seconds. */
export function agentFailure(
  { title, entry, host }: AgentProgram,
  kind: FailureKind,
  reason: string,
  resetsAt?: number,
): IrisError {
  const said = clip(reason.trim() || 'no reason given', 2000);
  if (kind === 'auth') {
    const how = entry.vendor ? `Run \`iris auth ${entry.name} login\`` : 'Log it in';
    const hint = host.name
      ? `Log it in on ${host.name}, then ask again.`
      : `${how}, then ask again. After a change to an API key in your shell, run \`iris stop\` first.`;
    return new IrisError('agent_auth', `${title} could not log in: ${said}`, hint);
  }
  if (kind === 'limit') {
    const hint = resetsAt
      ? `The limit resets at ${new Date(resetsAt * 1000).toISOString()}. Ask again then.`
      : "Ask again later, or check the account's plan and credit.";
    return new IrisError('agent_limit', `${title} has reached a limit: ${said}`, hint);
  }
  const hint = 'The conversation is kept. Mend what it names and ask again; `iris doctor` checks the set-up.';
  return new IrisError('agent_error', `${title} failed: ${said}`, hint);
}

export const cannotEnforce = ({ title }: AgentProgram, what: string, remedy: string): IrisError =>
  new IrisError('config_invalid', `${title} cannot be held to ${what}, so it was not run.`, remedy);

/** Only Claude Code tells its cost in mid-turn, and has these two modes in a form that holds. */
export function refuseClaudeOnly({ metered, permissionMode }: AgentSetup, launcher: AgentProgram): void {
  if (metered) {
    const remedy = 'Use Claude Code, or set `maxBudgetUsd: 0` for this team and for those that ask it.';
    throw cannotEnforce(launcher, 'a budget (maxBudgetUsd)', remedy);
  }
  if (permissionMode === 'plan' || permissionMode === 'auto') {
    const remedy = 'Remove permissionMode from the team. For a read-only team, set `grantPermission: no`.';
    throw cannotEnforce(launcher, `permissionMode: ${permissionMode}`, remedy);
  }
}
