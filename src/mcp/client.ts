// Describes the MCP client that made a call: what it can show, and whether a person is known to be at it.
import {
  CLIENT_CAPABILITIES_META_KEY,
  CLIENT_INFO_META_KEY,
  type ClientCapabilities,
  type Implementation,
  type Server,
  type ServerContext,
} from '@modelcontextprotocol/server';
import type { Peer } from '../operations/define.ts';
import { vendorOfMcpClient } from '../vendors/facts.ts';
import type { CallOrigin, Cancellation, DialogStyle } from '../vendors/tui.ts';
import { TUIS } from '../vendors/tuis.ts';

export interface McpClient {
  name: string;
  showsDialogs: boolean;
  /**
   * The client speaks protocol version 2026-07-28: it gets a dialog as the call's result, and repeats the call with
   * the response. An older client is sent the dialog as a request while its call stays open.
   */
  isStateless: boolean;
  /** A person is known to be at it. Any other client may dismiss a dialog by itself. */
  isInteractive: boolean;
  dialogRows: number;
  dialogStyle: DialogStyle;
  isEsc(cancellation: Cancellation): boolean;
}

/** Leaves half of a 24-row screen to an unknown client's own frame and choices. */
const DEFAULT_DIALOG_ROWS = 12;

/**
 * From protocol version 2026-07-28, a client describes itself in each request. Older clients do so in the handshake.
 */
export function describeClient(server: Server, { mcpReq, http }: ServerContext, peer: Peer): McpClient {
  const envelope = (mcpReq.envelope ?? {}) as Record<string, unknown>;
  const perRequestCapabilities = envelope[CLIENT_CAPABILITIES_META_KEY] as ClientCapabilities | undefined;
  const { elicitation } = perRequestCapabilities ?? server.getClientCapabilities() ?? {};
  const { name = '' } =
    (envelope[CLIENT_INFO_META_KEY] as Implementation | undefined) ?? server.getClientVersion() ?? {};

  const origin: CallOrigin = {
    variables: peer.clientVariables ?? {},
    userAgent: http?.req?.headers.get('user-agent') ?? undefined,
    meta: mcpReq._meta ?? {},
    pid: peer.pid,
    directory: peer.directory,
  };
  const vendor = vendorOfMcpClient(name);
  const tui = vendor && TUIS[vendor];
  const interactiveTui = peer.kind === 'user' && tui?.isInteractive(origin) ? tui : undefined;
  // A host may accept a form with no fields by itself, so buttons are only for a client with a person at it.
  const safeStyle = tui?.dialogStyle === 'buttons' && !interactiveTui ? undefined : tui?.dialogStyle;
  return {
    name,
    isStateless: perRequestCapabilities !== undefined,
    showsDialogs: elicitation !== undefined && (elicitation.form !== undefined || !elicitation.url),
    isInteractive: interactiveTui !== undefined,
    dialogRows: tui?.dialogRows ?? DEFAULT_DIALOG_ROWS,
    dialogStyle: safeStyle ?? 'list',
    isEsc: (cancellation) => interactiveTui?.isEsc(cancellation, origin) === true,
  };
}
