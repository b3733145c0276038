// One client's session over HTTP: an MCP server that outlives a request, so that it can be told of a cancellation and
// can get the result of a dialog.
import { randomUUID } from 'node:crypto';
import {
  type InitializeRequestParams,
  isJSONRPCNotification,
  isJSONRPCRequest,
  type RequestId,
  type Server,
  WebStandardStreamableHTTPServerTransport,
} from '@modelcontextprotocol/server';
import { ignoreError, logIgnored } from '../base/ignored.ts';
import { isRecord, parseRecord } from '../base/json.ts';

const MAX_CLIENT_NAME_CHARS = 100;
/** Older clients do not repeat their protocol version in a header. */
const DEFAULT_PROTOCOL_VERSION = '2025-03-26';

/** A session's id holds all that Iris uses of the handshake, so that any hub can resume the session from the id alone. */
export function createSessionId({ clientInfo, capabilities: { elicitation } }: InitializeRequestParams): string {
  const client = {
    name: clientInfo.name.slice(0, MAX_CLIENT_NAME_CHARS),
    elicitation: elicitation && { form: elicitation.form && {}, url: elicitation.url && {} },
  };
  return `${randomUUID()}.${Buffer.from(JSON.stringify(client)).toString('base64url')}`;
}

/** Rebuilds the `initialize` request from a session's id. */
function handshakeOf(sessionId: string, protocolVersion: string): object {
  const [, encodedClient = ''] = sessionId.split('.');
  const { name = '', elicitation } = parseRecord(Buffer.from(encodedClient, 'base64url').toString()) ?? {};
  const params = {
    protocolVersion,
    capabilities: isRecord(elicitation) ? { elicitation } : {},
    clientInfo: { name: String(name), version: '' },
  };
  return { jsonrpc: '2.0', id: randomUUID(), method: 'initialize', params };
}

export class McpSession {
  readonly #id: string;
  readonly #transport: WebStandardStreamableHTTPServerTransport;
  #ready: Promise<unknown>;
  #openRequests = 0;
  #lastUsedAt = performance.now();

  constructor(id: string, server: Server) {
    this.#id = id;
    this.#transport = new WebStandardStreamableHTTPServerTransport({ sessionIdGenerator: () => id });
    this.#ready = server.connect(this.#transport);
  }

  /** How long the session has had no open request, or undefined while it has one. */
  get idleMs(): number | undefined {
    return this.#openRequests > 0 ? undefined : performance.now() - this.#lastUsedAt;
  }

  /** Replays the handshake for a client that made it with an earlier hub, or whose session has expired. */
  resume({ url, headers }: Request): void {
    const parsedBody = handshakeOf(this.#id, headers.get('mcp-protocol-version') ?? DEFAULT_PROTOCOL_VERSION);
    const request = new Request(url, {
      method: 'POST',
      headers: { accept: 'application/json, text/event-stream', 'content-type': 'application/json' },
    });
    this.#ready = this.#ready.then(async () => (await this.#transport.handleRequest(request, { parsedBody })).text());
  }

  async handle(request: Request, message: object): Promise<Response> {
    this.#openRequests++;
    let finished: Promise<void> = Promise.resolve();
    try {
      await this.#ready;
      const response = await this.#transport.handleRequest(request, { parsedBody: message });
      if (isJSONRPCNotification(message) && message.method === 'notifications/cancelled') {
        // A cancelled request gets no response, so nothing else would end its stream.
        this.#transport.closeSSEStream(message.params?.requestId as RequestId);
      }
      if (!isJSONRPCRequest(message) || !response.ok || !response.body) return response;
      const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
      finished = response.body.pipeTo(writable, { signal: request.signal }).catch((error: unknown) => {
        logIgnored('sending a response to an MCP client', error);
        this.#cancel(message.id);
      });
      return new Response(readable, response);
    } finally {
      void finished.then(() => {
        this.#openRequests--;
        this.#lastUsedAt = performance.now();
      });
    }
  }

  close(): void {
    this.#transport.close().catch(ignoreError('closing an MCP session'));
  }

  /** Ends a call whose client has disconnected, so that its job is not taken to have been seen. */
  #cancel(requestId: RequestId): void {
    this.#transport.onmessage?.({ jsonrpc: '2.0', method: 'notifications/cancelled', params: { requestId } });
  }
}
