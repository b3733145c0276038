// Iris's own entry among a client's servers.
import { existsSync } from 'node:fs';
import { agentEntry } from '../../agents/catalog.ts';
import { IrisError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import type { Paths } from '../../base/paths.ts';
import type { Config } from '../../config/types.ts';
import { findProgram } from '../../hosts/lookup.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import type { RawEntry, ServerEntry } from '../../vendors/server-entry.ts';
import { commandLineOf, IRIS_SERVER, urlOf, variablesOf } from '../../vendors/server-entry.ts';
import type { VendorName } from '../../vendors/vendor.ts';
import { VENDOR_NAMES } from '../../vendors/vendor.ts';
import type { Ledger } from './ledger.ts';
import { mergeEntry } from './merge.ts';
import { changeEntry, entryIn, locate } from './settings.ts';
import { hubVariables } from './variables.ts';

export interface Change {
  file: string;
  changed: boolean;
}

/** Its program is there, or its settings are, as with an editor's extension that brings a copy of its own. */
export function isPresent(config: Config, name: VendorName): boolean {
  if (CLIENTS[name].files(process.env).some(existsSync)) return true;
  try {
    return findProgram(agentEntry(config, name).program, process.env) !== '';
  } catch {
    return false;
  }
}

export const presentClients = (config: Config): VendorName[] => VENDOR_NAMES.filter((name) => isPresent(config, name));

/** Other servers are called iris too. */
function isIris(entry: unknown): entry is RawEntry {
  if (!isRecord(entry)) return false;
  const url = urlOf(entry);
  if (url) return /^https?:\/\/(127\.0\.0\.1|localhost|\[::1\]):\d+\/mcp\/?$/.test(url);
  const line = commandLineOf(entry).join(' ');
  return /(^|[\s\\/])(iris(\.js|\.cmd)?["']? mcp|iris-mcp(\.cmd|@\S+)?)($|[\s\\/"'])/.test(line);
}

/** Iris's entry in the client's settings, if it has one. */
export function registration(name: VendorName, env = process.env): { file: string; entry?: RawEntry } {
  const { file, entry } = locate(CLIENTS[name], IRIS_SERVER, env);
  return { file, entry: isIris(entry) ? entry : undefined };
}

/** The entry in the client's spelling, with the time-outs and variables that it needs, and what was added to the old one. */
export function irisEntry(paths: Paths, name: VendorName, entry: ServerEntry, old: RawEntry = {}): RawEntry {
  const client = CLIENTS[name];
  const added = Object.entries(variablesOf(old)).filter(([variable]) => !variable.startsWith('IRIS_'));
  const spelled = mergeEntry(client, entry, { ...client.irisDefaults, ...old });
  if (entry.type === 'http') return spelled;

  if (added.length > 0) spelled[client.variablesKey] = { ...Object.fromEntries(added), ...variablesOf(spelled) };
  return { ...spelled, ...client.forwardVariables?.(hubVariables(paths), spelled, old) };
}

export async function registerIris(
  paths: Paths,
  name: VendorName,
  entry: ServerEntry,
  ledger: Ledger,
): Promise<Change> {
  const { file } = locate(CLIENTS[name], IRIS_SERVER);
  const changed = await changeEntry(CLIENTS[name], file, IRIS_SERVER, ledger, (old) => {
    if (old === undefined || isIris(old)) return irisEntry(paths, name, entry, old);
    const message = `${file} has a server named iris that does not run Iris.`;
    throw new IrisError('config_invalid', message, 'Iris has left it alone. Rename or remove it, and try again.');
  });
  return { file, changed };
}

export async function unregisterIris(name: VendorName, ledger: Ledger): Promise<Change> {
  const client = CLIENTS[name];
  const { file } = locate(client, IRIS_SERVER);
  const holding = client.files(process.env).filter((each) => isIris(entryIn(client, each, IRIS_SERVER)));
  for (const each of holding) await changeEntry(client, each, IRIS_SERVER, ledger, () => undefined);
  return { file, changed: holding.length > 0 };
}
