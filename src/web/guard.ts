// Host, Origin and token checks, shared by the hub's two HTTP servers (MCP and the dashboard).
import type { Context, MiddlewareHandler } from 'hono';
import type { ErrorBody } from '../base/errors.ts';

export const LOOPBACK = '127.0.0.1';

export const isLocalName = (name: string): boolean => /^(localhost|127\.0\.0\.1|\[::1\])$/i.test(name);

const forbiddenBody = (message: string, hint: string): { error: ErrorBody } => ({
  error: { code: 'forbidden', message, hint },
});

/**
 * Rejects a request with an unknown `Host`, which is how a web page reaches loopback through DNS rebinding, and a
 * request from any other `Origin`, including another port of this machine.
 */
export function requireSameOrigin(
  scheme: 'http' | 'https',
  isAllowedHost: (name: string) => boolean,
  hint: string,
): MiddlewareHandler {
  return async (context, next) => {
    const { host = '', origin } = context.req.header();
    const hostName = host.replace(/:\d+$/, '');
    const isSameOrigin = origin === undefined || origin === `${scheme}://${host}`;
    if (isAllowedHost(hostName) && isSameOrigin) return next();
    return context.json(forbiddenBody('This Host or Origin is refused.', hint), 403);
  };
}

/** Returns the token in the Authorization header, or an empty string. */
export const getBearerToken = (context: Context): string =>
  /^Bearer +(\S+)$/i.exec(context.req.header('authorization') ?? '')?.[1] ?? '';

export const unauthorized = (context: Context, hint: string): Response =>
  context.json(forbiddenBody('The token is missing or wrong.', hint), 401, { 'WWW-Authenticate': 'Bearer' });
