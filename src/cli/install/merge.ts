// Updates a server's entry in a client's settings, and keeps what the user or the client added to it.

import { compact, isRecord } from '../../base/json.ts';
import type { Client } from '../../vendors/client.ts';
import type { RawEntry, ServerEntry } from '../../vendors/server-entry.ts';

/** The keys that say how a server is reached, in all clients' formats. Other keys belong to the user or the client. */
const CONNECTION_KEYS = ['command', 'args', 'env', 'environment', 'url', 'httpUrl', 'headers', 'http_headers'];

/** Codex rejects the whole file if an entry has a key that belongs to the other transport. */
const TRANSPORT_SPECIFIC_KEYS = {
  stdio: ['env_vars', 'cwd', 'required'],
  http: ['bearer_token_env_var', 'env_http_headers', 'oauth'],
};

function pickKeys(entry: unknown, shouldKeep: (key: string) => boolean): RawEntry {
  if (!isRecord(entry)) return {};
  return Object.fromEntries(Object.entries(entry).filter(([key]) => shouldKeep(key)));
}

/** Returns the part of an entry that says how its server is reached. */
export function getConnection(entry: unknown): unknown {
  return compact(pickKeys(entry, (key) => CONNECTION_KEYS.includes(key)));
}

/**
 * Converts `entry` to the client's format, keeping the extra keys of `existing`, such as approvals or an on/off
 * switch.
 */
export function mergeEntry(client: Client, entry: ServerEntry, existing: unknown): RawEntry {
  const otherTransport = entry.type === 'http' ? 'stdio' : 'http';
  const droppedKeys = ['type', ...CONNECTION_KEYS, ...TRANSPORT_SPECIFIC_KEYS[otherTransport]];
  const newFields = Object.entries(client.toRawEntry(entry)).filter(([, value]) => value !== undefined);
  return { ...Object.fromEntries(newFields), ...pickKeys(existing, (key) => !droppedKeys.includes(key)) };
}
