import type { Observable } from 'rxjs';
import type { IrisError } from '../base/errors.ts';
import type { Child, Command } from '../hosts/host.ts';

/** How a team's agent is set up. When any of this changes, its process is replaced. */
export interface Setup {
  command: Command;
  model?: string;
  systemPrompt: string;
  permissionMode: 'default' | 'acceptEdits' | 'plan' | 'auto' | 'bypass';
  allowedTools: string[];
  disallowedTools: string[];
  /** Every call must pass `Gate.screen`, whatever the agent's own settings say. */
  screened: boolean;
}

export interface Conversation {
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

export interface Permission extends ToolCall {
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
  | { type: 'notice'; text: string }
  | TurnResult;

/** Decides on the calls of one turn. */
export interface Gate {
  /** `spentUsd` is what the turn has cost so far. */
  screen(call: ToolCall, spentUsd: number | undefined): Promise<Screening>;
  decide(permission: Permission, withdrawn: AbortSignal): Promise<Decision>;
}

/** The protocol side of one running agent. */
export interface Agent {
  /** Settles with no model call. It fails with `ConversationMismatch` when the agent's records differ from ours. */
  ready: Promise<void>;
  /** Sends a message when subscribed to, one at a time. It ends with a result, or fails when the process is gone. */
  turn(prompt: string, gate: Gate): Observable<TurnEvent>;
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

/** Runs the agent's command once with these arguments, and gives its stdout. */
export type Inspect = (args: string[], env?: Record<string, string>) => Promise<string>;

export interface Driver {
  /** `mcpConfig` is a file that names the hub as the server `iris`. */
  command(setup: Setup, conversation: Conversation, mcpConfig: string): Command;
  connect(child: Child, setup: Setup, conversation: Conversation): Agent;
  /** The id of the newest conversation that anyone has had in the directory. */
  latestConversation(command: Command): string | undefined;
  /** Its version and login, for `iris doctor`. */
  inspect(run: Inspect): Promise<Inspection[]>;
}

export class ConversationMismatch extends Error {
  /** True: one that was to be begun is there already. False: one that was to be resumed or copied is not. */
  readonly exists: boolean;

  constructor(exists: boolean) {
    super(exists ? 'The conversation exists already' : 'The conversation does not exist');
    this.exists = exists;
  }
}
