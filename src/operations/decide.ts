// The operation with which a person decides a request, and may extend that to later calls or stop the job.
import { userInfo } from 'node:os';
import * as z from 'zod';
import { formatDuration } from '../base/duration.ts';
import { IrisError } from '../base/errors.ts';
import { tryOrLog } from '../base/ignored.ts';
import { clip } from '../base/text.ts';
import { describeScope } from '../policy/grants.ts';
import { describeCoverage } from '../requests/job-answers.ts';
import { type OpenRequest, offeredScope, toRequestView } from '../requests/request.ts';
import type { Grant } from '../store/decisions.ts';
import type { Job } from '../store/job.ts';
import { type Context, defineOperation } from './define.ts';
import { duration, name } from './inputs.ts';
import { decisionArguments, toVerdict } from './verdict.ts';

/** Names the person and where they decided, for the audit log, such as "ada (terminal)". */
export function describePerson({ peer }: Context): string {
  let channel = 'dialog';
  if (peer.via === 'cli') channel = 'terminal';
  if (peer.via === 'dashboard') channel = 'dashboard';
  // A container's user may have no name.
  const username = tryOrLog("looking up the user's name", () => userInfo().username) ?? 'the user';
  return `${username} (${channel})`;
}

export function toGrantView(grant: Grant): { grantId: string; chain: string[]; scope: string; expiresAt: number } {
  return { grantId: grant.id, chain: grant.chain, scope: describeScope(grant.scope), expiresAt: grant.expiresAt };
}

function createGrant(request: OpenRequest, durationMs: number, rule: string | undefined): Grant {
  return {
    id: request.id,
    chain: request.chain,
    workdir: request.workdir.key,
    scope: rule ? { rule } : offeredScope(request),
    approvalRules: [...(request.approvalRules ?? []), ...(rule ? [rule] : [])],
    expiresAt: Date.now() + durationMs,
  };
}

/**
 * The job at the top of the request's chain, since a team whose delegated job was stopped would only try again. In a
 * broadcast that is one team's job, and the other teams go on.
 */
function findJobToStop({ jobs }: Context, { jobIds }: OpenRequest): Job | undefined {
  const chain = jobIds.flatMap((id) => jobs.find(id) ?? []);
  return chain.findLast(({ kind, endedAt }) => !kind && endedAt === undefined);
}

const ONLY_THIS_CALL =
  'This holds for the one call only. An answer for the whole job covers a repeated command, or edits that ' +
  '`iris undo` can take back, and never what `requireApproval` names.';

export const decideRequest = defineOperation({
  name: 'settle_request',
  description: 'Decide any request, as a person.',
  effect: 'delegates',
  callers: ['person'],
  hidden: true,
  input: {
    ...decisionArguments,
    for: duration.optional().describe('Also allow similar calls, in this chain of teams, for this long: 30m, 1h'),
    rule: name.optional().describe("With --for, what to allow instead: 'Bash', 'Edit(src/**)'"),
    job: z.boolean().optional().describe("Also allow this job's other edits, or this same command, until the job ends"),
    stop: z.boolean().optional().describe('With deny: also stop the job'),
  },
  async run({ requestId, for: grantMs, rule, job: isForJob, stop, ...input }, context) {
    const request = context.requests.get(requestId);
    if (rule && !grantMs) {
      throw new IrisError('invalid_input', 'A rule needs a time.', 'Add --for 1h, or put it in the config.');
    }
    if (stop && input.decision !== 'deny') {
      throw new IrisError('invalid_input', 'stop: it goes only with a denial.', 'Use `iris deny <id> --stop`.');
    }
    const verdict = toVerdict(request, input, 'person', describePerson(context));
    const coverage = isForJob ? request.coverage : undefined;
    if (coverage && verdict.decision === 'allow') {
      verdict.reason = `The user allowed it, and for this job: ${describeCoverage(coverage)}`;
    }
    const grant = grantMs && verdict.decision === 'allow' ? createGrant(request, grantMs, rule) : undefined;
    if (grantMs && grant) {
      verdict.reason = `The user allowed it, and for ${formatDuration(grantMs)}: ${clip(describeScope(grant.scope), 300)}`;
    }
    const jobToStop = stop ? findJobToStop(context, request) : undefined;
    if (jobToStop) verdict.reason += ' The job was stopped.';

    const followUp = context.requests.resolve(requestId, verdict, grant);
    if (coverage && input.decision) context.requests.extendToJob(request, input.decision);
    // Nothing is awaited between the denial and this, so the agent cannot begin another call.
    if (jobToStop) await context.jobs.cancel([jobToStop]);
    return {
      ...toRequestView(request),
      followUp,
      decision: verdict.decision,
      grant: grant && toGrantView(grant),
      jobScope: coverage && describeCoverage(coverage),
      stoppedJobId: jobToStop?.id,
      notice: isForJob && !coverage ? ONLY_THIS_CALL : undefined,
    };
  },
});
