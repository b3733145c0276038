// The hub's HTTP server on loopback, which serves MCP, a health check and Prometheus metrics.
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { createMcpHandler, type Server as McpServer, readRequestBody } from '@modelcontextprotocol/server';
import { type Context, Hono } from 'hono';
import type { Registry } from 'prom-client';
import { errorBody } from '../base/errors.ts';
import { parseRecord } from '../base/json.ts';
import { formatMegabytes, LIMITS } from '../base/limits.ts';
import type { Paths } from '../base/paths.ts';
import { readOrCreateSecret, readSecret, sameToken } from '../base/token.ts';
import { createMcpServer } from '../mcp/server.ts';
import type { Peer } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { getBearerToken, isLocalName, LOOPBACK, requireSameOrigin, unauthorized } from './guard.ts';
import { McpSessions } from './mcp-sessions.ts';
import { createMetrics } from './metrics.ts';

export interface HttpServer {
  mcpUrl: string;
  close(): void;
}

const USER_PEER: Peer = { kind: 'user', via: 'http' };

function createServerFor(gateway: Gateway, peer: Peer): McpServer {
  const server = createMcpServer(gateway, peer);
  server.oninitialized = () => gateway.onMcpConnect(peer);
  return server;
}

/** Serves each request by itself, with no session. */
function createStatelessEndpoint(gateway: Gateway): ReturnType<typeof createMcpHandler> {
  return createMcpHandler(
    ({ requestInfo, authInfo }) => {
      // A request with no identity is treated as the least privileged kind of caller, never as the user.
      const peer = (authInfo?.extra?.peer as Peer | undefined) ?? { kind: 'delegated', via: 'http' };
      const server = createServerFor(gateway, peer);
      // A client announces itself with `initialize` or, in newer versions of MCP, with `server/discover`.
      if (requestInfo?.headers.get('mcp-method') === 'server/discover') gateway.onMcpConnect(peer);
      return server;
    },
    {
      // Claude Code gives up on a call whose response headers take 60 s.
      responseMode: 'sse',
      maxRequestBodySize: LIMITS.requestBytes,
      onerror: (error) => gateway.log.warn({ error: errorBody(error) }, 'http error'),
    },
  );
}

function createMcpEndpoint(gateway: Gateway): (context: Context, peer: Peer) => Promise<Response> {
  const stateless = createStatelessEndpoint(gateway);
  const sessions = new McpSessions();
  return async (context, peer) => {
    const request = context.req.raw;
    const body = await readRequestBody(request, LIMITS.requestBytes);
    if (body.tooLarge) {
      const message = `The request is larger than the limit of ${formatMegabytes(LIMITS.requestBytes)}.`;
      return context.json({ jsonrpc: '2.0', error: { code: -32_000, message }, id: null }, 413);
    }
    const parsedBody = parseRecord(body.text);
    const caller = { token: getBearerToken(context), createServer: () => createServerFor(gateway, peer) };
    const response = await sessions.serve(request, parsedBody, caller);
    if (response) return response;

    const authInfo = { token: '', clientId: peer.kind, scopes: [], extra: { peer } };
    if (parsedBody || request.method !== 'POST') return stateless.fetch(request, { authInfo, parsedBody });
    // The SDK reads a batch, or reports invalid JSON, from a request whose body is still unread.
    const { url, method, headers, signal } = request;
    return stateless.fetch(new Request(url, { method, headers, signal, body: body.text }), { authInfo });
  };
}

function createApp(gateway: Gateway, paths: Paths, metrics: Registry): Hono {
  const serveMcp = createMcpEndpoint(gateway);
  const app = new Hono();
  app.use(requireSameOrigin('http', isLocalName, `Connect to ${LOOPBACK}, and not from a web page.`));
  app.get('/health', (context) => context.json({ status: 'ok' }));

  // Each agent that Iris starts has an endpoint and a token of its own.
  app.all('/mcp/:sessionId', (context) => {
    const { sessionId } = context.req.param();
    if (gateway.services().credentials.isValidToken(sessionId, getBearerToken(context))) {
      return serveMcp(context, { kind: 'delegated', via: 'http', sessionId });
    }
    return unauthorized(
      context,
      "This address is for one agent's process, and its token expires when that process exits.",
    );
  });

  // The remaining routes need the user's token.
  app.use(async (context, next) => {
    if (sameToken(getBearerToken(context), readSecret(paths.token))) return next();
    return unauthorized(context, 'Send the header "Authorization: Bearer <token>". `iris token` prints the token.');
  });
  app.all('/mcp', (context) => serveMcp(context, USER_PEER));
  app.get('/metrics', async (context) =>
    context.text(await metrics.metrics(), 200, { 'content-type': metrics.contentType }),
  );
  return app;
}

async function listen(server: Server, port: number): Promise<void> {
  await once(server.listen(port, LOOPBACK), 'listening');
}

/** Serves MCP and the metrics on loopback, on `port` if it is available and otherwise on a free port. */
export async function serveHttp(gateway: Gateway, paths: Paths, port: number): Promise<HttpServer> {
  const metrics = createMetrics(gateway.services());
  await readOrCreateSecret(paths.token);
  const server = createServer(
    getRequestListener(createApp(gateway, paths, metrics).fetch, { overrideGlobalObjects: false }),
  );
  await listen(server, port).catch((error: unknown) => {
    gateway.log.warn({ port, error: errorBody(error) }, 'http port is taken, so a free one is used');
    return listen(server, 0);
  });
  return {
    mcpUrl: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/mcp`,
    close: () => server.close().closeAllConnections(),
  };
}
