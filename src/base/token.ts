import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { editTextFile } from './edit-file.ts';

import { readTextFile } from './text-file.ts';

const MAX_BYTES = 4096;

export const newToken = (): string => `iris_${randomBytes(32).toString('base64url')}`;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

export const sameToken = (offered: string, token: string | undefined): boolean =>
  token !== undefined && timingSafeEqual(digest(offered), digest(token));

export const readSecret = (file: string): string | undefined => readTextFile(file, MAX_BYTES)?.text.trim() || undefined;

/** The secret in this file, which is made on first use. */
export async function readOrCreateSecret(file: string, { rotate = false } = {}): Promise<string> {
  if (rotate || !readSecret(file)) {
    const fresh = `${newToken()}\n`;
    await editTextFile(file, MAX_BYTES, (text) => (text?.trim() && !rotate ? text : fresh));
  }
  return readSecret(file) as string;
}
