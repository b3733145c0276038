// Serves the dashboard's built HTML page and its assets. They hold no data, so they need no token.
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Context } from 'hono';
import { getMimeType } from 'hono/utils/mime';
import { IrisError } from '../../base/errors.ts';
import { isNotFound, logIgnored } from '../../base/ignored.ts';
import { packageRoot } from '../../base/release.ts';

const BUILD_DIRECTORY = join(packageRoot, 'dist', 'dashboard');

/** The client-side routes, which all get the same HTML. */
export const PAGE_PATHS = ['/', '/conversations/*', '/jobs/*', '/requests/*', '/chat', '/charts', '/logs', '/config'];

export function buildContentSecurityPolicy(styleNonce?: string): string {
  return [
    "default-src 'none'",
    "script-src 'self'",
    "connect-src 'self'",
    "img-src 'self'",
    styleNonce ? `style-src 'self' 'nonce-${styleNonce}'` : "style-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
}

export function assertBuilt(): void {
  if (existsSync(join(BUILD_DIRECTORY, 'index.html'))) return;
  const hint = 'Install Iris from a tarball, or again with install scripts on. `iris watch` works without it.';
  throw new IrisError('not_found', "This copy of Iris has not been built, and so lacks the dashboard's page.", hint);
}

/** A file that cannot be read is answered with a 404. The error is logged unless the file simply does not exist. */
function treatAsMissing(error: unknown): undefined {
  if (!isNotFound(error)) logIgnored("reading one of the dashboard's files", error);
  return undefined;
}

export async function servePage(context: Context): Promise<Response> {
  // The config editor adds its own <style> element, which the policy allows only with this nonce.
  const nonce = randomBytes(16).toString('base64');
  const html = await readFile(join(BUILD_DIRECTORY, 'index.html'), 'utf8').catch(treatAsMissing);
  if (!html) return context.notFound();
  const headers = { 'content-security-policy': buildContentSecurityPolicy(nonce) };
  return context.html(html.replace('%NONCE%', nonce), 200, headers);
}

export async function serveAsset(context: Context): Promise<Response> {
  const name = context.req.param('name') ?? '';
  const isPlainFileName = /^[\w-]+\.\w+$/.test(name);
  if (!isPlainFileName) return context.notFound();
  const content = await readFile(join(BUILD_DIRECTORY, 'assets', name)).catch(treatAsMissing);
  if (!content) return context.notFound();
  // An asset's name includes a hash of its content, so it can be cached indefinitely.
  const headers = { 'content-type': getMimeType(name) ?? '', 'cache-control': 'max-age=31536000, immutable' };
  return context.body(new Uint8Array(content), 200, headers);
}
