// The hub's end of its socket, where pipes and commands connect.
import { once } from 'node:events';
import { chmodSync, existsSync, rmSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { settlesWithin } from '../base/async.ts';
import { errorBody } from '../base/errors.ts';
import { jsonLine, parseRecord } from '../base/json.ts';
import { LIMITS } from '../base/limits.ts';
import { splitLines } from '../base/lines.ts';
import { privateDirectory } from '../base/private.ts';
import type { Control, Farewell, Hello, HubLine, Request, Watch, Welcome } from '../link/protocol.ts';
import { notForDelegated } from '../link/request.ts';
import { serveMcpLines } from '../mcp/stream.ts';
import type { Call, Peer } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { serveWatch } from './watch.ts';

export interface Admission {
  welcome: Welcome;
  peer: Peer;
}

export interface SocketHost extends Gateway {
  /** Nothing, when the hub is making way for the client's newer copy. */
  admit(hello: Hello): Admission | undefined;
  control(command: Control, peer: Peer): Promise<object>;
}

const hasFile = process.platform !== 'win32';
const FLUSH_MS = 1000;

const say = (socket: Socket, line: HubLine): void => void (socket.writable && socket.write(jsonLine(line)));

function watch(hub: SocketHost, { kind }: Peer, wish: Watch, socket: Socket): void {
  try {
    if (kind === 'delegated') throw notForDelegated('watch');
    serveWatch(hub.services(), wish, socket);
  } catch (error) {
    say(socket, { reply: { error: errorBody(error) } });
  }
}

function serveCommand(hub: SocketHost, peer: Peer, socket: Socket): (line: string) => Promise<void> {
  const gone = new AbortController();
  socket.on('close', () => gone.abort());
  const call: Call = {
    peer,
    maxWaitMs: 0,
    signal: gone.signal,
    onWait: (jobId) => say(socket, { jobId }),
    onEvent: (event) => say(socket, { event }),
  };
  return async (line) => {
    const request = (parseRecord(line) ?? {}) as Request;
    if ('watch' in request) return watch(hub, peer, request.watch, socket);
    const reply =
      'control' in request
        ? hub.control(request.control, peer)
        : hub.call(call, String(request.operation), request.input ?? {});
    say(socket, { reply: await reply });
  };
}

export class SocketEdge {
  readonly #hub: SocketHost;
  readonly #path: string;
  readonly #sockets = new Set<Socket>();
  #server: Server | undefined;
  #deaf = false;

  constructor(hub: SocketHost, path: string) {
    this.#hub = hub;
    this.#path = path;
  }

  get clients(): number {
    return this.#sockets.size;
  }

  /** Also puts the socket back when something has removed it, as the cleaners of /tmp do. */
  async listen(): Promise<void> {
    if (this.#server && (!hasFile || existsSync(this.#path))) return;
    this.#server?.close();
    if (hasFile) {
      privateDirectory(dirname(this.#path));
      // Only the lock's holder comes here, so a file that is in the way belongs to a dead hub.
      rmSync(this.#path, { force: true });
    }
    this.#server = createServer((socket) => this.#accept(socket)).listen(this.#path);
    await once(this.#server, 'listening');
    if (hasFile) chmodSync(this.#path, 0o600);
  }

  /** Takes no more connections or requests. Replies still go out. */
  stopListening(): void {
    this.#deaf = true;
    this.#server?.close();
  }

  async close(goodbye: Farewell): Promise<void> {
    const flushed = [...this.#sockets].map(
      (socket) => new Promise<void>((resolve) => socket.end(jsonLine({ goodbye }), resolve)),
    );
    await settlesWithin(Promise.all(flushed), FLUSH_MS);
  }

  #accept(socket: Socket): void {
    this.#sockets.add(socket);
    let onLine = (line: string): unknown => {
      const hello = parseRecord(line) as Hello | undefined;
      const admission = typeof hello?.directory === 'string' && this.#hub.admit(hello);
      onLine = admission ? this.#serve(socket, admission) : () => {};
      return admission || socket.destroy();
    };
    const lines = splitLines({
      maxBytes: LIMITS.requestBytes,
      onLine: (line) => this.#deaf || onLine(line),
      onOverflow: () => socket.destroy(),
    });
    socket.on('data', lines.push);
    socket.on('error', () => socket.destroy()).on('close', () => this.#sockets.delete(socket));
  }

  #serve(socket: Socket, { welcome, peer }: Admission): (line: string) => unknown {
    say(socket, { welcome });
    if (peer.via === 'cli') return serveCommand(this.#hub, peer, socket);
    const mcp = serveMcpLines(this.#hub, peer, socket);
    socket.on('close', mcp.close);
    this.#hub.greet(peer);
    return mcp.receive;
  }
}
