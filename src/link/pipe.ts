// `iris mcp`: forwards an MCP client's lines to the hub and back. To start fast it loads no package. It parses messages
// only to know which requests are still pending when the hub goes away.
import { type ErrorBody, errorBody } from '../base/errors.ts';
import { jsonLine, parseRecord } from '../base/json.ts';
import { formatMegabytes, LIMITS } from '../base/limits.ts';
import { splitLines } from '../base/lines.ts';
import { locatePaths } from '../base/paths.ts';
import { mcpClientVariables } from '../hosts/environment.ts';
import { connect, type Link } from './connect.ts';
import type { GoodbyeReason } from './protocol.ts';
import { readStdin } from './read.ts';

type MessageId = string | number;

interface Message {
  id?: MessageId;
  method?: string;
  params?: { requestId?: MessageId };
  goodbye?: GoodbyeReason;
}

/** The id of an `initialize` request that is replayed to a new hub. The client must not see its response. */
const REPLAY_ID = 'iris-replay';
const JSON_RPC_INTERNAL_ERROR = -32603;
const ID_AT_END = /"id"\s*:\s*(\d+|"[^"\\]*")\s*\}\s*$/;
const FIRST_ID = /"id"\s*:\s*(\d+|"[^"\\]*")/;
const RESTART_DELAY_MS = 300;
/** After this many crashes without a response in between, the hub is restarted only by the client's next request. */
const MAX_AUTO_RESTARTS = 3;

const HUB_STOPPED_ERROR: ErrorBody = {
  code: 'interrupted',
  message: 'The hub stopped during this call.',
  hint: 'Your next call starts it again. A job that it had taken is kept: look in list_jobs before you send it again.',
};

const TOO_LARGE_ERROR: ErrorBody = {
  code: 'too_large',
  message: `This call is far past the limit of ${formatMegabytes(LIMITS.messageBytes)} for a message.`,
  hint: 'Send less, or put it in a file that the team can read.',
};

function writeToClient(line: string): void {
  process.stdout.write(line);
}

/** Fails a tool call with a tool result, which the model can read, and any other request with a JSON-RPC error. */
function respondWithError(id: MessageId, method: string | undefined, error: ErrorBody): void {
  if (method === 'tools/call') {
    const content = [{ type: 'text', text: JSON.stringify({ error }) }];
    writeToClient(jsonLine({ jsonrpc: '2.0', id, result: { resultType: 'complete', isError: true, content } }));
  } else {
    const message = `${error.message} ${error.hint}`;
    writeToClient(jsonLine({ jsonrpc: '2.0', id, error: { code: JSON_RPC_INTERNAL_ERROR, message } }));
  }
}

class Pipe {
  readonly #port: number | undefined;
  readonly #hello = { kind: 'mcp', directory: process.cwd(), clientVariables: mcpClientVariables() } as const;
  /** The requests that have no response yet. */
  readonly #pendingRequests = new Map<MessageId, { method: string; line: string }>();
  /** The `initialize` and `initialized` messages of a client with a 2025 protocol version, to replay to a new hub. */
  #handshake: string[] = [];
  /** The lines to send as soon as the hub is connected. */
  #backlog: string[] = [];
  #link: Link | undefined;
  #isConnecting = false;
  #autoRestarts = 0;
  #isEnding = false;

  constructor(port: number | undefined) {
    this.#port = port;
  }

  onClientLine(line: string): void {
    const message: Message | undefined = parseRecord(line);
    if (!message) return;
    const { id, method, params } = message;
    if (method === 'notifications/cancelled' && params?.requestId !== undefined) {
      this.#pendingRequests.delete(params.requestId);
    }
    const isRequest = id !== undefined && method !== undefined;
    if (!this.#link && !this.#isConnecting && (!isRequest || method === 'ping')) {
      // After `iris stop`, only real work starts the hub again.
      if (isRequest) writeToClient(jsonLine({ jsonrpc: '2.0', id, result: {} }));
      return;
    }
    if (isRequest) this.#pendingRequests.set(id, { method, line });
    if (this.#link) {
      this.#link.socket.write(`${line}\n`);
    } else {
      this.#backlog.push(line);
    }
    void this.connect();
  }

