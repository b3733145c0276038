// The key that signs a dialog's state. It is stored, because a dialog can still be open when the next hub has started.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tryOrLog } from '../base/ignored.ts';
import type { Paths } from '../base/paths.ts';
import { newToken, readSecret } from '../base/token.ts';

/** Only the hub that holds the lock calls this. If the key cannot be stored, it lasts as long as this hub. */
export function loadSigningKey({ home }: Paths): string {
  const file = join(home, 'signing-key');
  const fresh = newToken();
  const stored = tryOrLog('reading the signing key', () => readSecret(file));
  // A shorter key is what a full disk has left of one.
  if (stored?.length === fresh.length) return stored;
  tryOrLog('storing the signing key', () => writeFileSync(file, `${fresh}\n`, { mode: 0o600 }));
  return fresh;
}
