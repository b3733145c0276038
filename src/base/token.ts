// Creates, stores and compares secret tokens.
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { editTextFile } from './edit-file.ts';
import { readTextFile } from './text-file.ts';

const MAX_SECRET_FILE_BYTES = 4096;

export const newToken = (): string => `iris_${randomBytes(32).toString('base64url')}`;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Compares in constant time. The tokens are hashed first because `timingSafeEqual` needs equal lengths. */
export const sameToken = (offered: string, token: string | undefined): boolean =>
  token !== undefined && timingSafeEqual(digest(offered), digest(token));

export const readSecret = (file: string): string | undefined =>
  readTextFile(file, MAX_SECRET_FILE_BYTES)?.text.trim() || undefined;

/** Returns the secret in `file`, creating it on first use. `rotate` replaces an existing secret. */
export async function readOrCreateSecret(file: string, { rotate = false } = {}): Promise<string> {
  if (rotate || !readSecret(file)) {
    const fresh = `${newToken()}\n`;
    // Check again under the lock, since another process may have just created the secret.
    await editTextFile(file, MAX_SECRET_FILE_BYTES, (text) => (text?.trim() && !rotate ? text : fresh));
  }
  return readSecret(file) as string;
}
