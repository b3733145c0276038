// `iris mcp`: carries an MCP client's lines to the hub and back. It loads no SDK, and reads a message only to know
// which calls are open when the hub goes away.
import { type ErrorBody, errorBody } from '../base/errors.ts';
import { jsonLine, parseRecord } from '../base/json.ts';
import { LIMITS, megabytes } from '../base/limits.ts';
import { splitLines } from '../base/lines.ts';
import { locatePaths } from '../base/paths.ts';
import { connect, type Link } from './connect.ts';
import type { Farewell } from './protocol.ts';
import { readStdin } from './read.ts';

type Id = string | number;

interface Message {
  id?: Id;
  method?: string;
  params?: { requestId?: Id };
  goodbye?: Farewell;
}

const REPLAY_ID = 'iris-replay';
const REVIVE_AFTER_MS = 300;
/** A hub that keeps dying is started again only when there is a call for it. */
const MAX_REVIVALS = 3;

const HUB_GONE: ErrorBody = {
  code: 'interrupted',
  message: 'The hub stopped during this call.',
  hint: 'Your next call starts it again. A job that it had taken is kept: look in list_jobs before you send it again.',
};

const TOO_LARGE: ErrorBody = {
  code: 'too_large',
  message: `This call is far past the limit of ${megabytes(LIMITS.messageBytes)} for a message.`,
  hint: 'Send less, or put it in a file that the team can read.',
};

const write = (line: string): void => void process.stdout.write(line);

function fail(id: Id, method: string | undefined, error: ErrorBody): void {
  const result = {
    resultType: 'complete',
    isError: true,
    content: [{ type: 'text', text: JSON.stringify({ error }) }],
  };
  const outcome =
    method === 'tools/call' ? { result } : { error: { code: -32603, message: `${error.message} ${error.hint}` } };
  write(jsonLine({ jsonrpc: '2.0', id, ...outcome }));
}

class Pipe {
  readonly #port: number | undefined;
  readonly #hello = { kind: 'mcp', directory: process.cwd() } as const;
  /** The requests that have no response yet. */
  readonly #open = new Map<Id, { method: string; line: string }>();
  /** A 2025 client's `initialize` and `initialized`, which a new hub has to hear again. */
  readonly #handshake: string[] = [];
  #backlog: string[] = [];
  #link: Link | undefined;
  #connecting = false;
  #revivals = 0;
  #ending = false;

  constructor(port: number | undefined) {
    this.#port = port;
  }

  fromClient(line: string): void {
    const message: Message | undefined = parseRecord(line);
    if (!message) return;
    const { id, method, params } = message;
    if (method === 'notifications/cancelled' && params?.requestId !== undefined) this.#open.delete(params.requestId);
    const isRequest = id !== undefined && method !== undefined;
    if (!this.#link && !this.#connecting && (!isRequest || method === 'ping')) {
      // After `iris stop`, only real work starts the hub again.
      if (isRequest) write(jsonLine({ jsonrpc: '2.0', id, result: {} }));
      return;
    }
    if (isRequest) this.#open.set(id, { method, line });
    if (this.#link) {
      this.#link.socket.write(`${line}\n`);
    } else {
      this.#backlog.push(line);
    }
    void this.connect();
  }

  /** The id is at one end of the line or the other. */
  tooLarge(head: string, tail: string): void {
    const id = /"id"\s*:\s*(\d+|"[^"\\]*")\s*\}\s*$/.exec(tail) ?? /"id"\s*:\s*(\d+|"[^"\\]*")/.exec(head);
    if (id?.[1]) fail(JSON.parse(id[1]) as Id, 'tools/call', TOO_LARGE);
  }

  /** The client has closed stdin. What it sent still reaches the hub, where its jobs go on. */
  end(): void {
    this.#ending = true;
    this.#link?.socket.end();
  }

  async connect(): Promise<void> {
    if (this.#link || this.#connecting) return;
    this.#connecting = true;
    try {
      this.#attach(await connect(locatePaths(), this.#hello, this.#port));
    } catch (cause) {
      const error = errorBody(cause);
      process.stderr.write(`iris: ${error.message} ${error.hint}\n`);
      this.#failAll(error);
    } finally {
      this.#connecting = false;
      this.#backlog = [];
    }
  }

  #attach(link: Link): void {
    let farewell: Farewell | undefined;
    this.#link = link;
    link.listen((line) => {
      const { id, method, goodbye }: Message = parseRecord(line) ?? {};
      farewell = goodbye ?? farewell;
      if (goodbye || id === REPLAY_ID) return;
      if (id !== undefined && method === undefined) this.#answered(id);
      write(`${line}\n`);
    });
    link.socket.on('close', () => this.#detach(farewell));
    for (const line of [...this.#handshake, ...this.#backlog]) link.socket.write(`${line}\n`);
    if (this.#ending) link.socket.end();
  }

  #answered(id: Id): void {
    const request = this.#open.get(id);
    this.#open.delete(id);
    this.#revivals = 0;
    if (request?.method !== 'initialize') return;
    const replay = [
      { ...parseRecord(request.line), id: REPLAY_ID },
      { jsonrpc: '2.0', method: 'notifications/initialized' },
    ];
    this.#handshake.splice(0, 2, ...replay.map((message) => JSON.stringify(message)));
  }

  #detach(farewell: Farewell | undefined): void {
    this.#link = undefined;
    if (this.#ending) return;
    if (farewell === 'upgrade') {
      this.#backlog = [...this.#open.values()].map(({ line }) => line);
      if (this.#backlog.length > 0) void this.connect();
      return;
    }
    this.#failAll(HUB_GONE);
    // After a crash there may be queued jobs, and they should not wait for the next call.
    if (!farewell && this.#revivals++ < MAX_REVIVALS) {
      setTimeout(() => this.#ending || this.connect(), REVIVE_AFTER_MS).unref();
    }
  }

  #failAll(error: ErrorBody): void {
    for (const [id, { method }] of this.#open) fail(id, method, error);
    this.#open.clear();
  }
}

export async function runPipe(port?: number): Promise<void> {
  const pipe = new Pipe(port);
  const lines = splitLines({
    maxBytes: LIMITS.requestBytes,
    onLine: (line) => pipe.fromClient(line),
    onDropped: (head, tail) => pipe.tooLarge(head, tail),
  });
  process.stdout.on('error', () => process.exit(0));
  readStdin(lines, () => pipe.end());
  await pipe.connect();
}
