// The differences between agents that speak ACP, the Agent Client Protocol. An unknown agent gets an empty dialect.
import type { SessionConfigOption, ToolCallUpdate } from '@agentclientprotocol/sdk';
import type { Driver, Inspection, PastConversation, StartOptions, ToolCall } from '../agent.ts';
import type { FailureKind } from '../failures.ts';
import type { LocatedProgram } from '../program.ts';

/** All the updates that the agent has sent about one tool call, merged. */
export interface AcpCall extends ToolCallUpdate {
  /** The title in the first update, which later updates may replace. */
  firstTitle?: string;
}

/** How to start one process, and how to interpret what it sends. */
export interface Launch {
  args?: string[];
  env?: Record<string, string>;
  /** `args` or `env` already carry the system prompt, so it need not be sent over the protocol. */
  hasSystemPrompt?: boolean;
  /** `args` or `env` already select the model. */
  hasModel?: boolean;
  /** Picks values for the config options of a conversation that was just opened, by category. */
  chooseOptions?(options: SessionConfigOption[]): { mode?: string; model?: string };
  /** Translates a call into Iris's tool calls. Returns undefined for a tool that the dialect does not know. */
  toToolCalls?(call: AcpCall): ToolCall[] | undefined;
}

export interface Dialect {
  checkMachine?: Driver['checkMachine'];
  /** The variables that the agent needs whenever it is started, even only to list conversations. */
  environment?(): Record<string, string>;
  prepareLaunch?(start: StartOptions): Promise<Launch>;
  /**
   * The arguments in the agent's permission request differ from those of the call itself, which are complete only once
   * the call is in progress.
   */
  asksBeforeArguments?: boolean;
  /** The token counts that the agent reports cover only the turn's last model call. */
  countsOnlyLastModelCall?: boolean;
  /** The agent reports `end_turn` also when the model's last reply was malformed, blocked, empty or broken off. */
  hidesFailedReplies?: boolean;
  /** If a thought announces a retry, returns the kind of failure that caused it. */
  parseRetry?(thought: string): FailureKind | undefined;
  /** For an agent that lacks `session/list`. */
  listConversations?(program: LocatedProgram, limit: number): Promise<PastConversation[]>;
  /** For an agent that lacks `session/fork`. Resolves to false if the original does not exist. */
  copyConversation?(program: LocatedProgram, originalId: string, copyId: string): Promise<boolean>;
  forkArgs?(id: string, program: LocatedProgram): Promise<string[] | undefined>;
  /** Checks the agent's login, without a model call. */
  inspectLogin?(program: LocatedProgram): Promise<Inspection>;
}
