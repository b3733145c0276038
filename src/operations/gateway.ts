import type { Log } from '../base/log.ts';
import type { Call, Peer, Services } from './define.ts';

/** The hub, as an edge sees it. */
export interface Gateway {
  log: Log;
  /** Signs what a client must hand back unchanged. It lasts as long as the hub. */
  secret: Uint8Array;
  /** Throws while the config or the database has a fault. */
  services(): Services;
  /** Never throws: a failure is a reply with `error`. */
  call(call: Call, name: string, args: Record<string, unknown>): Promise<object>;
  /** An MCP client has arrived. */
  greet(peer: Peer): void;
}
