import { userInfo } from 'node:os';
import * as z from 'zod';
import { toolCall } from '../agents/calls.ts';
import { readerAt } from '../base/disk.ts';
import { formatDuration } from '../base/duration.ts';
import { IrisError } from '../base/errors.ts';
import { isRecord, parseRecord } from '../base/json.ts';
import { clip } from '../base/text.ts';
import { sameName } from '../config/teams.ts';
import { workdirOf } from '../config/workdir.ts';
import { decisionOf } from '../jobs/permission-handler.ts';
import { describeScope, scopeOf } from '../policy/grants.ts';
import { evaluate, isReadOnly, policyOf, screen } from '../policy/policy.ts';
import { localApprovalContext, type OpenRequest, type Verdict, viewOf } from '../requests/request.ts';
import type { Grant } from '../store/decisions.ts';
import { kindOf, permissionResult } from '../vendors/claude/permissions.ts';
import { type Context, defineOperation } from './define.ts';
import { count, duration, name } from './inputs.ts';
import { callerName, callingTeam } from './lookup.ts';
import { isCallerOf, showRequest } from './waiting.ts';

const settling = {
  requestId: name,
  decision: z.enum(['allow', 'deny']).optional().describe('For an approval'),
  answer: z.string().max(100_000).optional().describe('For a question: one line for each. With deny: the reason'),
};

type Settling = { decision?: 'allow' | 'deny'; answer?: string };

function verdictFrom(
  { kind, id }: OpenRequest,
  { decision, answer }: Settling,
  by: 'person' | 'agent',
  who: string,
): Verdict {
  const actor = by === 'person' ? 'The user' : who;
  if (decision === 'deny') return { decision, by, who, reason: `${actor} denied it${answer ? `: ${answer}` : '.'}` };
  if (kind === 'question' && answer) return { decision: 'answer', by, who, reason: `${actor} answered.`, answer };
  if (kind === 'approval' && decision) return { decision, by, who, reason: `${actor} allowed it.` };
  throw kind === 'question'
    ? new IrisError(
        'invalid_input',
        `Request ${id} is a question.`,
        `Give an answer (\`iris answer ${id} <text>\`), or deny it.`,
      )
    : new IrisError(
        'invalid_input',
        `Request ${id} is an approval.`,
        `Give a decision (\`iris approve ${id}\`), or deny it.`,
      );
}

/** Why the calling agent may not allow this. Both its directory's team and the one it calls as must have the right. */
function lackOfRight(context: Context, { call, team, workdirReader }: OpenRequest): string | undefined {
  const { parent, peer, from } = context;
  if (peer.kind === 'delegated' && sameName(team.name, from)) return 'No agent approves a request of its own team.';
  const teams = [from, callerName(context, peer)].flatMap((own) => callingTeam(context, own) ?? []);
  const policies = parent ? [parent.policy()] : teams.map((own) => policyOf(own, workdirOf(own)));
  for (const policy of policies) {
    // A rule about paths also means the same files in the other team's directory.
    const here = readerAt(workdirReader, policy.workdir.path);
    const ruling =
      screen(policy, call, here) ??
      screen(policy, call, workdirReader) ??
      (isReadOnly(policy) ? evaluate(policy, call, here) : undefined);
    if (ruling && ruling.action !== 'allow') {
      return `An agent cannot grant what its own team may not do. ${ruling.reason}`;
    }
  }
  return undefined;
}

