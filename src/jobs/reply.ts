// Builds the replies and summaries in which callers see a job. Their field names are public.
import type { ErrorBody } from '../base/errors.ts';
import { characterBoundary, joinNotices } from '../base/text.ts';
import type { RequestView } from '../requests/request.ts';
import type { Attempt, Denial, DiffStat, GroupKind, Job, JobEvent, JobStatus, OpenQuestion } from '../store/job.ts';

import type { Snapshot } from './jobs.ts';
import { extractJson } from './structured.ts';

export const DEFAULT_MAX_CHARS = 20_000;

export interface JobReply {
  jobId: string;
  kind?: GroupKind;
  /** The id of the broadcast or dialogue that the job is a member of. */
  partOf?: string;
  status: JobStatus;
  from: string;
  to: string;
  response?: string;
  partialResponse?: string;
  /** The length of the whole answer. Set only when the reply contains a part of it. */
  size?: number;
  nextOffset?: number;
  sessionId: string;
  duration?: number;
  costUsd?: number;
  tokens?: { input: number; output: number };
  contextPercent?: number;
  agent: string;
  parentJobId?: string;
  traceId?: string;
  request?: RequestView;
  question?: OpenQuestion;
  /** The job in which a person, or the supervisor, has answered `question`. */
  followUp?: string;
  denied?: Denial[];
  changedFiles?: string[];
  diffStat?: DiffStat;
  isUndone?: true;
  /** A page of the job's diff, which takes the place of the answer. `size` and `nextOffset` then refer to it. */
  diff?: string;
  attempts?: Attempt[];
  parsed?: unknown;
  parseError?: string;
  cached?: boolean;
  notice?: string;
  /** Tells the caller how to get the rest of the answer. */
  next?: string;
  error?: ErrorBody;
}

export interface JobSummary
  extends Pick<
    JobReply,
    | 'jobId'
    | 'kind'
    | 'partOf'
    | 'status'
    | 'from'
    | 'to'
    | 'sessionId'
    | 'duration'
    | 'costUsd'
    | 'parentJobId'
    | 'traceId'
    | 'diffStat'
    | 'isUndone'
    | 'notice'
  > {
  createdAt: number;
  /** The start of the message. */
  message: string;
  /** The start of the answer, or of the error. */
  preview?: string;
  errorCode?: string;
  /** How many of the agent's calls were denied. Known once the job has ended. */
  deniedCalls?: number;
  allEditsDenied?: true;
}

export interface PageOptions {
  offset?: number;
  maxChars?: number;
}

const durationOf = ({ startedAt, endedAt = Date.now() }: Job): number | undefined =>
  startedAt === undefined ? undefined : endedAt - startedAt;

/** The fields that relate a job to its group and its parent. */
function relationFields(job: Job): Pick<JobReply, 'kind' | 'partOf' | 'parentJobId' | 'traceId'> {
  const { kind, groupId, parentId, traceId } = job;
  if (!parentId) return { kind, partOf: groupId };
  return { kind, partOf: groupId, parentJobId: parentId, traceId };
}

export function slicePage(
  text: string,
  { offset = 0, maxChars = DEFAULT_MAX_CHARS }: PageOptions,
): { page: string; end: number } {
  const start = characterBoundary(text, Math.min(offset, text.length));
  const boundary = characterBoundary(text, Math.min(start + maxChars, text.length));
  // A page must not be empty, and one character may take two UTF-16 code units.
  const end = boundary === start ? Math.min(start + 2, text.length) : boundary;
  return { page: text.slice(start, end), end };
}

function nextStepHint({ id, endedAt }: Job, nextOffset: number | undefined): string | undefined {
  if (endedAt === undefined) {
    return `The job has not ended yet. Call job_result with jobId "${id}" to wait for it; do not send it again.`;
  }
  if (nextOffset === undefined) return undefined;
  return `Cut short. Call job_result with jobId "${id}" and offset ${nextOffset} for more.`;
}

/** Parsed JSON cannot be paged, so it comes whole with the first page, or not at all. */
function parsedJsonFields(
  { job, text }: Snapshot,
  { offset = 0, maxChars = 0 }: PageOptions,
): Pick<JobReply, 'parsed' | 'notice'> {
  if (!job.outcome.holdsJson || offset > 0) return {};
  if (text.length <= Math.max(maxChars, DEFAULT_MAX_CHARS)) return { parsed: extractJson(text)?.value };
  const hint = `For \`parsed\`, call job_result with maxChars ${text.length}.`;
  return { notice: joinNotices(job.outcome.notice, hint) };
}

export function jobReply({ job, text }: Snapshot, paging: PageOptions = {}): JobReply {
  const { id: jobId, status, from, to, sessionId, costUsd, agent } = job;
  const { tokens, contextPercent, denied, attempts, notice, error, changedFiles, parseError, cachedFrom } = job.outcome;
  const { page, end } = slicePage(text, paging);
  const nextOffset = end < text.length ? end : undefined;
  return {
    jobId,
    status,
    from,
    to,
    [status === 'completed' ? 'response' : 'partialResponse']: page,
    size: page.length < text.length ? text.length : undefined,
    nextOffset,
    sessionId,
    duration: durationOf(job),
    costUsd,
    tokens,
    contextPercent,
    agent,
    denied,
    attempts,
    notice,
    error,
    changedFiles,
    diffStat: job.outcome.diffStat,
    isUndone: job.outcome.isUndone,
    parseError,
    cached: cachedFrom ? true : undefined,
    ...parsedJsonFields({ job, text }, paging),
    question: job.outcome.question,
    ...relationFields(job),
    next: nextStepHint(job, nextOffset),
  };
}

export function jobSummary(job: Job): JobSummary {
  const { id: jobId, status, from, to, sessionId, costUsd, createdAt, preview: message } = job;
  const { error, preview } = job.outcome;
  const resultPreview = error ? error.message.split('\n')[0] : preview;
  return {
    jobId,
    status,
    from,
    to,
    sessionId,
    createdAt,
    duration: durationOf(job),
    costUsd,
    message,
    preview: resultPreview,
    errorCode: error?.code,
    diffStat: job.outcome.diffStat,
    isUndone: job.outcome.isUndone,
    deniedCalls: job.outcome.denied?.length || undefined,
    allEditsDenied: job.outcome.allEditsDenied,
    notice: job.outcome.notice,
    ...relationFields(job),
  };
}

/** Describes on one line what the agent is doing. Returns undefined for an event that is not worth showing. */
export function describeEvent(event: JobEvent): string | undefined {
  switch (event.type) {
    case 'status':
      return event.status;
    case 'text':
      return 'writing';
    case 'tool_use':
      return `${event.tool}: ${event.summary}`;
    case 'denied':
      return `denied ${event.tool}: ${event.summary}`;
    case 'request':
      return `${event.team} waits on request ${event.requestId}: ${event.summary}`;
    case 'settled':
      return `request ${event.requestId}: ${event.decision}, by ${event.by}`;
    case 'notice':
      return event.text;
    case 'tool_result':
      return undefined;
  }
}
