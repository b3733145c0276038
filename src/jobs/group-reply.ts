// Builds the reply for a group job (a broadcast or a dialogue), which includes the replies of its members.
import { joinNotices } from '../base/text.ts';
import { roundUsd } from './active-job.ts';
import { finalAnswer, isResolved, roundOf } from './dialogue.ts';
import type { Jobs, Snapshot } from './jobs.ts';
import { DEFAULT_MAX_CHARS, type JobReply, jobReply, type PageOptions } from './reply.ts';
import type { Member } from './step.ts';

/** By default the members share this many characters, so that a hundred answers do not fill the caller's context. */
const ALL_MEMBERS_CHARS = 40_000;
const MIN_MEMBER_CHARS = 400;

export interface Turn extends Pick<JobReply, 'jobId' | 'size' | 'changedFiles' | 'diffStat' | 'denied'> {
  round: number;
  team: string;
  message?: string;
  /** Omitted when the turn completed. */
  status?: JobReply['status'];
}

export interface GroupReply extends JobReply {
  results?: JobReply[];
  aggregated?: JobReply;
  resolved?: boolean;
  rounds?: number;
  finalAnswer?: string;
  conversation?: Turn[];
}

function totalCost(members: Member[]): number | undefined {
  const costs = members.flatMap(({ job }) => job.costUsd ?? []);
  return costs.length === 0 ? undefined : roundUsd(costs.reduce((sum, cost) => sum + cost));
}

function toTurn(reply: JobReply, index: number): Turn {
  const { jobId, to, status, response, partialResponse, size, changedFiles, diffStat, denied } = reply;
  return {
    round: roundOf(index),
    team: to,
    message: response ?? partialResponse,
    status: status === 'completed' ? undefined : status,
    size,
    changedFiles,
    diffStat,
    denied,
    jobId,
  };
}

/** The caller waits for the whole group, so an unfinished member gets no `next` hint of its own. */
function memberReply(jobs: Jobs, member: Member, maxChars: number): JobReply {
  const { partOf, next, ...reply } = jobReply(jobs.snapshot(member.job), { maxChars });
  return { ...reply, next: member.job.endedAt === undefined ? undefined : next };
}

export function groupReply(jobs: Jobs, { job }: Snapshot, { maxChars }: PageOptions): GroupReply {
  const members = jobs.groups.members(job);
  const equalShare = Math.floor(ALL_MEMBERS_CHARS / members.length);
  const memberChars = maxChars ?? Math.max(MIN_MEMBER_CHARS, Math.min(DEFAULT_MAX_CHARS, equalShare));
  const { response, partialResponse, ...groupFields } = jobReply({ job, text: '' });
  const base = { ...groupFields, costUsd: totalCost(members) };
  if (job.kind === 'broadcast') {
    const merge = members.find((member) => member.job.role === 'merge');
    const results = members
      .filter((member) => member !== merge)
      .map((member) => memberReply(jobs, member, memberChars));
    const aggregated = merge ? memberReply(jobs, merge, maxChars ?? DEFAULT_MAX_CHARS) : undefined;
    return { ...base, results, aggregated };
  }

  const conversation = members.map((member, index) => toTurn(memberReply(jobs, member, memberChars), index));
  const rounds = conversation.at(-1)?.round ?? 0;
  if (job.endedAt === undefined) return { ...base, rounds, conversation };
  const lastTurn = members.at(-1);
  // Built as the reply of a completed job, so that the final answer is truncated like any other answer.
  const answerReply = jobReply({ job: { ...job, status: 'completed' }, text: finalAnswer(members) }, { maxChars });
  const notices = members.flatMap(({ job: { to, outcome } }) => (outcome.notice ? `${to}: ${outcome.notice}` : []));
  const isTruncated = answerReply.size !== undefined || conversation.some((turn) => turn.size !== undefined);
  return {
    ...base,
    resolved: lastTurn?.job.status === 'completed' && isResolved(lastTurn.answer()),
    finalAnswer: answerReply.response ?? '',
    rounds,
    conversation,
    notice: joinNotices(base.notice, ...new Set(notices)),
    next: isTruncated ? "Some text was cut short. job_result with a message's own jobId returns all of it." : undefined,
  };
}
