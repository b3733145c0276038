// The types of a stored job. Most fields are SQL aliases or keys of stored JSON, so their names must not change.
import type { ErrorBody } from '../base/errors.ts';
import type { Team } from '../config/types.ts';

export const JOB_STATUSES = ['queued', 'running', 'waiting', 'completed', 'failed', 'cancelled'] as const;
export type JobStatus = (typeof JOB_STATUSES)[number];

/** How a caller reached the hub. */
export type Via = 'stdio' | 'http' | 'cli' | 'dashboard' | 'supervisor';

export interface Attachment {
  name: string;
  text: string;
}

/** A group is a job that has no agent of its own. Its work is done by other jobs, its members. */
export type GroupKind = 'broadcast' | 'dialogue';

/** What a member does for its group. */
export type Role = 'answer' | 'merge' | 'requester' | 'responder';

export type GroupPlan =
  | { kind: 'broadcast'; aggregate?: string; newSessions?: boolean }
  | { kind: 'dialogue'; requester: string; responder: string; maxRounds: number };

/** What a job inherits from the job that sent it, and passes on to all that it delegates, at any depth. */
export interface JobScope {
  /** The read-only team that the work is done for. Such a team must not get files written by asking another. */
  readOnlyFor?: string;
  /** Set when that team is not read-only itself, but asked for a read-only job. */
  readOnlyOnRequest?: true;
}

export const JOB_OPTION_NAMES = ['agent', 'fallback', 'model', 'language'] as const;

/** The team's settings that a caller may override for one job. A follow-up to that job keeps them. */
export type JobOptions = Partial<Pick<Team, (typeof JOB_OPTION_NAMES)[number]>>;

/** Copies the options out of a larger object. */
export function pickJobOptions(source: JobOptions): JobOptions {
  return Object.fromEntries(JOB_OPTION_NAMES.map((name) => [name, source[name]]));
}

/** What a job was asked to do. It is stored as JSON, so its field names are part of the database's format. */
export interface JobInput extends JobOptions {
  message: string;
  context?: string;
  goal?: string;
  attachments?: Attachment[];
  /** The answer must be JSON, and must match `schema` if there is one. */
  json?: boolean;
  schema?: string;
  cache?: boolean;
  plan?: GroupPlan;
  /** Tells apart the clients that call as one team, such as two windows in one project. */
  window?: string;
  /** Set when the message is the supervisor's answer to a question. Counts such answers in a row. */
  autoAnswer?: number;
}

export interface Denial {
  tool: string;
  summary: string;
  reason: string;
}

/** One agent's attempt at a job. */
export interface Attempt {
  agent: string;
  status: JobResult['status'];
  error?: ErrorBody;
  duration: number;
  costUsd?: number;
}

/** A question that an agent asks at the end of its answer. */
export interface OpenQuestion {
  text: string;
  confidence: number;
}

/** How many names `changedFiles` has at most. */
export const MAX_CHANGED_FILES = 200;

/** The size of a job's diff. `added` and `removed` count lines. */
export interface DiffStat {
  files: number;
  added: number;
  removed: number;
}

export interface Outcome {
  /** Set only when more than one agent tried the job. */
  attempts?: Attempt[];
  error?: ErrorBody;
  /** The model's provider refused the prompt, for its length or its content. */
  wasRefused?: true;
  tokens?: { input: number; output: number };
  contextPercent?: number;
  denied?: Denial[];
  /** The job completed, but every edit that it tried was denied. */
  allEditsDenied?: true;
  changedFiles?: string[];
  /** Set when the job has a diff, which can be shown and undone. */
  diffStat?: DiffStat;
  /** The job's work has been undone, and not redone since. */
  isUndone?: true;
  /** The answer contains the JSON that was asked for. */
  holdsJson?: boolean;
  parseError?: string;
  /** The id of the job whose answer was reused. */
  cachedFrom?: string;
  question?: OpenQuestion;
  notice?: string;
  /** The start of the answer. */
  preview?: string;
}

export type JobEventBody =
  | { type: 'status'; status: JobStatus }
  | { type: 'text'; text: string }
  | { type: 'tool_use'; id: string; tool: string; summary: string }
  | { type: 'tool_result'; id: string; failed: boolean; summary: string }
  | ({ type: 'denied' } & Denial)
  | { type: 'request'; requestId: string; team: string; summary: string }
  | { type: 'settled'; requestId: string; team: string; summary: string; decision: string; by: string }
  | { type: 'notice'; text: string; about?: 'compaction' | 'context'; percent?: number };

export type JobEvent = JobEventBody & { at: number };

export interface Job {
  /** The order of arrival. */
  seq: number;
  id: string;
  kind?: GroupKind;
  groupId?: string;
  role?: Role;
  /** Empty for a job that no agent runs: a group, or a member that was refused. */
  sessionId: string;
  from: string;
  to: string;
  agent: string;
  via: Via;
  /** The job whose agent sent this one. */
  parentId?: string;
  /** The parent job's session. */
  callerSession?: string;
  /** The id of the root job, which started the chain of delegated jobs. */
  traceId: string;
  /** The teams from the first caller to this job's own. */
  chain: string[];
  scope: JobScope;
  budgetUsd?: number;
  /** A hash of the message, used to detect repeats within a chain. */
  digest: string;
  status: JobStatus;
  /** The start of the message. */
  preview: string;
  outcome: Outcome;
  costUsd?: number;
  createdAt: number;
  startedAt?: number;
  endedAt?: number;
}

export interface JobResult extends Outcome {
  status: 'completed' | 'failed' | 'cancelled';
  /** The whole answer if the job completed, otherwise the text so far. */
  answer: string;
  costUsd?: number;
}

/**
 * Whether the caller must be told when the job ends. A member is reported as part of its group, and the dashboard and
 * the supervisor follow their own jobs.
 */
export const shouldNotifyCaller = ({ groupId, via }: Pick<Job, 'groupId' | 'via'>): boolean =>
  !groupId && via !== 'dashboard' && via !== 'supervisor';
