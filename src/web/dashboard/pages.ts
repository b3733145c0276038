// The built page and its assets. They hold no data, so they need no token.
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Context } from 'hono';
import { getMimeType } from 'hono/utils/mime';
import { IrisError } from '../../base/errors.ts';
import { packageRoot } from '../../base/release.ts';

const BUILT = join(packageRoot, 'dist', 'dashboard');

export const PAGES = [
  '/',
  ...['conversations/*', 'jobs/*', 'requests', 'chat', 'charts', 'logs', 'config'].map((page) => `/${page}`),
];

export const policy = (styleNonce?: string): string =>
  [
    ...["default-src 'none'", "script-src 'self'", "connect-src 'self'", "img-src 'self'"],
    `style-src 'self'${styleNonce ? ` 'nonce-${styleNonce}'` : ''}`,
    ...["base-uri 'none'", "form-action 'none'", "frame-ancestors 'none'"],
  ].join('; ');

export function checkBuilt(): void {
  if (existsSync(join(BUILT, 'index.html'))) return;
  const hint = 'Install Iris from a tarball, or again with install scripts on. `iris watch` works without it.';
  throw new IrisError('not_found', "This copy of Iris has not been built, and so lacks the dashboard's page.", hint);
}

export async function servePage(context: Context): Promise<Response> {
  // The config editor writes a style element of its own.
  const nonce = randomBytes(16).toString('base64');
  const html = await readFile(join(BUILT, 'index.html'), 'utf8').catch(() => undefined);
  if (!html) return context.notFound();
  return context.html(html.replace('%NONCE%', nonce), 200, { 'content-security-policy': policy(nonce) });
}

/** Its name holds a hash of its content. */
export async function serveAsset(context: Context): Promise<Response> {
  const name = context.req.param('name') ?? '';
  const content = /^[\w-]+\.\w+$/.test(name) && (await readFile(join(BUILT, 'assets', name)).catch(() => undefined));
  if (!content) return context.notFound();
  const headers = { 'content-type': getMimeType(name) ?? '', 'cache-control': 'max-age=31536000, immutable' };
  return context.body(new Uint8Array(content), 200, headers);
}
