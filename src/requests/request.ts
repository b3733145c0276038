// A request is a tool call that waits for approval, or a question that waits for an answer. These are its types, and
// the view of it that callers and people are shown.
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { readerAt } from '../base/disk.ts';
import { localReader } from '../base/local-disk.ts';
import type { Team } from '../config/types.ts';
import type { Workdir } from '../config/workdir.ts';
import { workdirOf } from '../config/workdir.ts';
import { describeScope, exactScopeOf, grantScopeOf } from '../policy/grants.ts';
import type { PolicyDecision } from '../policy/policy.ts';
import type { DecisionRecord, GrantScope } from '../store/decisions.ts';
import { isOneOff } from './action.ts';
import { type Choice, choicesOf, formatDetail } from './detail.ts';
import { type Coverage, describeCoverage } from './job-answers.ts';

/** A call that needs a decision, and where it comes from. */
export interface ApprovalContext {
  call: ToolCall;
  team: Team;
  workdir: Workdir;
  workdirReader: WorkdirReader;
  /** The chain of delegation, from the first caller to this team. */
  chain: string[];
  /** The job that waits for the decision, followed by its ancestors. Empty for a call by the user's own agent. */
  jobIds: string[];
  /** The start of that job's message. */
  task?: string;
  /** Set when an answer can hold for the job's other calls too. */
  coverage?: Coverage;
}

/** For a call whose paths are on the hub's machine, because it does not come from a job's agent on its own machine. */
export function localApprovalContext(
  call: ToolCall,
  team: Team,
  chain: string[],
  jobIds: string[] = [],
): ApprovalContext {
  const workdir = workdirOf(team);
  return { call, team, workdir, workdirReader: readerAt(localReader, workdir.path), chain, jobIds };
}

export interface OpenRequest extends ApprovalContext {
  id: string;
  kind: 'approval' | 'question';
  /** Who is asked. A person may decide any request, whatever its audience. */
  audience: 'person' | 'caller';
  reason: string;
  /** The `requireApproval` rules that it was opened for. */
  approvalRules?: string[];
  warning?: PolicyDecision['warning'];
  expiresAt: number;
  /** Who the job's caller has turned out to be: a person at a terminal or a dialog, or a program with neither. */
  waiter?: 'person' | 'program';
  /** Who has been shown the request, so that it interrupts each of them only once. */
  shownTo: Set<string>;
  /** Set for a question left by a finished job. Sends the answer to its session, and returns the new job's id. */
  followUp?(answer: string): string;
}

/** The outcome of a request: what was decided, by whom and why. */
export type Verdict = Pick<DecisionRecord, 'decision' | 'by' | 'who' | 'reason' | 'answer'>;

export interface RequestView {
  requestId: string;
  kind: OpenRequest['kind'];
  team: string;
  summary: string;
  audience: OpenRequest['audience'];
  chain: string[];
  jobId?: string;
  /** The start of the job's message. */
  task?: string;
  expiresAt: number;
  questions?: Choice[];
  /** The job that asked has ended, so an answer starts a new job. */
  overdue?: true;
  tool?: string;
  /** A risk that the call itself does not show. */
  warning?: string;
  /** The exact command or diff. */
  detail?: string;
  /** The later calls that `iris approve --for` would also allow. */
  scope?: string;
  /** The job's later calls that `iris approve --job` would also allow. */
  jobScope?: string;
}

export function summarizeRequest(kind: OpenRequest['kind'], call: ToolCall): string {
  if (kind !== 'question') return `${call.tool}: ${call.summary}`;
  const questions = choicesOf(call).map(({ question }) => question);
  return questions.join(' ');
}

/** What `iris approve --for` allows, unless it is given a rule. */
export function offeredScope({ call, workdirReader, warning }: OpenRequest): GrantScope {
  return warning ? exactScopeOf(call, workdirReader) : grantScopeOf(call, workdirReader);
}

/** Pass `decider` when the view is for someone who will decide on the request. Anyone else needs only the summary. */
export function toRequestView(request: OpenRequest, decider?: OpenRequest['audience']): RequestView {
  const { id: requestId, kind, team, workdirReader, call, audience, chain, jobIds, coverage, expiresAt } = request;
  const view = {
    requestId,
    kind,
    team: team.name,
    summary: summarizeRequest(kind, call),
    audience,
    chain,
    jobId: jobIds[0],
    task: decider && request.task,
    expiresAt,
  };
  if (kind === 'question') return { ...view, questions: choicesOf(call), overdue: request.followUp ? true : undefined };
  if (!decider) return view;
  const forPerson = decider === 'person';
  const scope = forPerson && !isOneOff(call.tool) ? describeScope(offeredScope(request)) : undefined;
  return {
    ...view,
    tool: call.tool,
    warning: request.warning,
    detail: formatDetail(call, workdirReader, { forPerson }),
    scope,
    jobScope: forPerson && coverage ? describeCoverage(coverage) : undefined,
  };
}

export interface RequestEvent {
  request: OpenRequest;
  /** Absent when the request has just been opened. */
  verdict?: Verdict;
  /** An earlier hub had already opened the request. */
  isReopened?: boolean;
}

/** Whether the request is in a person's hands. Their time to decide does not count toward `jobTimeout`. */
export const isWaitingForPerson = ({
  waiter,
  audience,
  jobIds,
}: Pick<OpenRequest, 'waiter' | 'audience' | 'jobIds'>): boolean =>
  waiter ? waiter === 'person' : audience === 'person' && jobIds.length > 0;
