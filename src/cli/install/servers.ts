// Validates the config's list of MCP servers, and syncs that list to each client's settings.
import { dirname } from 'node:path';
import { type ErrorBody, errorBody, IrisError } from '../../base/errors.ts';
import type { Paths } from '../../base/paths.ts';
import { loadConfig } from '../../config/load.ts';
import { programPath } from '../../config/teams.ts';
import type { Config } from '../../config/types.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import type { ServerEntry } from '../../vendors/server-entry.ts';
import type { VendorName } from '../../vendors/vendor.ts';
import { VENDOR_NAMES } from '../../vendors/vendor.ts';
import { fingerprint, type InstallRecord, readInstallRecord, withInstallRecord } from './install-record.ts';
import { getConnection, mergeEntry } from './merge.ts';
import { findPresentClients } from './register.ts';
import { changeEntry, locateEntry, readEntry } from './settings.ts';

export interface Server {
  name: string;
  entry: ServerEntry;
  /** The clients that should have this server. */
  clients: string[];
}

/**
 * What a sync does to one entry. `kept` means that the entry differs from the list, but is the user's and so is
 * left alone.
 */
export type SyncAction = 'add' | 'update' | 'remove' | 'none' | 'kept';

export interface SyncStep {
  server: string;
  file: string;
  action: SyncAction;
}

export interface SyncResult {
  client: VendorName;
  steps: SyncStep[];
  error?: ErrorBody;
}

type ServerConfig = Config['servers'][string];

interface Problem {
  message: string;
  hint: string;
}

/** Returns what is wrong with a server, if anything. Never quotes a value, which could be a secret. */
export function findServerProblem(
  name: string,
  { command, url, env, headers, clients }: ServerConfig,
): Problem | undefined {
  if (!/^[a-z\d][\w-]{0,63}$/i.test(name)) {
    return { message: 'not every client accepts this name.', hint: 'Use up to 64 letters, digits, "-" and "_".' };
  }
  if (/^iris(_hub)?$/i.test(name)) {
    return { message: 'this name is reserved for Iris itself.', hint: '`iris install` registers Iris.' };
  }
  if (Boolean(command) === Boolean(url)) {
    return { message: 'it needs a command or a URL, and not both.', hint: 'Give one of them.' };
  }
  // A URL that contains a variable cannot be checked here.
  if (url && !url.includes('${') && !isHttpUrl(url)) {
    return { message: 'its URL cannot be read.', hint: 'Start it with https:// or http://.' };
  }
  if (Object.keys(url ? env : headers).length > 0) {
    const hint = `Leave out its ${url ? 'variables' : 'headers'}.`;
    return { message: 'variables go with a command, and headers with a URL.', hint };
  }
  const unknownClient = clients.find((client) => !VENDOR_NAMES.some((vendor) => vendor === client));
  if (unknownClient) {
    return { message: `there is no client "${unknownClient}".`, hint: `The clients are ${VENDOR_NAMES.join(', ')}.` };
  }
  return undefined;
}

function isHttpUrl(url: string): boolean {
  return URL.canParse(url) && /^https?:\/\//i.test(url);
}

function undefinedIfEmpty(values: Record<string, string>): Record<string, string> | undefined {
  return Object.keys(values).length > 0 ? values : undefined;
}

/** Throws if a server in the config is invalid. */
export function listServers(config: Config): Server[] {
  return Object.entries(config.servers).map(([name, server]) => {
    const problem = findServerProblem(name, server);
    if (problem) {
      throw new IrisError('config_invalid', `${config.file}: servers.${name}: ${problem.message}`, problem.hint);
    }
    const { command: [program = '', ...args] = [], url, env, headers, clients } = server;
    const entry: ServerEntry = url
      ? { type: 'http', url, headers: undefinedIfEmpty(headers) }
      : { type: 'stdio', command: programPath(program, dirname(config.file)), args, env: undefinedIfEmpty(env) };
    return { name, entry, clients: clients.length > 0 ? clients : VENDOR_NAMES };
  });
}

