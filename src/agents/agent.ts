import type { Observable } from 'rxjs';
import type { IrisError } from '../base/errors.ts';
import type { Child, Command } from '../hosts/host.ts';
import type { AgentProgram, LocatedProgram } from './program.ts';

/** How a team's agent is set up. When any of this changes, its process is replaced. */
export interface AgentSetup {
  agent: string;
  command: Command;
  /** How its machine is reached, and how it gets back. Empty for this one. */
  route: string;
  model?: string;
  systemPrompt: string;
  permissionMode: 'default' | 'acceptEdits' | 'plan' | 'auto' | 'bypass';
  allowedTools: string[];
  disallowedTools: string[];
  /** The rules that deny a call or require its approval. */
  restrictions: string[];
  readOnly: boolean;
  /** Its jobs have a budget. */
  metered: boolean;
  /** It is to have no tools but Iris's and those of these MCP servers. */
  onlyServers?: string[];
}

/** Every call must pass Iris's screening, whatever the agent's own settings say. */
export const isScreened = ({ restrictions, readOnly, metered }: AgentSetup): boolean =>
  restrictions.length > 0 || readOnly || metered;

export interface Conversation {
  /** For one that is to be begun, a proposal: most agents choose their own. */
  id: string;
  /** Whether to go on with it rather than begin it. */
  resume: boolean;
  /** Begin it as a copy of this one. */
  forkOf?: string;
  /** Its last turn ran on a model that was asked for by name. */
  hadNamedModel: boolean;
  /** What the agent last said that it had cost in all. */
  costTotal: number;
}

export interface ToolCall {
  tool: string;
  input: Record<string, unknown>;
  /** The command, the file or the like, on one line. */
  summary: string;
}

export interface PermissionRequest extends ToolCall {
  /** A question is put to a person, and is no action to allow. */
  kind: 'approval' | 'question';
}

export type Decision = { allow: true; answer?: string } | { allow: false; reason: string };

/** `pass` leaves a call to the agent's own settings, and `ask` has it ask even so. */
export type Screening = 'pass' | 'ask' | { allow: false; reason: string };

export interface TurnResult {
  type: 'result';
  text: string;
  error?: IrisError;
  costUsd?: number;
  costTotal?: number;
  tokens?: { input: number; output: number };
  contextPercent?: number;
  /** Calls that the agent's own rules refused, without asking. */
  refused?: ToolCall[];
}

export type TurnEvent =
  /** A sign of life, and nothing more. */
  | { type: 'activity' }
  | { type: 'text'; text: string }
  | { type: 'tool_use'; id: string; tool: string; summary: string }
  | { type: 'tool_result'; id: string; failed: boolean; summary: string }
  | { type: 'notice'; text: string; about?: 'compaction' }
  | TurnResult;

/** Decides on the calls of one turn. */
export interface PermissionHandler {
  /** `spentUsd` is what the turn has cost so far. */
  screen(call: ToolCall, spentUsd: number | undefined): Promise<Screening>;
  decide(permission: PermissionRequest, withdrawn: AbortSignal): Promise<Decision>;
  /** Both at once, for an agent that cannot be screened but by having it ask about everything. */
  authorize(call: ToolCall, withdrawn: AbortSignal): Promise<Decision>;
}

/** The conversation that a process holds. */
export interface OpenedConversation {
  id: string;
  /** It was to be resumed, but this agent cannot resume. */
  blank?: boolean;
}

/** The protocol side of one running agent. */
export interface Agent {
  /** Settles with no model call. It fails with `ConversationMismatch` when the agent's records differ from ours. */
  ready: Promise<OpenedConversation>;
  /** Sends a message when subscribed to, one at a time. It ends with a result, or fails when the process is gone. */
  turn(prompt: string, gate: PermissionHandler): Observable<TurnEvent>;
  /** Asks that the turn end early. It still ends with a result. */
  interrupt(): void;
  /** Settles when the agent responds, with no model call. */
  ping(): Promise<unknown>;
}

export interface Inspection {
  level: 'ok' | 'warn' | 'fail';
  message: string;
  hint?: string;
}

/** A process's way back to the hub. */
export interface HubEndpoint {
  url: string;
  headers: Record<string, string>;
  /** Writes an MCP config that names the hub as the server `iris`, and gives its path. */
  mcpConfig(): Promise<string>;
}

/** What one process is given. Its token and its files end with it. */
export interface Credentials {
  /** A remote team has none without `enableReverseMcp`. */
  hub?: HubEndpoint;
  /** Writes an owner-only file on the agent's machine, and gives its path. */
  writePrivateFile(name: string, text: string): Promise<string>;
}

export interface StartOptions {
  setup: AgentSetup;
  conversation: Conversation;
  credentials: Credentials;
  launcher: LocatedProgram;
}

export interface PreparedLaunch {
  command: Command;
  connect(child: Child): Agent;
}

/** A conversation in the agent's own records, whoever had it. */
export interface PastConversation {
  id: string;
  updatedAt: number;
  preview?: string;
}

export interface Driver {
  /** The agent saves its running cost total only on a clean exit, so after a SIGKILL the stored total is void. */
  losesCostTotalOnKill?: boolean;
  /** Throws when the agent cannot be held to this set-up. */
  check(setup: AgentSetup, program: AgentProgram): void;
  /** The same, for what only its machine can tell. */
  checkMachine?(setup: AgentSetup, launcher: LocatedProgram): Promise<void>;
  prepare(start: StartOptions): Promise<PreparedLaunch>;
  /** Those of the directory, newest first. Nothing when the agent cannot tell. */
  conversations(launcher: LocatedProgram, limit: number): Promise<PastConversation[] | undefined>;
  /** The arguments with which a person opens a copy of a conversation. Nothing when the agent has none. */
  forkArgs(id: string, launcher: LocatedProgram): Promise<string[] | undefined>;
  /** Its version and login, with no model call. */
  inspect(launcher: LocatedProgram): Promise<Inspection[]>;
}

export class ConversationMismatch extends Error {
  /** True: one that was to be begun is there already. False: one that was to be resumed or copied is not. */
  readonly exists: boolean;

  constructor(exists: boolean) {
    super(exists ? 'The conversation exists already' : 'The conversation does not exist');
    this.exists = exists;
  }
}

export const COMPACTING: TurnEvent = {
  type: 'notice',
  text: 'The agent is compacting its context.',
  about: 'compaction',
};
