// The dashboard's HTTP routes: the page, login, the change stream, and calls to the hub's operations.
import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { parseRecord } from '../../base/json.ts';
import { formatMegabytes, LIMITS } from '../../base/limits.ts';
import type { Peer } from '../../operations/define.ts';
import type { Gateway } from '../../operations/gateway.ts';
import { getBearerToken, requireSameOrigin, unauthorized } from '../guard.ts';
import type { Logins } from './logins.ts';
import { buildContentSecurityPolicy, PAGE_PATHS, serveAsset, servePage } from './pages.ts';

/** The origins that one server accepts requests for. */
export interface OriginRules {
  scheme: 'http' | 'https';
  isAllowedHost(name: string): boolean;
}

interface RouteOptions extends OriginRules {
  logins: Logins;
  openChangeStream(): ReadableStream<Uint8Array>;
}

const PERSON_PEER: Peer = { kind: 'person', via: 'dashboard' };
const MAX_LOGIN_BODY_BYTES = 1024;
const LOGIN_HINT = 'Run `iris dashboard` for a new link.';

const DEFAULT_HEADERS = {
  'content-security-policy': buildContentSecurityPolicy(),
  'cache-control': 'no-store',
  'x-frame-options': 'DENY',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
};

const limitBodySize = (maxSize: number): ReturnType<typeof bodyLimit> =>
  bodyLimit({
    maxSize,
    onError(context) {
      const message = `This is far past the limit of ${formatMegabytes(LIMITS.messageBytes)} for a message.`;
      return context.json({ error: { code: 'too_large', message, hint: 'Send less.' } }, 413);
    },
  });

export function createRoutes(
  gateway: Gateway,
  { scheme, isAllowedHost, logins, openChangeStream }: RouteOptions,
): Hono {
  const app = new Hono();
  app.use(async (context, next) => {
    await next();
    for (const [name, value] of Object.entries(DEFAULT_HEADERS)) {
      if (!context.res.headers.has(name)) context.res.headers.set(name, value);
    }
  });
  app.use(requireSameOrigin(scheme, isAllowedHost, 'Use the address that `iris dashboard` gives.'));
  app.on('GET', PAGE_PATHS, servePage);
  app.get('/assets/:name', serveAsset);
  app.post('/api/login', limitBodySize(MAX_LOGIN_BODY_BYTES), async (context) => {
    const body = parseRecord(await context.req.text());
    const token = await logins.redeemCode(String(body?.code));
    return token ? context.json({ token }) : unauthorized(context, `A link works once, for ten minutes. ${LOGIN_HINT}`);
  });

  // The remaining routes need a token.
  app.use(async (context, next) =>
    logins.isValidToken(getBearerToken(context)) ? next() : unauthorized(context, LOGIN_HINT),
  );
  app.get('/api/changes', (context) => context.body(openChangeStream(), 200, { 'content-type': 'text/event-stream' }));
  app.post('/api/call/:name', limitBodySize(LIMITS.requestBytes), async (context) => {
    // The page follows a job by its events, so its calls never wait for a job to finish.
    const call = { peer: PERSON_PEER, maxWaitMs: -1, signal: context.req.raw.signal };
    const input = parseRecord(await context.req.text()) ?? {};
    return context.json(await gateway.call(call, context.req.param('name'), input));
  });
  return app;
}
