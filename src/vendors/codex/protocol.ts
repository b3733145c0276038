// The parts of the protocol of Codex's app-server that Iris reads. `codex app-server generate-ts` prints all of it.

export interface Change {
  path: string;
  kind: { type: 'add' | 'delete' | 'update'; move_path?: string | null };
  /** For a file that is added or deleted, its text. */
  diff: string;
}

export interface Item {
  type: string;
  id: string;
  status?: string;
  text?: string;
  command?: string;
  cwd?: string;
  aggregatedOutput?: string | null;
  changes?: Change[];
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

/** Those of all notifications and requests in one, since each is read only for its own method. */
export interface Params {
  threadId?: string;
  turnId?: string;
  itemId?: string;
  requestId?: string | number;
  item?: Item;
  delta?: string;
  turn?: { id: string; status: string; error?: TurnError | null };
  error?: TurnError;
  willRetry?: boolean;
  tokenUsage?: { total: Tokens; last: Tokens; modelContextWindow: number | null };
  rateLimits?: Partial<Record<'primary' | 'secondary', { usedPercent: number; resetsAt: number | null } | null>>;
  kind?: string;
  command?: string | null;
  cwd?: string | null;
  reason?: string | null;
  questions?: { id: string; question: string }[];
  serverName?: string;
  _meta?: { codex_approval_kind?: string; tool_name?: string; tool_params?: unknown } | null;
}

export interface Message {
  id?: string | number;
  method?: string;
  params?: Params;
  result?: unknown;
  error?: { message: string };
}

export interface Settings {
  config: {
    model?: string | null;
    developer_instructions?: string | null;
    mcp_servers?: Record<string, { tools?: Record<string, unknown> }> | null;
  };
  layers?: { name: { file?: string; dotCodexFolder?: string }; disabledReason?: string | null }[] | null;
}

export interface Account {
  account: { type: string; planType?: string } | null;
  requiresOpenaiAuth: boolean;
}
