// Finds the verdict that a person has already given for a call: for its whole job, or as a grant for a while.
import { describeScope, scopeCovers } from '../policy/grants.ts';
import type { PolicyDecision } from '../policy/policy.ts';
import type { Grant } from '../store/decisions.ts';
import { describeCoverage } from './job-answers.ts';
import type { ApprovalContext, Verdict } from './request.ts';

function grantApplies({ chain, workdir, scope }: Grant, context: ApprovalContext): boolean {
  const isSameChain = chain.join('\n') === context.chain.join('\n');
  const isSameWorkdir = workdir === undefined || workdir === context.workdir.key;
  return isSameChain && isSameWorkdir && scopeCovers(scope, context.call, context.workdirReader);
}

/** A broad grant, such as one for all edits, must not answer what the user has asked to approve separately. */
const wasGivenFor = (grant: Grant, approvalRules: string[]): boolean =>
  approvalRules.every((rule) => grant.approvalRules?.includes(rule));

/** Whether the user named what the grant covers, as that very call or with `--rule`. Otherwise Iris chose its scope. */
const isDeliberate = ({ scope, approvalRules = [] }: Grant): boolean =>
  'exactly' in scope || ('rule' in scope && approvalRules.includes(scope.rule));

export function findVerdictByGrant(
  context: ApprovalContext,
  { approvalRules = [], warning }: PolicyDecision,
  grants: Grant[],
): Verdict | undefined {
  const grant = grants.find(
    (candidate) =>
      grantApplies(candidate, context) &&
      wasGivenFor(candidate, approvalRules) &&
      (!warning || isDeliberate(candidate)),
  );
  return grant && { decision: 'allow', by: 'grant', reason: `Grant ${grant.id} allows ${describeScope(grant.scope)}.` };
}

/** The verdict that follows from a person's answer to another request of the same job. */
export function findVerdictForJob({ coverage }: ApprovalContext): Verdict | undefined {
  const answer = coverage?.answers.get(coverage.key);
  if (!coverage || !answer) return undefined;
  const { decision, requestId } = answer;
  const reason =
    decision === 'allow'
      ? `In request ${requestId}, the user allowed ${describeCoverage(coverage)} for this job.`
      : `The user denied ${coverage.kind === 'edits' ? 'edits' : 'this command'} for the whole job.`;
  return { decision, by: 'grant', reason };
}
