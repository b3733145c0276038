import type { Log } from '../base/log.ts';
import type { Call, Peer, Services } from './define.ts';

/** The hub, as an entry point (the socket, HTTP or the dashboard) sees it. */
export interface Gateway {
  log: Log;
  /** The key for signing state that a client must send back unchanged. */
  readonly secret: string;
  /** Throws while the config or the database has an error. */
  services(): Services;
  /** Runs an operation. Never throws: a failure is a reply with `error`. */
  call(call: Call, name: string, args: Record<string, unknown>): Promise<object>;
  /** Called when an MCP client connects. */
  onMcpConnect(peer: Peer): void;
}
