// Applies the calling team's approvalPolicy to calls of Iris's own tools.
import type { ToolCall } from '../agents/agent.ts';
import { readerAt, type WorkdirReader } from '../base/disk.ts';
import { IrisError } from '../base/errors.ts';
import { localReader } from '../base/local-disk.ts';
import { preview } from '../base/text.ts';
import { SUPERVISOR } from '../config/supervisor.ts';
import type { Team } from '../config/types.ts';
import { workdirOf } from '../config/workdir.ts';
import { type Policy, type PolicyDecision, screen } from '../policy/policy.ts';
import { IRIS_PREFIX, isIrisTool } from '../policy/rules.ts';
import { localApprovalContext, type RequestView } from '../requests/request.ts';
import type { Context, Operation } from './define.ts';
import { bindingTeams } from './lookup.ts';
import { describeNextStep, viewForCaller } from './waiting.ts';

/** What an agent gets in place of a result while a person has yet to approve. It then repeats its call. */
export interface WaitingReply {
  status: 'waiting';
  request: RequestView;
  next: string;
}

type ToolNames = Pick<Operation, 'name' | 'aliasOf' | 'sharesRulesWith'>;

const MAX_SUMMARY_CHARS = 300;
const CATCH_ALL_RULE = /^(mcp__)?\*$/;

const deniedError = (reason: string): IrisError =>
  new IrisError('forbidden', reason, 'Continue without it, or tell the user.');

/** A catch-all rule is meant for the team's delegated agent, and must not lock the user's own agent out of Iris. */
function withoutCatchAllRules(team: Team): Team {
  const keepSpecific = (rules: string[]): string[] => rules.filter((rule) => !CATCH_ALL_RULE.test(rule));
  const { deny, requireApproval } = team.approvalPolicy;
  return {
    ...team,
    disallowedTools: [],
    approvalPolicy: { autoApprove: [], deny: keepSpecific(deny), requireApproval: keepSpecific(requireApproval) },
  };
}

const hasRestrictions = ({ approvalPolicy: { deny, requireApproval } }: Team): boolean =>
  deny.length + requireApproval.length > 0;

const toolNameOf = ({ aliasOf, name }: ToolNames): string => IRIS_PREFIX + (aliasOf ?? name);

/** Returns the tool call, and as `variants` the same call under each tool name whose rules apply to it. */
function toToolCalls(operation: ToolNames, input: Record<string, unknown>): { call: ToolCall; variants: ToolCall[] } {
  const call = { tool: toolNameOf(operation), input, summary: preview(JSON.stringify(input), MAX_SUMMARY_CHARS) };
  const variants = [call];
  if (operation.sharesRulesWith) variants.push({ ...call, tool: IRIS_PREFIX + operation.sharesRulesWith });
  return { call, variants };
}

/** A path in a call to Iris refers to the hub's machine, even if the team is on another one. */
const localReaderFor = ({ workdir }: Policy): WorkdirReader => readerAt(localReader, workdir.path);

interface Restriction {
  team: Team;
  decision: PolicyDecision;
}

/**
 * Returns the first denial, otherwise the first restriction of any kind, or undefined if no rule restricts the calls.
 */
function findStrictest(policies: Policy[], calls: ToolCall[]): Restriction | undefined {
  const restrictions: Restriction[] = [];
  for (const policy of policies) {
    for (const call of calls) {
      const decision = screen(policy, call, localReaderFor(policy));
      if (decision) restrictions.push({ team: policy.team, decision });
    }
  }
  return restrictions.find(({ decision }) => decision.action === 'deny') ?? restrictions[0];
}

/** What the teams that restrict the user's own agent say about a call of one of Iris's tools. */
export function findUserRestriction(
  context: Context,
  tool: ToolNames,
  input: Record<string, unknown>,
): Restriction | undefined {
  const policies = bindingTeams(context)
    .filter(hasRestrictions)
    .map((team) => ({
      team: withoutCatchAllRules(team),
      workdir: workdirOf(team),
      scope: {},
    }));
  return policies.length === 0 ? undefined : findStrictest(policies, toToolCalls(tool, input).variants);
}

/**
 * The user's own agent has no job that could wait, so it is told to call again once a person has decided. Returns
 * undefined if the call may run, and throws if it is denied.
 */
export async function approveForUserAgent(
  context: Context,
  call: ToolCall,
  team: Team,
  chain: string[],
  decision: PolicyDecision,
): Promise<WaitingReply | undefined> {
  const outcome = await context.requests.approveWithoutWaiting(localApprovalContext(call, team, chain), decision);
  const isStillOpen = 'id' in outcome;
  if (isStillOpen) {
    context.showDialog?.(outcome.id);
    const request = viewForCaller(context, outcome);
    return {
      status: 'waiting',
      request,
      next: `${describeNextStep(request, context)} Then make this same call again.`,
    };
  }
  if (outcome.decision !== 'allow') throw deniedError(outcome.reason);
  return undefined;
}

async function screenUserAgent(
  context: Context,
  operation: Operation,
  input: Record<string, unknown>,
): Promise<WaitingReply | undefined> {
  const restriction = findUserRestriction(context, operation, input);
  if (!restriction) return undefined;
  const { team, decision } = restriction;
  return approveForUserAgent(context, toToolCalls(operation, input).call, team, [team.name], decision);
}

/** The supervisor may use any operation that only reads. For the others, its `grantPermission` decides. */
function decideForSupervisor(
  { team: { grantPermission }, scope }: Policy,
  { effect }: Operation,
): PolicyDecision | undefined {
  if (effect === 'reads') return undefined;
  if (scope.readOnlyOnRequest) return { action: 'deny', reason: 'This chat is read-only (readOnly).' };
  const reason = `The supervisor has grantPermission: ${grantPermission}.`;
  if (grantPermission === 'yes') return { action: 'allow', reason };
  if (grantPermission === 'no') return { action: 'deny', reason };
  return { action: 'ask', reason };
}

/** Returns undefined if the call may run, or a reply if the caller must wait for approval. Throws if it is denied. */
export async function screenOperation(
  context: Context,
  operation: Operation,
  { fromTeam, ...input }: Record<string, unknown>,
): Promise<object | undefined> {
  if (context.peer.kind === 'person' || operation.hidden || !isIrisTool(toolNameOf(operation))) return undefined;
  if (operation.screensItself) return undefined;
  const { parent } = context;
  if (!parent) return screenUserAgent(context, operation, input);

  const { call, variants } = toToolCalls(operation, input);
  const decision =
    context.from === SUPERVISOR
      ? decideForSupervisor(parent.policy(), operation)
      : findStrictest([parent.policy()], variants)?.decision;
  if (!decision) return undefined;
  const outcome = await parent.enforce(call, decision, context.signal);
  if (outcome?.allow === false) throw deniedError(outcome.reason);
  return undefined;
}
