// The parts of Claude Code's stream-json that Iris reads. Other fields and other types of message are ignored.
import type { AgentSetup } from '../../agents/agent.ts';

export interface Usage {
  input_tokens?: number;
  output_tokens?: number;
  cache_creation_input_tokens?: number;
  cache_read_input_tokens?: number;
}

export interface Block {
  type: string;
  text?: string;
  id?: string;
  name?: string;
  input?: Record<string, unknown>;
  tool_use_id?: string;
  is_error?: boolean;
  content?: string | Block[];
}

export interface ResultMessage {
  type: 'result';
  subtype?: string;
  is_error?: boolean;
  result?: string;
  errors?: string[];
  terminal_reason?: string;
  api_error_status?: number | null;
  /** Set when the turn was started by something other than a message from Iris. */
  origin?: unknown;
  user_message_uuid?: string;
  user_message_uuids?: string[];
  usage?: Usage;
  permission_denials?: { tool_name: string; tool_use_id: string; tool_input?: Record<string, unknown> }[];
  total_cost_usd?: number;
  model_usage_since_last_result?: Record<string, { costUSD?: number }>;
}

export interface ChatMessage {
  type: 'assistant' | 'user';
  message?: { id?: string; content?: string | Block[]; usage?: Usage; stop_reason?: string | null };
  /** Set in a subagent's messages. */
  parent_tool_use_id?: string | null;
  /** The kind of API failure that the text reports. */
  error?: string;
}

export interface StreamMessage {
  type: 'stream_event';
  parent_tool_use_id?: string | null;
  event?: {
    type: string;
    message?: { id?: string };
    delta?: { type?: string; text?: string; stop_reason?: string | null };
    usage?: Usage;
  };
  /** After a broken stream: the blocks that will be asked for again. */
  abandoned_blocks?: { api_message_id: string; from_block_index: number };
}

export interface ControlRequest {
  type: 'control_request';
  request_id: string;
  request?: {
    subtype: string;
    tool_name?: string;
    tool_use_id?: string;
    input?: Record<string, unknown>;
    callback_id?: string;
    /** These four belong to an elicitation. */
    mcp_server_name?: string;
    message?: string;
    requested_schema?: unknown;
    url?: string;
  };
}

export interface ControlResponse {
  type: 'control_response';
  response?: { subtype: string; request_id: string; response?: Record<string, unknown>; error?: string };
}

export interface SystemMessage {
  type: 'system';
  subtype?: string;
  status?: string;
  retry_delay_ms?: number;
  error_status?: number | null;
  error?: string;
  content?: string;
  /** Sent at the start of each turn, and whenever the mode changes. */
  permissionMode?: string;
  mcp_servers?: { name: string; status: string; source?: string }[];
  /** A hook has ended the turn, for the reason in `content`. */
  prevent_continuation?: boolean;
  prompt_submit_outcome?: { reason?: string };
}

export type Message =
  | ResultMessage
  | ChatMessage
  | StreamMessage
  | ControlRequest
  | ControlResponse
  | SystemMessage
  | { type: 'rate_limit_event'; rate_limit_info?: { status?: string; resetsAt?: number } }
  | { type: 'control_cancel_request'; request_id: string }
  | { type: 'command_lifecycle' };

export const toClaudeMode = (mode: AgentSetup['permissionMode']): string =>
  mode === 'bypass' ? 'bypassPermissions' : mode;
