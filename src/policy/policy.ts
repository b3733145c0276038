// Decides what a team's policy says about a tool call: allow it, deny it, ask a person, or forward it to the caller.
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import type { Team } from '../config/types.ts';
import type { Workdir } from '../config/workdir.ts';
import type { JobScope } from '../store/job.ts';
import { isReadOnlyCall } from './read-only.ts';
import { findUnclearedRules, READ_ADVICE } from './reads/clearance.ts';
import { findAllowingRule, findRestrictingRule, isIrisTool } from './rules.ts';
import { callsMadeBySkill } from './skills.ts';

/** A team's policy as it applies to one job. */
export interface Policy {
  team: Team;
  workdir: Workdir;
  /** The scope that the job inherited, narrowed by its own team. The jobs that it delegates inherit this. */
  scope: JobScope;
}

export interface PolicyDecision {
  action: 'allow' | 'deny' | 'ask' | 'forward';
  /** Shown to the agent and its caller, and stored in the audit log. */
  reason: string;
  /** The `requireApproval` rules that cover the call. */
  approvalRules?: string[];
  /** A risk that the call itself does not show, for whoever decides. A grant for similar calls does not cover it. */
  warning?: string;
}

/** The scope of the work that `team` does or delegates. */
export function narrowScope(inherited: JobScope, team: Team): JobScope {
  return team.grantPermission === 'no'
    ? { ...inherited, readOnlyFor: team.name, readOnlyOnRequest: undefined }
    : inherited;
}

export function policyOf(team: Team, workdir: Workdir, inherited: JobScope = {}): Policy {
  return { team, workdir, scope: narrowScope(inherited, team) };
}

export const isReadOnly = ({ scope }: Policy): boolean => scope.readOnlyFor !== undefined;

function readOnlyDenial({ team, scope: { readOnlyFor, readOnlyOnRequest } }: Policy): PolicyDecision {
  if (readOnlyOnRequest) return { action: 'deny', reason: `${readOnlyFor} asked for a read-only job (readOnly).` };
  const inheritedNote = readOnlyFor === team.name ? '' : ', and this job runs on its behalf';
  return { action: 'deny', reason: `${readOnlyFor} is read-only (grantPermission: no)${inheritedNote}.` };
}

function screenReadOnly(policy: Policy, call: ToolCall, reader: WorkdirReader): PolicyDecision | undefined {
  if (!isReadOnlyCall(call, reader)) return readOnlyDenial(policy);
  const rules = findUnclearedRules(policy.team, call, reader);
  if (!rules) return undefined;
  return {
    action: 'deny',
    reason: `This may read a file that ${policy.team.name}'s policy restricts: ${rules}. ${READ_ADVICE}`,
  };
}

const belongsToIrisOrServers = (tool: string, servers: string[]): boolean =>
  isIrisTool(tool) || servers.some((server) => tool.startsWith(`mcp__${server}__`));

/**
 * Applies the restrictions that hold for every call, whatever the agent's own settings allow. Returns undefined when
 * none applies, which leaves the call to those settings.
 */
export function screen(policy: Policy, call: ToolCall, reader: WorkdirReader): PolicyDecision | undefined {
  const { name, approvalPolicy, disallowedTools, grantPermission, onlyServers } = policy.team;
  // Only the supervisor's built-in teams have `onlyServers`.
  if (onlyServers && !belongsToIrisOrServers(call.tool, onlyServers)) {
    return { action: 'deny', reason: "The supervisor has only Iris's tools, and those of its mcpServers." };
  }
  const calls = [call, ...callsMadeBySkill(call, reader)];
  const findRule = (rules: string[]): string | undefined =>
    calls.map((part) => findRestrictingRule(rules, part, reader)).find(Boolean);
  const denyRule = findRule([...approvalPolicy.deny, ...disallowedTools]);
  if (denyRule) return { action: 'deny', reason: `${name}'s policy denies ${denyRule}.` };
  const denial = isReadOnly(policy) ? screenReadOnly(policy, call, reader) : undefined;
  if (denial) return denial;

  const approvalRules = approvalPolicy.requireApproval.filter((rule) => findRule([rule]));
  if (approvalRules.length === 0) return undefined;
  // A read-only job never opens a request, except about one of Iris's own tools.
  if (isReadOnly(policy) && !isIrisTool(call.tool)) return readOnlyDenial(policy);
  return {
    action: grantPermission === 'forward' ? 'forward' : 'ask',
    reason: `${name}'s policy requires approval for ${approvalRules[0]}.`,
    approvalRules,
  };
}

/** Decides on a call that the agent asks permission for. */
export function evaluate(policy: Policy, call: ToolCall, reader: WorkdirReader): PolicyDecision {
  const restriction = screen(policy, call, reader);
  if (restriction) return restriction;
  if (isIrisTool(call.tool)) return { action: 'allow', reason: "Iris's own tools need no approval." };

  const { name, approvalPolicy, allowedTools, grantPermission } = policy.team;
  if (isReadOnly(policy) || grantPermission === 'no') return readOnlyDenial(policy);
  const allowRule = findAllowingRule([...approvalPolicy.autoApprove, ...allowedTools], call, reader);
  if (allowRule) return { action: 'allow', reason: `${name}'s policy allows ${allowRule}.` };
  const reason = `${name} has grantPermission: ${grantPermission}.`;
  if (grantPermission === 'yes') return { action: 'allow', reason };
  const rules = findUnclearedRules(policy.team, call, reader);
  if (!rules) return { action: grantPermission, reason };
  const warning = `This may read a file that ${name}'s policy restricts: ${rules}.`;
  return { action: grantPermission, reason: `${reason} ${warning}`, warning };
}

/**
 * Whether a call that passed `screen` must be put to `evaluate` even so. Agents run what only reads without asking, and
 * that must not include a call that may read a restricted file.
 */
export function mustAskBeforeReading(policy: Policy, call: ToolCall, reader: WorkdirReader): boolean {
  const { team } = policy;
  // `screen` has already cleared the calls of a read-only job.
  if (isReadOnly(policy) || team.permissionMode === 'bypass' || team.grantPermission === 'yes') return false;
  const allowRules = [...team.approvalPolicy.autoApprove, ...team.allowedTools];
  return [call, ...callsMadeBySkill(call, reader)].some(
    (part) => findUnclearedRules(team, part, reader, allowRules) && !findAllowingRule(allowRules, part, reader),
  );
}

/** Decides who confirms what an MCP server is about to do. The server wants someone to look, so even `yes` asks. */
export function evaluateConfirmation(policy: Policy): PolicyDecision {
  if (isReadOnly(policy)) return readOnlyDenial(policy);
  const action = policy.team.grantPermission === 'forward' ? 'forward' : 'ask';
  return { action, reason: 'An MCP server asks for confirmation.' };
}
