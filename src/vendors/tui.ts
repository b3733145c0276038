// What Iris knows of a vendor's interactive terminal client (TUI), as the caller of its MCP tools. The same program
// also runs with no person at it, under the same name, and then answers dialogs by itself.

/** What a tool call reveals about the client that made it. */
export interface CallOrigin {
  /** The variables that `McpClientFacts` names. Empty over HTTP. */
  variables: Record<string, string | undefined>;
  /** Set over HTTP. */
  userAgent?: string;
  /** The call's `_meta`. */
  meta: Record<string, unknown>;
  /** The process id and the directory of `iris mcp`. */
  pid?: number;
  directory?: string;
}

/** A client's `notifications/cancelled` for a call. */
export interface Cancellation {
  reason: unknown;
  /** How long the call had been open. */
  afterMs: number;
}

/**
 * How a person answers a dialog: with the client's own Accept and Decline buttons, by typing a word, or by choosing
 * from a list.
 */
export type DialogStyle = 'buttons' | 'typed' | 'list';

export interface Tui {
  /** How many rows of a dialog's message it shows in a terminal of 80 by 24. */
  dialogRows: number;
  /** The style in which keys that were typed ahead allow nothing. */
  dialogStyle: DialogStyle;
  /** Whether the call is known to come from the interactive client. */
  isInteractive(origin: CallOrigin): boolean;
  /** Whether the interactive client is known to have cancelled a call because the person pressed Esc. */
  isEsc(cancellation: Cancellation, origin: CallOrigin): boolean;
}
