// Updates a server's entry in a client's settings, and keeps what the user or the client added to it.

import { compact, isRecord } from '../../base/json.ts';
import type { Client } from '../../vendors/client.ts';
import type { RawEntry, ServerEntry } from '../../vendors/server-entry.ts';

/** The keys that say how a server is reached, in any client's spelling. The others are the user's or the client's. */
const WAY = ['command', 'args', 'env', 'environment', 'url', 'httpUrl', 'headers', 'http_headers'];

const pick = (entry: unknown, wanted: (key: string) => boolean): RawEntry =>
  Object.fromEntries(Object.entries(isRecord(entry) ? entry : {}).filter(([key]) => wanted(key)));

export const connectionOf = (entry: unknown): unknown => compact(pick(entry, (key) => WAY.includes(key)));

/** Codex refuses a whole file in which a key belongs to the other transport. */
const ONLY_FOR = {
  stdio: ['env_vars', 'cwd', 'required'],
  http: ['bearer_token_env_var', 'env_http_headers', 'oauth'],
};

/** `entry` in the client's spelling, with what was added to the `old` one, such as an approval or a switch. */
export function mergeEntry(client: Client, entry: ServerEntry, old: unknown): RawEntry {
  const dropped = ['type', ...WAY, ...ONLY_FOR[entry.type === 'http' ? 'stdio' : 'http']];
  const spelled = Object.entries(client.toRawEntry(entry)).filter(([, value]) => value !== undefined);
  return { ...Object.fromEntries(spelled), ...pick(old, (key) => !dropped.includes(key)) };
}
