import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { readerAt } from '../base/disk.ts';
import { localReader } from '../base/local-disk.ts';
import type { Team } from '../config/types.ts';
import type { Workdir } from '../config/workdir.ts';
import { workdirOf } from '../config/workdir.ts';
import { describeScope, scopeOf } from '../policy/grants.ts';
import type { DecisionRecord } from '../store/decisions.ts';
import { type Choice, choicesOf, detailOf } from './detail.ts';

/** A call that needs a decision, and where it comes from. */
export interface ApprovalContext {
  call: ToolCall;
  team: Team;
  workdir: Workdir;
  workdirReader: WorkdirReader;
  /** From the first caller to this team. */
  chain: string[];
  /** The job that waits on it, and then each job above that one. Empty for a call of the user's own agent. */
  jobIds: string[];
}

/** For a call that no job's agent makes on its own machine, so that any path in it is a path on the hub's. */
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
  /** Whom it is put to. A person may settle any request. */
  audience: 'person' | 'caller';
  reason: string;
  expiresAt: number;
  /** Those who have been shown it, so that it interrupts each of them only once. */
  shownTo: Set<string>;
  /** Set for a question that a finished job has left. Sends the answer into its session, and gives the new job's id. */
  followUp?(answer: string): string;
}

export type Verdict = Pick<DecisionRecord, 'decision' | 'by' | 'who' | 'reason' | 'answer'>;

export interface RequestView {
  requestId: string;
  kind: OpenRequest['kind'];
  team: string;
  summary: string;
  audience: OpenRequest['audience'];
  chain: string[];
  jobId?: string;
  expiresAt: number;
  questions?: Choice[];
  /** Its job has ended, and an answer begins another. */
  overdue?: true;
  tool?: string;
  /** The exact command or diff. */
  detail?: string;
  /** What `--for` would go on allowing. */
  scope?: string;
}

export const summaryOf = (kind: OpenRequest['kind'], call: ToolCall): string =>
  kind === 'question'
    ? choicesOf(call)
        .map(({ question }) => question)
        .join(' ')
    : `${call.tool}: ${call.summary}`;

/** `reader` is who will decide on it, if the reader is to. Others need no more than the summary. */
export function viewOf(request: OpenRequest, reader?: OpenRequest['audience']): RequestView {
  const { id: requestId, kind, team, workdirReader, call, audience, chain, jobIds, expiresAt } = request;
  const view = {
    requestId,
    kind,
    team: team.name,
    summary: summaryOf(kind, call),
    audience,
    chain,
    jobId: jobIds[0],
    expiresAt,
  };
  if (kind === 'question') return { ...view, questions: choicesOf(call), overdue: request.followUp && true };
  if (!reader) return view;
  const scope = reader === 'person' ? describeScope(scopeOf(call, workdirReader)) : undefined;
  return { ...view, tool: call.tool, detail: detailOf(call, workdirReader, reader === 'person'), scope };
}

export interface RequestEvent {
  request: OpenRequest;
  /** Absent when it has just been opened. */
  verdict?: Verdict;
  /** An earlier hub had opened it already. */
  again?: boolean;
}
