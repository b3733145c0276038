import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { editTextFile } from './edit-file.ts';
import type { Paths } from './paths.ts';
import { readTextFile } from './text-file.ts';

const MAX_BYTES = 4096;

export const newToken = (): string => `iris_${randomBytes(32).toString('base64url')}`;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

export const sameToken = (offered: string, token: string | undefined): boolean =>
  token !== undefined && timingSafeEqual(digest(offered), digest(token));

export const readToken = (paths: Paths): string | undefined =>
  readTextFile(paths.token, MAX_BYTES)?.text.trim() || undefined;

/** The user's bearer token for HTTP, made on first use. */
export async function userToken(paths: Paths, { rotate = false } = {}): Promise<string> {
  if (rotate || !readToken(paths)) {
    const fresh = `${newToken()}\n`;
    await editTextFile(paths.token, MAX_BYTES, (text) => (text?.trim() && !rotate ? text : fresh));
  }
  return readToken(paths) as string;
}
