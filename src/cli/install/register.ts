// Finds, adds and removes Iris's own entry among a client's MCP servers.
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
import { allowTools, disallowTools } from './allow-list.ts';
import type { InstallRecord } from './install-record.ts';
import { mergeEntry } from './merge.ts';
import { changeEntry, locateEntry, readEntry } from './settings.ts';
import { listHubVariables } from './variables.ts';

export interface SettingsChange {
  file: string;
  changed: boolean;
  /** The file in which Iris's everyday tools have just been allowed. */
  allowedIn?: string;
}

/**
 * A client counts as present if it has a program or settings. An editor extension may bundle its own copy of the
 * program.
 */
export function isClientPresent(config: Config, name: VendorName): boolean {
  if (CLIENTS[name].files(process.env).some(existsSync)) return true;
  try {
    return findProgram(agentEntry(config, name).program, process.env) !== '';
  } catch {
    // The lookup throws when the program is not installed.
    return false;
  }
}

export const findPresentClients = (config: Config): VendorName[] =>
  VENDOR_NAMES.filter((name) => isClientPresent(config, name));

const LOCAL_HUB_URL = /^https?:\/\/(127\.0\.0\.1|localhost|\[::1\]):\d+\/mcp\/?$/;
/** Matches `iris mcp` or `iris-mcp` in a command line, with or without a path, an extension or a version. */
const IRIS_COMMAND = /(^|[\s\\/])(iris(\.js|\.cmd)?["']? mcp|iris-mcp(\.cmd|@\S+)?)($|[\s\\/"'])/;

/** Checks what the entry runs or connects to, because unrelated servers are also named "iris". */
function isIrisEntry(entry: unknown): entry is RawEntry {
  if (!isRecord(entry)) return false;
  const url = urlOf(entry);
  if (url) return LOCAL_HUB_URL.test(url);
  return IRIS_COMMAND.test(commandLineOf(entry).join(' '));
}

/** Returns Iris's entry in the client's settings, if it has one, and the file that holds it or would hold it. */
export function findRegistration(name: VendorName, env = process.env): { file: string; entry?: RawEntry } {
  const { file, entry } = locateEntry(CLIENTS[name], IRIS_SERVER, env);
  return { file, entry: isIrisEntry(entry) ? entry : undefined };
}

/**
 * Builds Iris's entry in the client's format, with the timeouts and variables that it needs. Keeps additions to
 * `existing`.
 */
export function buildIrisEntry(paths: Paths, name: VendorName, entry: ServerEntry, existing: RawEntry = {}): RawEntry {
  const client = CLIENTS[name];
  const userVariables = Object.entries(variablesOf(existing)).filter(([variable]) => !variable.startsWith('IRIS_'));
  const rawEntry = mergeEntry(client, entry, { ...client.irisDefaults, ...existing });
  if (entry.type === 'http') return rawEntry;

  if (userVariables.length > 0) {
    rawEntry[client.variablesKey] = { ...Object.fromEntries(userVariables), ...variablesOf(rawEntry) };
  }
  return { ...rawEntry, ...client.forwardVariables?.(listHubVariables(paths), rawEntry, existing) };
}

export async function registerIris(
  paths: Paths,
  name: VendorName,
  entry: ServerEntry,
  installRecord: InstallRecord,
): Promise<SettingsChange> {
  const { file } = locateEntry(CLIENTS[name], IRIS_SERVER);
  const changed = await changeEntry(CLIENTS[name], file, IRIS_SERVER, installRecord, (existing) => {
    if (existing === undefined || isIrisEntry(existing)) return buildIrisEntry(paths, name, entry, existing);
    const message = `${file} has a server named iris that does not run Iris.`;
    throw new IrisError('config_invalid', message, 'Iris has left it alone. Rename or remove it, and try again.');
  });
  const { allowList } = CLIENTS[name];
  return { file, changed, allowedIn: allowList && (await allowTools(allowList, installRecord)) };
}

export async function unregisterIris(name: VendorName, installRecord: InstallRecord): Promise<SettingsChange> {
  const client = CLIENTS[name];
  const { file } = locateEntry(client, IRIS_SERVER);
  const filesWithIris = client.files(process.env).filter((path) => isIrisEntry(readEntry(client, path, IRIS_SERVER)));
  for (const path of filesWithIris) {
    await changeEntry(client, path, IRIS_SERVER, installRecord, () => undefined);
  }
  if (client.allowList) await disallowTools(client.allowList, installRecord);
  return { file, changed: filesWithIris.length > 0 };
}