export const respond = defineOperation({
  name: 'respond',
  description:
    'Settle a request that a team has put to you: allow or deny what it wants to do, or answer its question.',
  effect: 'delegates',
  callers: ['user', 'delegated'],
  input: settling,
  run({ requestId, ...input }, context) {
    const request = context.requests.get(requestId);
    const job = context.jobs.find(request.jobIds[0] ?? '');
    const leave = `Leave it to a person, who can run \`iris approve ${requestId}\`.`;
    if (request.audience === 'person') {
      throw new IrisError('forbidden', 'Only a person can settle this request.', leave);
    }
    if (!job || !isCallerOf(context, job)) throw new IrisError('forbidden', 'This request was not put to you.', leave);
    const verdict = verdictFrom(request, input, 'agent', `${context.from}'s agent`);
    const lack = verdict.decision === 'allow' && lackOfRight(context, request);
    if (lack) throw new IrisError('forbidden', lack, `Deny it. Or: ${leave}`);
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
    // Claude Code sends an object. The schema says text, because some clients take only flat ones.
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
    const matter = localApprovalContext(toolCall(tool, input), team, [from]);
    const pending =
      kindOf(tool) === 'question'
        ? requests.ask(matter, signal)
        : requests.approve(matter, evaluate(policyOf(team, matter.workdir), matter.call, matter.workdirReader), signal);
    return permissionResult(decisionOf(await pending.verdict), input);
  },
});

function personName({ peer }: Context): string {
  const way = peer.via === 'cli' ? 'terminal' : peer.via === 'dashboard' ? peer.via : 'dialog';
  try {
    return `${userInfo().username} (${way})`;
  } catch {
    // A container's user may have no name.
    return `the user (${way})`;
  }
}

const grantView = ({
  id,
  chain,
  scope,
  expiresAt,
}: Grant): { grantId: string; chain: string[]; scope: string; expiresAt: number } => ({
  grantId: id,
  chain,
  scope: describeScope(scope),
  expiresAt,
});

export const settleRequest = defineOperation({
  name: 'settle_request',
  description: 'Settle any request, as a person.',
  effect: 'delegates',
  callers: ['person'],
  hidden: true,
  input: {
    ...settling,
    for: duration.optional().describe('Also allow the like of it, in this chain of teams, for this long: 30m, 1h'),
    rule: name.optional().describe("With --for, what to allow in place of that: 'Bash', 'Edit(src/**)'"),
  },
  run({ requestId, for: period, rule: named, ...input }, context) {
    const request = context.requests.get(requestId);
    if (named && !period) {
      throw new IrisError('invalid_input', 'A rule needs a time.', 'Add --for 1h, or put it in the config.');
    }
    const verdict = verdictFrom(request, input, 'person', personName(context));
    const scope = named ? { rule: named } : scopeOf(request.call, request.workdirReader);
    const grant =
      period && verdict.decision === 'allow'
        ? { id: requestId, chain: request.chain, workdir: request.workdir.key, scope, expiresAt: Date.now() + period }
        : undefined;
    if (grant) {
      verdict.reason = `The user allowed it, and for ${formatDuration(period ?? 0)}: ${clip(describeScope(scope), 300)}`;
    }
    const followUp = context.requests.resolve(requestId, verdict, grant);
    return { ...viewOf(request), followUp, decision: verdict.decision, grant: grant && grantView(grant) };
  },
});

export const listRequests = defineOperation({
  name: 'list_requests',
  description: 'The open requests, and the grants in force.',
  effect: 'reads',
  callers: ['person', 'user'],
  hidden: true,
  input: {},
  run: (_input, context) => ({
    requests: context.requests.list().map((request) => showRequest(context, request)),
    grants: context.store.decisions.grants().map(grantView),
  }),
});

export const revokeGrant = defineOperation({
  name: 'revoke_grant',
  description: 'End a grant before its time.',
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
        '`iris requests` lists those in force.',
      );
    }
    const { chain, scope } = grantView(grant);
    const act = {
      decision: 'revoke',
      by: 'person',
      who: personName(context),
      reason: `The user ended grant ${grantId}.`,
    } as const;
    decisions.revoke(grantId, {
      at: Date.now(),
      team: chain.at(-1) ?? '',
      chain,
      tool: 'grant',
      summary: scope,
      ...act,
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
    limit: count(1, 100_000).optional().describe('How many (50)'),
  },
  run: ({ team, since, limit = 50 }, { store }) => ({
    decisions: store.decisions.list({ team, since: since && Date.now() - since }, limit),
  }),
});
