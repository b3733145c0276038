// A job as it is stored.
import type { ErrorBody } from '../base/errors.ts';

export const JOB_STATUSES = ['queued', 'running', 'waiting', 'completed', 'failed', 'cancelled'] as const;
export type JobStatus = (typeof JOB_STATUSES)[number];

/** How a caller reached the hub. */
export type Via = 'stdio' | 'http' | 'cli' | 'dashboard' | 'supervisor';

export interface Attachment {
  name: string;
  text: string;
}

/** A job that is done by other jobs, its members. */
export type GroupKind = 'broadcast' | 'dialogue';

/** What a member does for its group. */
export type Role = 'answer' | 'merge' | 'requester' | 'responder';

export type GroupPlan =
  | { kind: 'broadcast'; aggregate?: string }
  | { kind: 'dialogue'; requester: string; responder: string; maxRounds: number };

export interface Question {
  message: string;
  context?: string;
  goal?: string;
  agent?: string;
  fallback?: string[];
  model?: string;
  language?: string;
  attachments?: Attachment[];
  /** The answer is to be JSON, and to match `schema` if that is given. */
  json?: boolean;
  schema?: string;
  cache?: boolean;
  plan?: GroupPlan;
  /** This is the supervisor's answer to a question, and its nth in a row. */
  autoAnswer?: number;
}

export interface Denial {
  tool: string;
  summary: string;
  reason: string;
}

/** One agent's go at a job. */
export interface Attempt {
  agent: string;
  status: Ending['status'];
  error?: ErrorBody;
  duration: number;
  costUsd?: number;
}

/** What an answer ends by asking. */
export interface OpenQuestion {
  text: string;
  confidence: number;
}

export interface Outcome {
  /** Only when there was more than one. */
  attempts?: Attempt[];
  error?: ErrorBody;
  tokens?: { input: number; output: number };
  contextPercent?: number;
  denied?: Denial[];
  changedFiles?: string[];
  /** The answer holds the JSON that was asked for. */
  holdsJson?: boolean;
  parseError?: string;
  /** The answer is that of this other job. */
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
  /** Empty for what no agent runs: a group, or a member that was refused. */
  sessionId: string;
  from: string;
  to: string;
  agent: string;
  via: Via;
  /** The job whose agent sent this one. */
  parentId?: string;
  /** That job's session. */
  callerSession?: string;
  /** The id of the first job of its chain. */
  traceId: string;
  /** The teams from the first caller to this job's own. */
  chain: string[];
  /** A read-only team further up the chain. */
  readOnlyFor?: string;
  budgetUsd?: number;
  /** Tells a repeat of its message. */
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

export interface Ending extends Outcome {
  status: 'completed' | 'failed' | 'cancelled';
  /** Whole when the job completed, else as far as it came. */
  answer: string;
  costUsd?: number;
}

/** A member's end is told by its group's, and the dashboard and the supervisor follow their own jobs. */
export const hasCallerToTell = ({ groupId, via }: Pick<Job, 'groupId' | 'via'>): boolean =>
  !groupId && via !== 'dashboard' && via !== 'supervisor';
