// A broadcast or a dialogue as callers see it.
import { finalAnswer, isResolved, roundOf } from './dialogue.ts';
import type { Jobs, Snapshot } from './jobs.ts';
import { DEFAULT_MAX_CHARS, type JobReply, jobReply, type Page } from './reply.ts';
import type { Member } from './step.ts';

/** By default the members share this much, so that a hundred answers do not fill the caller's context. */
const SHARED_CHARS = 40_000;
const LEAST_CHARS = 400;

export interface Turn extends Pick<JobReply, 'jobId' | 'size' | 'changedFiles' | 'denied'> {
  round: number;
  team: string;
  message?: string;
  /** Unless it completed. */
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

function costOf(members: Member[]): number | undefined {
  const costs = members.flatMap(({ job }) => job.costUsd ?? []);
  return costs.length === 0 ? undefined : Number(costs.reduce((sum, cost) => sum + cost).toFixed(8));
}

function turnOf(
  { jobId, to, status, response, partialResponse, size, changedFiles, denied }: JobReply,
  index: number,
): Turn {
  const said = { round: roundOf(index), team: to, message: response ?? partialResponse };
  return { ...said, status: status === 'completed' ? undefined : status, size, changedFiles, denied, jobId };
}

export function groupReply(jobs: Jobs, { job }: Snapshot, { maxChars }: Page): GroupReply {
  const members = jobs.groups.members(job);
  const share = Math.max(LEAST_CHARS, Math.min(DEFAULT_MAX_CHARS, Math.floor(SHARED_CHARS / members.length)));
  const replyOf = (member: Member, room: number): JobReply => {
    const { partOf, next, ...reply } = jobReply(jobs.snapshot(member.job), { maxChars: maxChars ?? room });
    return { ...reply, next: member.job.endedAt === undefined ? undefined : next };
  };
  const { response, partialResponse, ...head } = jobReply({ job, text: '' });
  const whole = { ...head, costUsd: costOf(members) };
  if (job.kind === 'broadcast') {
    const merge = members.find((member) => member.job.role === 'merge');
    const results = members.filter((member) => member !== merge).map((member) => replyOf(member, share));
    return { ...whole, results, aggregated: merge && replyOf(merge, DEFAULT_MAX_CHARS) };
  }
  const conversation = members.map((member, index) => turnOf(replyOf(member, share), index));
  const talk = { rounds: conversation.at(-1)?.round ?? 0, conversation };
  if (job.endedAt === undefined) return { ...whole, ...talk };
  const last = members.at(-1);
  const answer = finalAnswer(members);
  const { response: page = '', size } = jobReply({ job: { ...job, status: 'completed' }, text: answer }, { maxChars });
  const isCut = size !== undefined || conversation.some((turn) => turn.size !== undefined);
  return {
    ...whole,
    resolved: last?.job.status === 'completed' && isResolved(last.answer()),
    finalAnswer: page,
    ...talk,
    next: isCut ? "Some text was cut short. job_result with a message's own jobId gives all of it." : undefined,
  };
}
