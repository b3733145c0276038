import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import type { Team } from '../config/types.ts';
import type { Workdir } from '../config/workdir.ts';
import type { JobScope } from '../store/job.ts';
import { onlyReads } from './read-only.ts';
import { allowedBy, isIrisTool, restrictedBy } from './rules.ts';

/** A team's policy as it holds for one job. */
export interface Policy {
  team: Team;
  workdir: Workdir;
  /** What the job inherited, narrowed by its own team. The jobs that it delegates inherit this. */
  scope: JobScope;
}

/** The reason is read by the agent, its caller and the audit. */
export interface PolicyDecision {
  action: 'allow' | 'deny' | 'ask' | 'forward';
  reason: string;
}

/** The scope of work that `team` does, or has others do. */
export function narrowScope(inherited: JobScope, team: Team): JobScope {
  return team.grantPermission === 'no' ? { ...inherited, readOnlyFor: team.name } : inherited;
}

export function policyOf(team: Team, workdir: Workdir, inherited: JobScope = {}): Policy {
  return { team, workdir, scope: narrowScope(inherited, team) };
}

export const isReadOnly = ({ scope }: Policy): boolean => scope.readOnlyFor !== undefined;

const readOnly = ({ team, scope: { readOnlyFor } }: Policy): PolicyDecision => ({
  action: 'deny',
  reason: `${readOnlyFor} is read-only (grantPermission: no)${readOnlyFor === team.name ? '' : ', and this job is done for it'}.`,
});

const isWithin = (servers: string[], { tool }: ToolCall): boolean =>
  isIrisTool(tool) || servers.some((server) => tool.startsWith(`mcp__${server}__`));

/** For every call, whatever the agent's own settings allow. Nothing means that those settings decide. */
export function screen(policy: Policy, call: ToolCall, site: WorkdirReader): PolicyDecision | undefined {
  const { name, approvalPolicy, disallowedTools, grantPermission } = policy.team;
  if (policy.team.onlyServers && !isWithin(policy.team.onlyServers, call)) {
    return { action: 'deny', reason: "The supervisor has only Iris's tools, and those of its mcpServers." };
  }
  const denying = restrictedBy([...approvalPolicy.deny, ...disallowedTools], call, site);
  if (denying) return { action: 'deny', reason: `${name}'s policy denies ${denying}.` };
  if (isReadOnly(policy) && !onlyReads(call)) return readOnly(policy);
  const requiring = restrictedBy(approvalPolicy.requireApproval, call, site);
  if (!requiring) return undefined;
  if (isReadOnly(policy) && !isIrisTool(call.tool)) return readOnly(policy);
  return {
    action: grantPermission === 'forward' ? 'forward' : 'ask',
    reason: `${name}'s policy requires approval for ${requiring}.`,
  };
}

/** For a call that the agent asks permission for. */
export function evaluate(policy: Policy, call: ToolCall, site: WorkdirReader): PolicyDecision {
  const screened = screen(policy, call, site);
  if (screened) return screened;
  if (isIrisTool(call.tool)) return { action: 'allow', reason: "Iris's own tools need no approval." };
  const { name, approvalPolicy, allowedTools, grantPermission } = policy.team;
  if (isReadOnly(policy) || grantPermission === 'no') return readOnly(policy);
  const allowing = allowedBy([...approvalPolicy.autoApprove, ...allowedTools], call, site);
  if (allowing) return { action: 'allow', reason: `${name}'s policy allows ${allowing}.` };
  return {
    action: grantPermission === 'yes' ? 'allow' : grantPermission,
    reason: `${name} has grantPermission: ${grantPermission}.`,
  };
}
