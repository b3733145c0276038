// What both of the hub's HTTP servers check of a request.
import type { Context, MiddlewareHandler } from 'hono';
import type { ErrorBody } from '../base/errors.ts';

export const LOOPBACK = '127.0.0.1';

export const isLocalName = (name: string): boolean => /^(localhost|127\.0\.0\.1|\[::1\])$/i.test(name);

const refusal = (message: string, hint: string): { error: ErrorBody } => ({
  error: { code: 'forbidden', message, hint },
});

/** A foreign `Host` is how a page reaches loopback through its own DNS. A page on another port is as foreign as any. */
export const ownOriginOnly =
  (scheme: 'http' | 'https', isOwn: (name: string) => boolean, hint: string): MiddlewareHandler =>
  async (context, next) => {
    const { host = '', origin } = context.req.header();
    if (isOwn(host.replace(/:\d+$/, '')) && (origin === undefined || origin === `${scheme}://${host}`)) return next();
    return context.json(refusal('This Host or Origin is refused.', hint), 403);
  };

export const tokenIn = (context: Context): string =>
  /^Bearer +(\S+)$/i.exec(context.req.header('authorization') ?? '')?.[1] ?? '';

export const unauthorized = (context: Context, hint: string): Response =>
  context.json(refusal('The token is missing or wrong.', hint), 401, { 'WWW-Authenticate': 'Bearer' });