  /** Only the two ends of an oversized line are kept. The request's id is in one of them. */
  onOversizedLine(head: string, tail: string): void {
    const idJson = (ID_AT_END.exec(tail) ?? FIRST_ID.exec(head))?.[1];
    if (idJson) respondWithError(JSON.parse(idJson) as MessageId, 'tools/call', TOO_LARGE_ERROR);
  }

  /** Called when the client has closed stdin. What it has sent still reaches the hub, and its jobs keep running. */
  end(): void {
    this.#isEnding = true;
    this.#link?.socket.end();
  }

  async connect(): Promise<void> {
    if (this.#link || this.#isConnecting) return;
    this.#isConnecting = true;
    try {
      this.#onConnected(await connect(locatePaths(), this.#hello, this.#port));
    } catch (cause) {
      const error = errorBody(cause);
      process.stderr.write(`iris: ${error.message} ${error.hint}\n`);
      this.#failPendingRequests(error);
    } finally {
      this.#isConnecting = false;
      this.#backlog = [];
    }
  }

  #onConnected(link: Link): void {
    let goodbyeReason: GoodbyeReason | undefined;
    this.#link = link;
    link.listen((line) => {
      const { id, method, goodbye }: Message = parseRecord(line) ?? {};
      goodbyeReason = goodbye ?? goodbyeReason;
      if (goodbye || id === REPLAY_ID) return;
      if (id !== undefined && method === undefined) this.#onResponse(id);
      writeToClient(`${line}\n`);
    });
    link.socket.on('close', () => this.#onDisconnected(goodbyeReason));
    for (const line of [...this.#handshake, ...this.#backlog]) link.socket.write(`${line}\n`);
    if (this.#isEnding) link.socket.end();
  }

  #onResponse(id: MessageId): void {
    const request = this.#pendingRequests.get(id);
    this.#pendingRequests.delete(id);
    this.#autoRestarts = 0;
    if (request?.method !== 'initialize') return;
    const replay = [
      { ...parseRecord(request.line), id: REPLAY_ID },
      { jsonrpc: '2.0', method: 'notifications/initialized' },
    ];
    this.#handshake = replay.map((message) => JSON.stringify(message));
  }

  #onDisconnected(goodbyeReason: GoodbyeReason | undefined): void {
    this.#link = undefined;
    if (this.#isEnding) return;
    if (goodbyeReason === 'upgrade') {
      // A hub leaves for an upgrade only when it is idle, so it has not acted on the pending requests. Send them again.
      this.#backlog = [...this.#pendingRequests.values()].map(({ line }) => line);
      if (this.#backlog.length > 0) void this.connect();
      return;
    }
    this.#failPendingRequests(HUB_STOPPED_ERROR);
    const hasCrashed = goodbyeReason === undefined;
    if (hasCrashed) this.#scheduleRestart();
  }

  /** After a crash there may be queued jobs, which should not have to wait for the client's next call. */
  #scheduleRestart(): void {
    if (this.#autoRestarts >= MAX_AUTO_RESTARTS) return;
    this.#autoRestarts++;
    const timer = setTimeout(() => {
      if (!this.#isEnding) void this.connect();
    }, RESTART_DELAY_MS);
    timer.unref();
  }

  #failPendingRequests(error: ErrorBody): void {
    for (const [id, { method }] of this.#pendingRequests) respondWithError(id, method, error);
    this.#pendingRequests.clear();
  }
}

export async function runPipe(port?: number): Promise<void> {
  const pipe = new Pipe(port);
  const lines = splitLines({
    maxBytes: LIMITS.requestBytes,
    onLine: (line) => pipe.onClientLine(line),
    onDropped: (head, tail) => pipe.onOversizedLine(head, tail),
  });
  // A failed write means that the client has gone.
  process.stdout.on('error', () => process.exit(0));
  readStdin(lines, () => pipe.end());
  await pipe.connect();
}
