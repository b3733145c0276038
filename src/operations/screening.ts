// A team's approvalPolicy, applied to Iris's own tools.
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
import { localApprovalContext } from '../requests/request.ts';
import type { Context, Operation } from './define.ts';
import { callerName, callingTeam } from './lookup.ts';
import { showRequest, whatToDo } from './waiting.ts';

const refused = (reason: string): IrisError =>
  new IrisError('forbidden', reason, 'Go on without it, or tell the user.');

/** A catch-all rule is meant for the team's delegated agent, and must not lock the user's own out of Iris. */
function namedRulesOnly(team: Team): Team {
  const named = (rules: string[]): string[] => rules.filter((text) => !/^(mcp__)?\*$/.test(text));
  const { deny, requireApproval } = team.approvalPolicy;
  return {
    ...team,
    disallowedTools: [],
    approvalPolicy: { autoApprove: [], deny: named(deny), requireApproval: named(requireApproval) },
  };
}

/** The teams of the user's own agent that restrict anything: that of its directory, and the one that it calls as. */
const restrictingTeams = (context: Context): Team[] =>
  [...new Set([callerName(context, context.peer), context.from])]
    .flatMap((name) => callingTeam(context, name) ?? [])
    .filter(({ approvalPolicy: { deny, requireApproval } }) => deny.length + requireApproval.length > 0);

const toolOf = ({ aliasOf, name }: Operation): string => IRIS_PREFIX + (aliasOf ?? name);

/** The call, and every form of it that a rule may name. */
function callOf(operation: Operation, input: Record<string, unknown>): { call: ToolCall; forms: ToolCall[] } {
  const call = { tool: toolOf(operation), input, summary: preview(JSON.stringify(input), 300) };
  return { call, forms: operation.ruledAs ? [call, { ...call, tool: IRIS_PREFIX + operation.ruledAs }] : [call] };
}

/** A path in a call to Iris is one of this machine, wherever the team is. */
const hubSite = ({ workdir }: Policy): WorkdirReader => readerAt(localReader, workdir.path);

function strictest(policies: Policy[], calls: ToolCall[]): { team: Team; ruling: PolicyDecision } | undefined {
  const held = policies.flatMap((policy) =>
    calls
      .flatMap((call) => screen(policy, call, hubSite(policy)) ?? [])
      .map((ruling) => ({ team: policy.team, ruling })),
  );
  return held.find(({ ruling }) => ruling.action === 'deny') ?? held[0];
}

/** The user's own agent has no job that could wait, so it is told to call again once a person has decided. */
async function screenUser(
  context: Context,
  operation: Operation,
  input: Record<string, unknown>,
): Promise<object | undefined> {
  const { requests } = context;
  const policies = restrictingTeams(context).map((own) => ({
    team: namedRulesOnly(own),
    workdir: workdirOf(own),
    scope: {},
  }));
  if (policies.length === 0) return undefined;
  const { call, forms } = callOf(operation, input);
  const { team, ruling } = strictest(policies, forms) ?? {};
  if (!team || !ruling) return undefined;

  const outcome = await requests.approveRepeat(localApprovalContext(call, team, [team.name]), ruling);
  if ('id' in outcome) {
    context.putToPerson?.(outcome.id);
    const request = showRequest(context, outcome);
    return { status: 'waiting', request, next: `${whatToDo(request, context)} Then make this same call again.` };
  }
  if (outcome.decision !== 'allow') throw refused(outcome.reason);
  return undefined;
}

/** It may look at anything, and whatever else it does is a matter for its `grantPermission`. */
function supervisorRuling({ team: { grantPermission } }: Policy, { effect }: Operation): PolicyDecision | undefined {
  const action = grantPermission === 'yes' ? 'allow' : grantPermission === 'no' ? 'deny' : 'ask';
  return effect === 'reads' ? undefined : { action, reason: `The supervisor has grantPermission: ${grantPermission}.` };
}

/** Throws when the call is denied. Gives a reply when it has to wait, and nothing when it may go ahead. */
export async function screenOperation(
  context: Context,
  operation: Operation,
  { fromTeam, ...input }: Record<string, unknown>,
): Promise<object | undefined> {
  if (context.peer.kind === 'person' || operation.hidden || !isIrisTool(toolOf(operation))) return undefined;
  const { parent } = context;
  if (!parent) return screenUser(context, operation, input);
  const { call, forms } = callOf(operation, input);
  const ruling =
    context.from === SUPERVISOR
      ? supervisorRuling(parent.policy(), operation)
      : strictest([parent.policy()], forms)?.ruling;
  const decision = ruling && (await parent.enforce(call, ruling, context.signal));
  if (decision?.allow === false) throw refused(decision.reason);
  return undefined;
}
