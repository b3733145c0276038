import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { parseRecord } from '../../base/json.ts';
import { LIMITS, megabytes } from '../../base/limits.ts';
import type { Peer } from '../../operations/define.ts';
import type { Gateway } from '../../operations/gateway.ts';
import { ownOriginOnly, tokenIn, unauthorized } from '../guard.ts';
import type { Logins } from './logins.ts';
import { PAGES, policy, serveAsset, servePage } from './pages.ts';

export interface Site {
  scheme: 'http' | 'https';
  isOwnName(name: string): boolean;
  logins: Logins;
  changes(): ReadableStream<Uint8Array>;
}

const PERSON: Peer = { kind: 'person', via: 'dashboard' };
const LOG_IN = 'Run `iris dashboard` for a new link.';

const HEADERS = {
  'content-security-policy': policy(),
  'cache-control': 'no-store',
  'x-frame-options': 'DENY',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
};

const upTo = (maxSize: number): ReturnType<typeof bodyLimit> =>
  bodyLimit({
    maxSize,
    onError(context) {
      const message = `This is far past the limit of ${megabytes(LIMITS.messageBytes)} for a message.`;
      return context.json({ error: { code: 'too_large', message, hint: 'Send less.' } }, 413);
    },
  });

export function createRoutes(gateway: Gateway, { scheme, isOwnName, logins, changes }: Site): Hono {
  const app = new Hono();
  app.use(async (context, next) => {
    await next();
    for (const [name, value] of Object.entries(HEADERS)) {
      if (!context.res.headers.has(name)) context.res.headers.set(name, value);
    }
  });
  app.use(ownOriginOnly(scheme, isOwnName, 'Use the address that `iris dashboard` gives.'));
  app.on('GET', PAGES, servePage);
  app.get('/assets/:name', serveAsset);
  app.post('/api/login', upTo(1024), async (context) => {
    const token = await logins.trade(String(parseRecord(await context.req.text())?.code));
    return token ? context.json({ token }) : unauthorized(context, `A link works once, for ten minutes. ${LOG_IN}`);
  });

  app.use(async (context, next) => (logins.admits(tokenIn(context)) ? next() : unauthorized(context, LOG_IN)));
  app.get('/api/changes', (context) => context.body(changes(), 200, { 'content-type': 'text/event-stream' }));
  app.post('/api/call/:name', upTo(LIMITS.requestBytes), async (context) => {
    // The page follows a job by its events, so no call of its waits for one.
    const call = { peer: PERSON, maxWaitMs: -1, signal: context.req.raw.signal };
    return context.json(
      await gateway.call(call, context.req.param('name'), parseRecord(await context.req.text()) ?? {}),
    );
  });
  return app;
}
