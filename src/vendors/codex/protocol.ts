// The parts of the protocol of Codex's app-server that Iris reads. `codex app-server generate-ts` prints all of it.

export interface FileChange {
  path: string;
  kind: { type: 'add' | 'delete' | 'update'; move_path?: string | null };
  /** For an added or deleted file, this is the file's whole text. */
  diff: string;
}

/** One step of a turn, such as a message, a command or a change to files. */
export interface Item {
  type: string;
  id: string;
  status?: string;
  text?: string;
  /** Of a message. Only OpenAI's own models have it. */
  phase?: 'commentary' | 'final_answer' | null;
  /** Set on a message that asks the user something, without waiting for the answer. */
  questions?: unknown[] | null;
  command?: string;
  cwd?: string;
  aggregatedOutput?: string | null;
  changes?: FileChange[];
  server?: string;
  tool?: string;
  arguments?: unknown;
  query?: string;
  path?: string;
  error?: { message: string } | null;
}

export interface ListedThread {
  id: string;
  preview: string;
  /** In whole seconds. */
  updatedAt: number;
  /** The rollout file, which holds the thread's history. */
  path: string | null;
}

export interface TurnError {
  message: string;
  additionalDetails?: string | null;
  codexErrorInfo?: string | Record<string, { httpStatusCode?: number | null }> | null;
}

export interface Tokens {
  inputTokens: number;
  outputTokens: number;
  totalTokens: number;
}

export interface TokenUsage {
  /** The thread's running total. */
  total: Tokens;
  /** The latest model call. */
  last: Tokens;
  modelContextWindow: number | null;
}

export interface TurnState {
  id: string;
  status: string;
  error?: TurnError | null;
}

interface RateLimitWindow {
  usedPercent: number;
  /** In Unix seconds. */
  resetsAt: number | null;
}

export interface RateLimits {
  primary?: RateLimitWindow | null;
  secondary?: RateLimitWindow | null;
}

/** The parameters of all notifications and requests in one type. Each method has only some of the fields. */
export interface Params {
  threadId?: string;
  turnId?: string;
  itemId?: string;
  requestId?: string | number;
  item?: Item;
  delta?: string;
  turn?: TurnState;
  error?: TurnError;
  willRetry?: boolean;
  tokenUsage?: TokenUsage;
  rateLimits?: RateLimits;
  kind?: string;
  command?: string | null;
  cwd?: string | null;
  reason?: string | null;
  questions?: { id: string; question: string }[];
  serverName?: string;
  message?: string;
  requestedSchema?: unknown;
  url?: string;
  _meta?: { codex_approval_kind?: string; tool_name?: string; tool_params?: unknown } | null;
}

export interface Message {
  id?: string | number;
  method?: string;
  params?: Params;
  result?: unknown;
  error?: { message: string };
}

/** The result of `config/read`. */
export interface Settings {
  config: {
    model?: string | null;
    developer_instructions?: string | null;
    mcp_servers?: Record<string, { enabled?: boolean; tools?: Record<string, unknown> }> | null;
  };
  layers?: { name: { file?: string; dotCodexFolder?: string }; disabledReason?: string | null }[] | null;
}

/** The result of `account/read`. */
export interface Account {
  account: { type: string; planType?: string } | null;
  requiresOpenaiAuth: boolean;
}
