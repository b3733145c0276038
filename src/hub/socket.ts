// The server side of the hub's socket, which `iris mcp` and the other commands connect to.
import { once } from 'node:events';
import { chmodSync, existsSync, rmSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { settlesWithin } from '../base/async.ts';
import { errorBody } from '../base/errors.ts';
import { logIgnored } from '../base/ignored.ts';
import { jsonLine, parseRecord } from '../base/json.ts';
import { LIMITS } from '../base/limits.ts';
import { splitLines } from '../base/lines.ts';
import { ensurePrivateDirectory } from '../base/private-directory.ts';
import type {
  ControlCommand,
  GoodbyeReason,
  Hello,
  HubLine,
  Request,
  WatchOptions,
  Welcome,
} from '../link/protocol.ts';
import { delegatedForbiddenError } from '../link/request.ts';
import { serveMcpLines } from '../mcp/stream.ts';
import type { Call, Peer } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { serveWatch } from './watch.ts';

export interface Admission {
  welcome: Welcome;
  peer: Peer;
}

export interface SocketHost extends Gateway {
  /**
   * Identifies a new client. Returns undefined if the hub is stopping, for example to be replaced by a newer version.
   */
  admit(hello: Hello): Admission | undefined;
  control(command: ControlCommand, peer: Peer): Promise<object>;
}

/** On Windows the socket is a named pipe, which has no file. */
const HAS_SOCKET_FILE = process.platform !== 'win32';
const GOODBYE_TIMEOUT_MS = 1000;

type LineHandler = (line: string) => unknown;

function send(socket: Socket, line: HubLine): void {
  if (socket.writable) socket.write(jsonLine(line));
}

function startWatch(hub: SocketHost, { kind }: Peer, options: WatchOptions, socket: Socket): void {
  try {
    if (kind === 'delegated') throw delegatedForbiddenError('watch');
    serveWatch(hub.services(), options, socket);
  } catch (error) {
    send(socket, { reply: { error: errorBody(error) } });
  }
}

/** Returns the handler for a command's request line. */
function serveCommand(hub: SocketHost, peer: Peer, socket: Socket): (line: string) => Promise<void> {
  const disconnected = new AbortController();
  socket.on('close', () => disconnected.abort());
  const call: Call = {
    peer,
    maxWaitMs: 0,
    signal: disconnected.signal,
    onWait: (jobId) => send(socket, { jobId }),
    onEvent: (event) => send(socket, { event }),
  };
  return async (line) => {
    const request = (parseRecord(line) ?? {}) as Request;
    if ('watch' in request) return startWatch(hub, peer, request.watch, socket);
    const reply =
      'control' in request
        ? hub.control(request.control, peer)
        : hub.call(call, String(request.operation), request.input ?? {});
    send(socket, { reply: await reply });
  };
}

export class SocketServer {
  readonly #hub: SocketHost;
  readonly #path: string;
  readonly #sockets = new Set<Socket>();
  #server: Server | undefined;
  #ignoresRequests = false;

  constructor(hub: SocketHost, path: string) {
    this.#hub = hub;
    this.#path = path;
  }

  get clients(): number {
    return this.#sockets.size;
  }

  /** Safe to call repeatedly: recreates the socket file if it has been removed, as cleaners of /tmp do. */
  async listen(): Promise<void> {
    if (this.#server && (!HAS_SOCKET_FILE || existsSync(this.#path))) return;
    this.#server?.close();
    if (HAS_SOCKET_FILE) {
      ensurePrivateDirectory(dirname(this.#path));
      // Only the lock's holder gets here, so an existing socket file belongs to a dead hub.
      rmSync(this.#path, { force: true });
    }
    this.#server = createServer((socket) => this.#accept(socket)).listen(this.#path);
    await once(this.#server, 'listening');
    if (HAS_SOCKET_FILE) chmodSync(this.#path, 0o600);
  }

  /** Stops accepting connections and requests. Replies are still sent. */
  stopListening(): void {
    this.#ignoresRequests = true;
    this.#server?.close();
  }

  async close(goodbye: GoodbyeReason): Promise<void> {
    const flushed = [...this.#sockets].map(
      (socket) => new Promise<void>((resolve) => socket.end(jsonLine({ goodbye }), resolve)),
    );
    await settlesWithin(Promise.all(flushed), GOODBYE_TIMEOUT_MS);
  }

  #accept(socket: Socket): void {
    this.#sockets.add(socket);
    // The first line is the client's hello, which decides how all later lines are handled.
    let handleLine: LineHandler = (line) => {
      const hello = parseRecord(line) as Hello | undefined;
      const admission = typeof hello?.directory === 'string' ? this.#hub.admit(hello) : undefined;
      if (admission) {
        handleLine = this.#serve(socket, admission);
      } else {
        handleLine = () => {};
        socket.destroy();
      }
    };
    const lines = splitLines({
      maxBytes: LIMITS.requestBytes,
      onLine: (line) => {
        if (!this.#ignoresRequests) handleLine(line);
      },
      onOverflow: () => socket.destroy(),
    });
    socket.on('data', lines.push);
    socket.on('error', (error) => {
      logIgnored('talking to a client on the socket', error);
      socket.destroy();
    });
    socket.on('close', () => this.#sockets.delete(socket));
  }

  #serve(socket: Socket, { welcome, peer }: Admission): LineHandler {
    send(socket, { welcome });
    if (peer.via === 'cli') return serveCommand(this.#hub, peer, socket);
    const mcp = serveMcpLines(this.#hub, peer, socket);
    socket.on('close', mcp.close);
    this.#hub.onMcpConnect(peer);
    return mcp.receive;
  }
}
