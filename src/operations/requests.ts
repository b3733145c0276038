import * as z from 'zod';
import { toolCall } from '../agents/calls.ts';
import { readerAt } from '../base/disk.ts';
import { IrisError } from '../base/errors.ts';
import { isRecord, parseRecord } from '../base/json.ts';
import { clip } from '../base/text.ts';
import { findRestrictionError } from '../config/ignored-restrictions.ts';
import { findTeam, sameName } from '../config/teams.ts';
import { workdirOf } from '../config/workdir.ts';
import { toDecision } from '../jobs/permission-handler.ts';
import { evaluate, isReadOnly, policyOf, screen } from '../policy/policy.ts';
import { localApprovalContext, type OpenRequest } from '../requests/request.ts';
import type { Grant } from '../store/decisions.ts';
import { requestKindOf, toPermissionResult } from '../vendors/claude/permissions.ts';
import { describePerson, toGrantView } from './decide.ts';
import { type Context, defineOperation } from './define.ts';
import { duration, integer, name } from './inputs.ts';
import { callerName, callingTeam } from './lookup.ts';
import { decisionArguments, toVerdict } from './verdict.ts';
import { isCallerOf, viewForCaller } from './waiting.ts';

/**
 * Returns the reason why the calling agent may not allow this request, or undefined if it may. Both the team of its
 * directory and the team that it calls as must be permitted to make the call themselves.
 */
function findApprovalBlocker(context: Context, { call, team, workdirReader }: OpenRequest): string | undefined {
  const { parent, peer, from } = context;
  if (peer.kind === 'delegated' && sameName(team.name, from)) return 'No agent approves a request of its own team.';
  const callerTeams = [from, callerName(context, peer)].flatMap((teamName) => callingTeam(context, teamName) ?? []);
  const policies = parent
    ? [parent.policy()]
    : callerTeams.map((callerTeam) => policyOf(callerTeam, workdirOf(callerTeam)));
  for (const policy of policies) {
    const restrictionError = findRestrictionError(context.config.current, policy.team);
    if (restrictionError) return restrictionError.message;
    // A rule about paths is checked relative to both directories: the caller's and that of the requesting team.
    const callerReader = readerAt(workdirReader, policy.workdir.path);
    const decision =
      screen(policy, call, callerReader) ??
      screen(policy, call, workdirReader) ??
      (isReadOnly(policy) ? evaluate(policy, call, callerReader) : undefined);
    if (decision && decision.action !== 'allow') {
      return `An agent cannot grant what its own team may not do. ${decision.reason}`;
    }
  }
  return undefined;
}

export const respond = defineOperation({
  name: 'respond',
  description:
    'Decide a request that a team has put to you: allow or deny what it wants to do, or answer its question.',
  effect: 'delegates',
  callers: ['user', 'delegated'],
  input: decisionArguments,
  run({ requestId, ...input }, context) {
    const request = context.requests.get(requestId);
    const job = context.jobs.find(request.jobIds[0] ?? '');
    const leaveToPersonHint = `Leave it to a person, who can run \`iris approve ${requestId}\`.`;
    if (request.audience === 'person') {
      throw new IrisError('forbidden', 'Only a person can decide this request.', leaveToPersonHint);
    }
    if (!job || !isCallerOf(context, job)) {
      throw new IrisError('forbidden', 'This request was not put to you.', leaveToPersonHint);
    }
    const verdict = toVerdict(request, input, 'agent', `${context.from}'s agent`);
    if (verdict.decision === 'allow') {
      const blocker = findApprovalBlocker(context, request);
      if (blocker) throw new IrisError('forbidden', blocker, `Deny it. Or: ${leaveToPersonHint}`);
    }
    context.requests.resolve(requestId, verdict);
    return {
      requestId,
      decision: verdict.decision,
      jobId: job.id,
      next: `Call job_result with jobId "${job.id}" for the answer.`,
    };
  },
});

export const permissionsApprove = defineOperation({
  name: 'permissions__approve',
  description:
    "For `claude -p --permission-prompt-tool`, not for a model to call. Applies your team's policy to a tool call.",
  effect: 'changes',
  callers: ['user'],
  verbatim: true,
  input: {
    tool_name: name,
    // Claude Code sends an object. The schema declares a string, because some clients accept only flat schemas.
    input: z
      .preprocess((value) => (isRecord(value) ? JSON.stringify(value) : value), z.string())
      .optional()
      .describe("The tool's input, as JSON"),
  },
  async run({ tool_name: tool, input: json = '{}' }, context) {
    const { requests, from, signal } = context;
    const input = parseRecord(json);
    if (!input) {
      throw new IrisError('invalid_input', 'input: it is not a JSON object.', "Pass the tool's input as it is.");
    }
    const team = callingTeam(context, from, { orDefault: true });
    const restrictionError = findRestrictionError(context.config.current, team);
    if (restrictionError) return toPermissionResult({ allow: false, reason: restrictionError.message }, input);
    const approval = localApprovalContext(toolCall(tool, input), team, [from]);
    const pending =
      requestKindOf(tool) === 'question'
        ? requests.ask(approval, signal)
        : requests.approve(
            approval,
            evaluate(policyOf(team, approval.workdir), approval.call, approval.workdirReader),
            signal,
          );
    return toPermissionResult(toDecision(await pending.verdict), input);
  },
});

/** A grant whose team has moved is still listed, with the directory that it is limited to. */
function listGrant({ config }: Context, grant: Grant): ReturnType<typeof toGrantView> & { onlyIn?: string } {
  const team = findTeam(config.current, grant.chain.at(-1) ?? '');
  const hasMoved = team !== undefined && workdirOf(team).key !== grant.workdir;
  return { ...toGrantView(grant), onlyIn: hasMoved ? grant.workdir : undefined };
}

export const listRequests = defineOperation({
  name: 'list_requests',
  description: 'The open requests, and the active grants.',
  effect: 'reads',
  callers: ['person', 'user'],
  hidden: true,
  input: {},
  run: (_input, context) => ({
    requests: context.requests.list().map((request) => viewForCaller(context, request)),
    grants: context.store.decisions.grants().map((grant) => listGrant(context, grant)),
  }),
});

export const revokeGrant = defineOperation({
  name: 'revoke_grant',
  description: 'End a grant before it expires.',
  effect: 'changes',
  callers: ['person'],
  hidden: true,
  input: { grantId: name },
  run({ grantId }, context) {
    const { decisions } = context.store;
    const grant = decisions.grants().find(({ id }) => id === grantId);
    if (!grant) {
      throw new IrisError(
        'not_found',
        `There is no grant ${clip(grantId, 100)}.`,
        '`iris requests` lists the active grants.',
      );
    }
    const { chain, scope } = toGrantView(grant);
    decisions.revoke(grantId, {
      at: Date.now(),
      team: chain.at(-1) ?? '',
      chain,
      tool: 'grant',
      summary: scope,
      decision: 'revoke',
      by: 'person',
      who: describePerson(context),
      reason: `The user ended grant ${grantId}.`,
    });
    return { revoked: grantId, scope };
  },
});

export const audit = defineOperation({
  name: 'audit',
  description: 'Every decision on a call, newest first, with who made it and why.',
  effect: 'reads',
  callers: ['person', 'user'],
  hidden: true,
  input: {
    team: name.optional().describe("Only this team's calls"),
    since: duration.optional().describe('Only this far back: 1h, 7d'),
    limit: integer(1, 100_000).optional().describe('How many (50)'),
  },
  run: ({ team, since, limit = 50 }, { store }) => ({
    decisions: store.decisions.list({ team, since: since && Date.now() - since }, limit),
  }),
});
