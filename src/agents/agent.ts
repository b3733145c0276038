// The interfaces between the hub and a coding agent, whatever its protocol. A `Driver` says how to start the agent's
// process, and the `Agent` that it returns sends messages to that process and turns its output into `TurnEvent`s.
import type { Observable } from 'rxjs';
import type { FileReader } from '../base/disk.ts';
import type { IrisError } from '../base/errors.ts';
import type { Child, Command } from '../hosts/host.ts';
import type { AgentProgram, LocatedProgram } from './program.ts';
import type { StartupFiles } from './startup-files.ts';

/** How a team's agent is set up. When any of this changes, its process is replaced. */
export interface AgentSetup {
  agent: string;
  command: Command;
  /** The serialized settings for reaching the agent's machine, and the hub from there. Empty for a local agent. */
  route: string;
  model?: string;
  systemPrompt: string;
  permissionMode: 'default' | 'acceptEdits' | 'plan' | 'auto' | 'bypass';
  allowedTools: string[];
  disallowedTools: string[];
  /** The rules that deny a call or require its approval. */
  restrictions: string[];
  readOnly: boolean;
  /** The agent's jobs have a budget. */
  metered: boolean;
  /** If set, the agent may have only Iris's tools and those of these MCP servers. */
  onlyServers?: string[];
}

/** Whether Iris must screen (check against the policy) every tool call, whatever the agent's own settings say. */
export const isScreened = ({ restrictions, readOnly, metered }: AgentSetup): boolean =>
  restrictions.length > 0 || readOnly || metered;

export interface Conversation {
  /** For a new conversation this is only a proposal, because most agents choose their own id. */
  id: string;
  /** Whether to continue the conversation rather than start it. */
  resume: boolean;
  /** Start it as a copy of the conversation with this id. */
  forkOf?: string;
  /** The last turn ran on an explicitly requested model. */
  hadNamedModel: boolean;
  /** The conversation's total cost in USD, as the agent last reported it. */
  costTotal: number;
}

export interface ToolCall {
  tool: string;
  input: Record<string, unknown>;
  /** The call's main argument, such as its command or file, on one line. */
  summary: string;
  /** For a search: the agent itself leaves out the files in its `disallowedTools`. */
  skipsDeniedFiles?: boolean;
  /** For a skill: this agent's skills cannot run commands or change its settings. */
  loadsOnlyText?: boolean;
}

export interface PermissionRequest extends ToolCall {
  /** An approval asks to allow an action. A question asks for an answer instead. */
  kind: 'approval' | 'question';
}

export type Decision = { allow: true; answer?: string } | { allow: false; reason: string };

/** `pass` leaves a call to the agent's own settings. `ask` makes the agent ask permission even if those allow it. */
export type Screening = 'pass' | 'ask' | { allow: false; reason: string };

export interface TurnResult {
  type: 'result';
  text: string;
  error?: IrisError;
  /** Something that the caller should know about the answer. */
  notice?: string;
  /** A question that the agent put to the caller without waiting for the answer. */
  question?: string;
  costUsd?: number;
  costTotal?: number;
  tokens?: { input: number; output: number };
  contextPercent?: number;
  /** Calls that the agent's own rules refused, without asking. */
  refused?: ToolCall[];
}

/**
 * `auth`: the login was refused. `limit`: a rate limit or a quota. `unavailable`: the provider is overloaded, failing or
 * out of reach. `too_long`: the prompt does not fit the model. `rejected`: the provider refused something else in it.
 */
export type FailureKind = 'auth' | 'limit' | 'unavailable' | 'too_long' | 'rejected' | 'other';

/** A model call has failed, and the agent is going to make it again. */
export interface Retry {
  type: 'retry';
  kind: FailureKind;
  reason: string;
  /** How long the agent will wait first, if it says so. */
  delayMs?: number;
}

export type TurnEvent =
  /** Shows that the agent is still working. With `isQuietWork`, it will say nothing until that work is done. */
  | { type: 'activity'; isQuietWork?: boolean }
  | { type: 'text'; text: string }
  /** One use of a tool may be several `calls`, as a patch is for its files. */
  | { type: 'tool_use'; id: string; tool: string; summary: string; calls: ToolCall[] }
  | { type: 'tool_result'; id: string; failed: boolean; summary: string }
  | { type: 'notice'; text: string; about?: 'compaction' }
  /** Something about the agent's set-up that the caller should know, for the `notice` of the reply. */
  | { type: 'warning'; text: string }
  | Retry
  | TurnResult;

