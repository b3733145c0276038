// What differs from one ACP agent to the next. An agent that Iris does not know has none of it.
import type { SessionConfigOption, ToolCallUpdate } from '@agentclientprotocol/sdk';
import type { Driver, Inspection, PastConversation, StartOptions, ToolCall } from '../agent.ts';
import type { FailureKind } from '../failures.ts';
import type { LocatedProgram } from '../program.ts';

/** All that has been said of one call. */
export interface SeenCall extends ToolCallUpdate {
  firstTitle?: string;
}

/** How one process is started, and read. */
export interface Launch {
  args?: string[];
  env?: Record<string, string>;
  /** These give it the system prompt, or the model, so the protocol need not. */
  hasSystemPrompt?: boolean;
  hasModel?: boolean;
  /** The values to give the open conversation's options, by category. */
  choose?(options: SessionConfigOption[]): { mode?: string; model?: string };
  /** What a call stands for. Nothing, for a tool that it does not know. */
  callsOf?(call: SeenCall): ToolCall[] | undefined;
}

export interface Dialect {
  checkMachine?: Driver['checkMachine'];
  /** What it needs whenever it is started. */
  environment?(): Record<string, string>;
  launch?(start: StartOptions): Promise<Launch>;
  /** A request for permission holds other arguments than its call, whose own are whole only once it is in progress. */
  asksEarly?: boolean;
  /** Its tokens are those of the turn's last model call only. */
  countsLastCall?: boolean;
  /** The failure that a thought reports a retry for. */
  retryIn?(thought: string): FailureKind | undefined;
  /** For an agent that lacks `session/list`, or `session/fork`. `copy` says whether there was an original. */
  conversations?(launcher: LocatedProgram, limit: number): Promise<PastConversation[]>;
  copy?(launcher: LocatedProgram, original: string, id: string): Promise<boolean>;
  forkArgs?(id: string, launcher: LocatedProgram): Promise<string[] | undefined>;
  /** Whether it could log in, with no model call. */
  login?(launcher: LocatedProgram): Promise<Inspection>;
}
