// What ACP does not say. Iris's plugin for opencode sends it on the same connection, as `_iris/report` notifications.
import type { Ending } from '../answer.ts';
import type { MissingServer } from '../mcp-servers.ts';

export const REPORT_METHOD = '_iris/report';

export interface ReportedCall {
  tool: string;
  args: unknown;
}

export type Report =
  /** What became of one of the model's messages. */
  | { type: 'message'; messageId: string; state: Ending | 'restarted' }
  | { type: 'retry'; reason: string; delayMs: number }
  /** The calls that are about to run under this id. There are several if the provider repeats an id within a message. */
  | { type: 'calls'; toolCallId: string; calls: ReportedCall[] }
  /** The agent will not run this call, whatever Iris says, because another call was denied. */
  | { type: 'dropped'; toolCallId: string }
  | { type: 'servers'; missing: MissingServer[] };