const connectionHash = (entry: unknown): string => fingerprint(getConnection(entry));

/** An entry belongs to Iris for as long as its connection keys are exactly as Iris wrote them. */
function chooseAction(existing: unknown, desired: unknown, recordedHash: string | undefined): SyncAction {
  if (existing === undefined) return desired ? 'add' : 'none';
  if (desired && connectionHash(existing) === connectionHash(desired)) return 'none';
  if (connectionHash(existing) !== recordedHash) return 'kept';
  return desired ? 'update' : 'remove';
}

interface SyncOptions {
  installRecord: InstallRecord;
  /** Work out the steps without changing any client's file. */
  dryRun: boolean;
}

/** Syncs one server in one file. `entry` is undefined for a server that this client should no longer have. */
async function syncServer(
  vendor: VendorName,
  server: string,
  file: string,
  entry: ServerEntry | undefined,
  { installRecord, dryRun }: SyncOptions,
): Promise<SyncStep> {
  const client = CLIENTS[vendor];
  const recordedHashes = installRecord(file).servers;
  const outcome: { action: SyncAction; hash: string } = { action: 'none', hash: '' };
  // Returns the entry that the file should hold, and notes the decision in `outcome`.
  const decide = (existing: unknown): unknown => {
    const desired = entry && mergeEntry(client, entry, existing);
    outcome.action = chooseAction(existing, desired, recordedHashes[server]);
    outcome.hash = connectionHash(desired);
    return outcome.action === 'none' || outcome.action === 'kept' ? existing : desired;
  };
  if (dryRun) {
    decide(readEntry(client, file, server));
  } else {
    await changeEntry(client, file, server, installRecord, decide);
  }
  const { action, hash } = outcome;
  const isManagedByIris =
    action === 'add' || action === 'update' || (action === 'none' && Object.hasOwn(recordedHashes, server));
  if (!entry) {
    delete recordedHashes[server];
  } else if (isManagedByIris) {
    recordedHashes[server] = hash;
  }
  return { server, file, action };
}

async function syncClient(vendor: VendorName, servers: Server[], options: SyncOptions): Promise<SyncResult> {
  const steps: SyncStep[] = [];
  const desiredServers = servers.filter(({ clients }) => clients.includes(vendor));
  try {
    for (const { name, entry } of desiredServers) {
      const { file } = locateEntry(CLIENTS[vendor], name);
      steps.push(await syncServer(vendor, name, file, entry, options));
    }
    // Removes the servers that an earlier sync added and that are no longer listed for this client.
    for (const file of CLIENTS[vendor].files(process.env)) {
      for (const name of Object.keys(options.installRecord(file).servers)) {
        if (desiredServers.some((server) => server.name === name)) continue;
        steps.push(await syncServer(vendor, name, file, undefined, options));
      }
    }
    return { client: vendor, steps };
  } catch (error) {
    return { client: vendor, steps, error: errorBody(error) };
  }
}

async function syncAllClients(config: Config, options: SyncOptions): Promise<SyncResult[]> {
  const servers = listServers(config);
  const results: SyncResult[] = [];
  for (const vendor of findPresentClients(config)) results.push(await syncClient(vendor, servers, options));
  return results;
}

/** Returns what a sync would do, and changes nothing. */
export function planSync(paths: Paths, config: Config): Promise<SyncResult[]> {
  return syncAllClients(config, { installRecord: readInstallRecord(paths), dryRun: true });
}

/** Reads the config under the lock: with a stale list, the sync would remove what another command has just added. */
export function syncServers(paths: Paths): Promise<SyncResult[]> {
  return withInstallRecord(paths, (installRecord) =>
    syncAllClients(loadConfig(paths), { installRecord, dryRun: false }),
  );
}
