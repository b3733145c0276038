// A link's code works once, and is traded for a token. A token is signed, not stored, so that it outlives the hub.
import { createHmac, randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { readOrCreateSecret, readSecret, sameToken } from '../../base/token.ts';

const CODE_MS = 10 * 60_000;
const TOKEN_MS = 30 * 86_400_000;

const sign = (key: string, claim: string): string =>
  `iris_${createHmac('sha256', key).update(claim).digest('base64url')}.${claim}`;

export class Logins {
  readonly #keyFile: string;
  /** With the time until which each holds. */
  readonly #codes = new Map<string, number>();

  constructor(folder: string) {
    this.#keyFile = join(folder, 'key');
  }

  newCode(): string {
    const code = randomBytes(24).toString('base64url');
    for (const [old, until] of this.#codes) if (until < Date.now()) this.#codes.delete(old);
    this.#codes.set(code, Date.now() + CODE_MS);
    return code;
  }

  async trade(code: string): Promise<string | undefined> {
    const until = this.#codes.get(code) ?? 0;
    this.#codes.delete(code);
    if (until < Date.now()) return undefined;
    return sign(await readOrCreateSecret(this.#keyFile), `${Date.now() + TOKEN_MS}.${randomBytes(8).toString('hex')}`);
  }

  admits(token: string): boolean {
    const key = readSecret(this.#keyFile);
    const claim = token.slice(token.indexOf('.') + 1);
    return key !== undefined && sameToken(token, sign(key, claim)) && Number.parseInt(claim, 10) > Date.now();
  }

  endAll(): void {
    this.#codes.clear();
    rmSync(this.#keyFile, { force: true });
  }
}
