// The differences between agents that speak ACP, the Agent Client Protocol. An unknown agent gets an empty dialect.
import type { SessionConfigOption, ToolCallUpdate } from '@agentclientprotocol/sdk';
import type { Driver, Inspection, PastConversation, Retry, StartOptions, ToolCall } from '../agent.ts';
import type { MissingServer } from '../mcp-servers.ts';
import type { LocatedProgram } from '../program.ts';

/** All the updates that the agent has sent about one tool call, merged. */
export interface AcpCall extends ToolCallUpdate {
  /** The title in the first update, which later updates may replace. */
  firstTitle?: string;
}

export interface OptionChoice {
  mode?: string;
  model?: string;
  /** For the `notice` of each job. */
  warning?: string;
  mayActUnasked?: boolean;
}

/** How to start one process, and how to interpret what it sends. */
export interface Launch {
  args?: string[];
  env?: Record<string, string>;
  /** `args` or `env` already carry the system prompt, so it need not be sent over the protocol. */
  hasSystemPrompt?: boolean;
  /** `args` or `env` already select the model. */
  hasModel?: boolean;
  /** False when the agent is known to ask about every call that can change a file. */
  mayActUnasked?: boolean;
  /** Picks values for the config options of a conversation that was just opened, by category. */
  chooseOptions?(options: SessionConfigOption[]): OptionChoice;
  /** Called once the conversation is open. */
  findMissingServers?(): Promise<MissingServer[]>;
  /** Translates a call into Iris's tool calls. Returns undefined for a tool that the dialect does not know. */
  toToolCalls?(call: AcpCall): ToolCall[] | undefined;
}

/** The connection to a running agent. */
export interface Requester {
  request<Result>(method: string, params: object): Promise<Result>;
}

export interface Dialect {
  checkMachine?: Driver['checkMachine'];
  listStartupFiles?: Driver['listStartupFiles'];
  explainSlowStart?: Driver['explainSlowStart'];
  /** The variables that the agent needs whenever it is started, even only to list conversations. */
  environment?(): Record<string, string>;
  prepareLaunch?(start: StartOptions): Promise<Launch>;
  /** A `pending` call has only placeholders for its arguments. */
  hasLateArguments?: boolean;
  /** Matches the text with which the agent says that its mode has changed. It is then put back in `mode` for the next job. */
  modeChange?: { text: RegExp; mode: string };
  /** The token counts that the agent reports cover only the turn's last model call. */
  countsOnlyLastModelCall?: boolean;
  /** The agent reports `end_turn` also when the model's last reply was malformed, blocked, empty or broken off. */
  hidesFailedReplies?: boolean;
  /** Returns undefined unless the thought announces a retry. */
  parseRetry?(thought: string): Retry | undefined;
  /** Matches a line that the agent prints when it wants a person to log in, and then waits for ever. */
  loginPrompt?: RegExp;
  /** For an agent that lacks `session/list`. */
  listConversations?(program: LocatedProgram, limit: number): Promise<PastConversation[]>;
  /** For an agent that lacks `session/fork`. Resolves to false if the original does not exist. */
  copyConversation?(program: LocatedProgram, originalId: string, copyId: string): Promise<boolean>;
  forkArgs?(id: string, program: LocatedProgram): Promise<string[] | undefined>;
  /** Checks the agent's login and model, without a model call. */
  inspect?(program: LocatedProgram, peer: Requester): Promise<Inspection[]>;
}