/** Decides on the tool calls of one turn. A `withdrawn` signal aborts when the agent takes its request back. */
export interface PermissionHandler {
  /** Checks a call before the agent's own settings apply. `spentUsd` is what the turn has cost so far. */
  screen(call: ToolCall, spentUsd: number | undefined): Promise<Screening>;
  /** Answers the agent's request for permission, or its question. */
  decide(permission: PermissionRequest, withdrawn: AbortSignal): Promise<Decision>;
  /** Screens and decides in one step, for an agent that can be screened only by making it ask about every call. */
  authorize(call: ToolCall, withdrawn: AbortSignal): Promise<Decision>;
  /** Puts an MCP server's confirmation or form to someone. No allow rule answers for them. */
  confirm(permission: PermissionRequest, withdrawn: AbortSignal): Promise<Decision>;
  /** Records a call that was not run, for a reason other than the team's policy. */
  recordNotRun(call: ToolCall, reason: string): Promise<void>;
}

/** The conversation that an agent's process has open. */
export interface OpenedConversation {
  id: string;
  /** A resume was requested, but the agent cannot resume, so the conversation starts empty. */
  blank?: boolean;
  /** The agent's own settings may let it change files without Iris hearing of it first. */
  mayActUnasked?: boolean;
}

/** The protocol side of one running agent. */
export interface Agent {
  /** Resolves without a model call. Rejects with `ConversationMismatch` when the agent's records differ from Iris's. */
  ready: Promise<OpenedConversation>;
  /**
   * Sends the prompt when subscribed to. Only one turn may run at a time. The stream ends with a result, or fails when
   * the process is gone.
   */
  turn(prompt: string, permissions: PermissionHandler): Observable<TurnEvent>;
  /** Asks the agent to end its turn early. The turn still ends with a result. */
  interrupt(): void;
  /** Resolves when the agent responds. It makes no model call. */
  ping(): Promise<unknown>;
}

/** One finding of a health check, as `iris doctor` prints it. */
export interface Inspection {
  level: 'ok' | 'warn' | 'fail';
  message: string;
  hint?: string;
}

/** How an agent's process reaches the hub. */
export interface HubEndpoint {
  url: string;
  headers: Record<string, string>;
  /** Writes an MCP config that names the hub as the server `iris`, and returns its path. */
  mcpConfig(): Promise<string>;
}

/** The token and private files of one process. They last only as long as that process. */
export interface Credentials {
  /** Absent for a remote team without `enableReverseMcp`. */
  hub?: HubEndpoint;
  /** Writes an owner-only file on the agent's machine, and returns its path. */
  writePrivateFile(name: string, text: string): Promise<string>;
}

export interface StartOptions {
  setup: AgentSetup;
  conversation: Conversation;
  credentials: Credentials;
  program: LocatedProgram;
}

export interface PreparedLaunch {
  command: Command;
  connect(child: Child): Agent;
}

/** A conversation in the agent's own records, whether Iris or a person started it. */
export interface PastConversation {
  id: string;
  updatedAt: number;
  preview?: string;
}

export interface Driver {
  /** The agent saves its running cost total only on a clean exit, so after a SIGKILL the stored total is invalid. */
  losesCostTotalOnKill?: boolean;
  /** Throws when this set-up cannot be enforced on the agent. */
  check(setup: AgentSetup, program: AgentProgram): void;
  /** Like `check`, for problems that can be found only on the agent's machine. */
  checkMachine?(setup: AgentSetup, program: LocatedProgram): Promise<void>;
  prepare(start: StartOptions): Promise<PreparedLaunch>;
  /** When one of these files changes, a warm process is replaced before its next job. */
  listStartupFiles(program: LocatedProgram, reader: FileReader): StartupFiles;
  /** Called when the agent was not ready in time. Returns the cause, if it can be found. */
  explainSlowStart?(program: LocatedProgram): Promise<string | undefined>;
  /** Lists the conversations of the program's directory, newest first. Undefined when the agent cannot list them. */
  listConversations(program: LocatedProgram, limit: number): Promise<PastConversation[] | undefined>;
  /** The arguments with which a person opens a copy of a conversation. Undefined when the agent cannot do that. */
  forkArgs(id: string, program: LocatedProgram): Promise<string[] | undefined>;
  /** Checks the agent's version and login, without a model call. */
  inspect(program: LocatedProgram): Promise<Inspection[]>;
}

/** Iris and the agent disagree on whether a conversation exists. */
export class ConversationMismatch extends Error {
  /** True if a conversation to start already exists. False if a conversation to resume or copy does not. */
  readonly exists: boolean;

  constructor(exists: boolean) {
    super(exists ? 'The conversation exists already' : 'The conversation does not exist');
    this.exists = exists;
  }
}

export const COMPACTION_NOTICE: TurnEvent = {
  type: 'notice',
  text: 'The agent is compacting its context.',
  about: 'compaction',
};
