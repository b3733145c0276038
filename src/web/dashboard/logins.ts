// Dashboard logins. A login link holds a single-use code, which the page exchanges for a token. Tokens are signed
// instead of stored, so they stay valid when the hub restarts.
import { createHmac, randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { readOrCreateSecret, readSecret, sameToken } from '../../base/token.ts';

const CODE_LIFETIME_MS = 10 * 60_000;
const TOKEN_LIFETIME_MS = 30 * 86_400_000;

/** A token is `iris_<signature>.<claim>`, and its claim is `<expiry time>.<random hex>`. */
const sign = (key: string, claim: string): string =>
  `iris_${createHmac('sha256', key).update(claim).digest('base64url')}.${claim}`;

export class Logins {
  readonly #keyFile: string;
  /** The expiry time of each unused code. */
  readonly #codeExpiries = new Map<string, number>();

  constructor(folder: string) {
    this.#keyFile = join(folder, 'key');
  }

  createCode(): string {
    const code = randomBytes(24).toString('base64url');
    for (const [oldCode, expiresAt] of this.#codeExpiries) {
      if (expiresAt < Date.now()) this.#codeExpiries.delete(oldCode);
    }
    this.#codeExpiries.set(code, Date.now() + CODE_LIFETIME_MS);
    return code;
  }

  /** Returns a new token, or undefined if the code is unknown, used or expired. */
  async redeemCode(code: string): Promise<string | undefined> {
    const expiresAt = this.#codeExpiries.get(code) ?? 0;
    this.#codeExpiries.delete(code);
    if (expiresAt < Date.now()) return undefined;
    const key = await readOrCreateSecret(this.#keyFile);
    return sign(key, `${Date.now() + TOKEN_LIFETIME_MS}.${randomBytes(8).toString('hex')}`);
  }

  isValidToken(token: string): boolean {
    const key = readSecret(this.#keyFile);
    const claim = token.slice(token.indexOf('.') + 1);
    const expiresAt = Number.parseInt(claim, 10);
    return key !== undefined && sameToken(token, sign(key, claim)) && expiresAt > Date.now();
  }

  /** Logs every browser out, by deleting the key that signed its token. */
  revokeAll(): void {
    this.#codeExpiries.clear();
    rmSync(this.#keyFile, { force: true });
  }
}
