import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { createMcpHandler } from '@modelcontextprotocol/server';
import { type Context, Hono } from 'hono';
import { type ErrorBody, errorBody } from '../base/errors.ts';
import { LIMITS } from '../base/limits.ts';
import type { Paths } from '../base/paths.ts';
import { readToken, sameToken, userToken } from '../base/token.ts';
import { createMcpServer } from '../mcp/server.ts';
import type { Peer } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';

export interface HttpEdge {
  mcpUrl: string;
  close(): void;
}

const LOOPBACK = '127.0.0.1';
const LOCAL_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;
const USER: Peer = { kind: 'user', via: 'http' };

const refusal = (message: string, hint: string): { error: ErrorBody } => ({
  error: { code: 'forbidden', message, hint },
});

function createApp(gateway: Gateway, paths: Paths): Hono {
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
  app.use(async (context, next) => {
    const { host = '', origin } = context.req.header();
    // A page on another port of this machine is as foreign as any other.
    if (LOCAL_HOST.test(host) && (origin === undefined || origin === `http://${host}`)) return next();
    return context.json(
      refusal('This Host or Origin is refused.', `Connect to ${LOOPBACK}, and not from a web page.`),
      403,
    );
  });
  app.get('/health', (context) => context.json({ status: 'ok' }));
  const tokenIn = (context: Context): string =>
    /^Bearer +(\S+)$/i.exec(context.req.header('authorization') ?? '')?.[1] ?? '';
  const serve = (context: Context, peer: Peer): Promise<Response> =>
    mcp.fetch(context.req.raw, { authInfo: { token: '', clientId: peer.kind, scopes: [], extra: { peer } } });
  const unauthorized = (context: Context, hint: string): Response =>
    context.json(refusal('The token is missing or wrong.', hint), 401, { 'WWW-Authenticate': 'Bearer' });

  app.all('/mcp/:sessionId', (context) => {
    const { sessionId } = context.req.param();
    if (gateway.services().access.admits(sessionId, tokenIn(context)))
      return serve(context, { kind: 'delegated', via: 'http', sessionId });
    return unauthorized(context, "This address is for one agent's process, and its token ends with it.");
  });
  app.use(async (context, next) => {
    if (sameToken(tokenIn(context), readToken(paths))) return next();
    return unauthorized(context, 'Send the header "Authorization: Bearer <token>". `iris token` prints the token.');
  });
  app.all('/mcp', (context) => serve(context, USER));
  return app;
}

async function listen(server: Server, port: number): Promise<void> {
  await once(server.listen(port, LOOPBACK), 'listening');
}

/** Serves MCP on loopback, on `port` if it can be had. */
export async function serveHttp(gateway: Gateway, paths: Paths, port: number): Promise<HttpEdge> {
  await userToken(paths);
  const server = createServer(getRequestListener(createApp(gateway, paths).fetch, { overrideGlobalObjects: false }));
  await listen(server, port).catch((error: unknown) => {
    gateway.log.warn({ port, error: errorBody(error) }, 'http port is taken, so a free one is used');
    return listen(server, 0);
  });
  return {
    mcpUrl: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/mcp`,
    close: () => server.close().closeAllConnections(),
  };
}
