import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { createMcpHandler } from '@modelcontextprotocol/server';
import { type Context, Hono } from 'hono';
import type { Registry } from 'prom-client';
import { errorBody } from '../base/errors.ts';
import { LIMITS } from '../base/limits.ts';
import type { Paths } from '../base/paths.ts';
import { readOrCreateSecret, readSecret, sameToken } from '../base/token.ts';
import { createMcpServer } from '../mcp/server.ts';
import type { Peer } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { isLocalName, LOOPBACK, ownOriginOnly, tokenIn, unauthorized } from './guard.ts';
import { createMetrics } from './metrics.ts';

export interface HttpEdge {
  mcpUrl: string;
  close(): void;
}

const USER: Peer = { kind: 'user', via: 'http' };

function createApp(gateway: Gateway, paths: Paths, metrics: Registry): Hono {
  const mcp = createMcpHandler(
    ({ requestInfo, authInfo }) => {
      // A request with no identity would be the least of all callers, never the user.
      const peer = (authInfo?.extra?.peer as Peer | undefined) ?? { kind: 'delegated', via: 'http' };
      const server = createMcpServer(gateway, peer);
      // How a client arrives in each of the two eras.
      server.oninitialized = () => gateway.greet(peer);
      if (requestInfo?.headers.get('mcp-method') === 'server/discover') gateway.greet(peer);
      return server;
    },
    {
      // Claude Code gives up on a call whose response headers take 60 s.
      responseMode: 'sse',
      maxRequestBodySize: LIMITS.requestBytes,
      onerror: (error) => gateway.log.warn({ error: errorBody(error) }, 'http fault'),
    },
  );

  const app = new Hono();
  app.use(ownOriginOnly('http', isLocalName, `Connect to ${LOOPBACK}, and not from a web page.`));
  app.get('/health', (context) => context.json({ status: 'ok' }));
  const serve = (context: Context, peer: Peer): Promise<Response> =>
    mcp.fetch(context.req.raw, { authInfo: { token: '', clientId: peer.kind, scopes: [], extra: { peer } } });

  app.all('/mcp/:sessionId', (context) => {
    const { sessionId } = context.req.param();
    if (gateway.services().credentials.isValidToken(sessionId, tokenIn(context))) {
      return serve(context, { kind: 'delegated', via: 'http', sessionId });
    }
    return unauthorized(context, "This address is for one agent's process, and its token ends with it.");
  });
  app.use(async (context, next) => {
    if (sameToken(tokenIn(context), readSecret(paths.token))) return next();
    return unauthorized(context, 'Send the header "Authorization: Bearer <token>". `iris token` prints the token.');
  });
  app.all('/mcp', (context) => serve(context, USER));
  app.get('/metrics', async (context) =>
    context.text(await metrics.metrics(), 200, { 'content-type': metrics.contentType }),
  );
  return app;
}

async function listen(server: Server, port: number): Promise<void> {
  await once(server.listen(port, LOOPBACK), 'listening');
}

/** Serves MCP and the metrics on loopback, on `port` if it can be had. */
export async function serveHttp(gateway: Gateway, paths: Paths, port: number): Promise<HttpEdge> {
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
