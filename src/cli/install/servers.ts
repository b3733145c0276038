// The config's list of MCP servers, and bringing each client into line with it.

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
import { fingerprint, type Ledger, readLedger, withLedger } from './ledger.ts';
import { connectionOf, mergeEntry } from './merge.ts';
import { presentClients } from './register.ts';
import { changeEntry, entryIn, locate } from './settings.ts';

export interface Server {
  name: string;
  entry: ServerEntry;
  clients: string[];
}

/** `kept`: the entry is the user's, and differs from the list. */
export type Action = 'add' | 'update' | 'remove' | 'none' | 'kept';

export interface Step {
  server: string;
  file: string;
  action: Action;
}

export interface Synced {
  client: VendorName;
  steps: Step[];
  error?: ErrorBody;
}

type Written = Config['servers'][string];

/** What is wrong with a server, and the remedy. No value is quoted, since any may be a secret. */
export function faultOf(name: string, { command, url, env, headers, clients }: Written): [string, string] | undefined {
  if (!/^[a-z\d][\w-]{0,63}$/i.test(name)) {
    return ['not every client takes this name.', 'Use up to 64 letters, digits, "-" and "_".'];
  }
  if (/^iris(_hub)?$/i.test(name)) return ['this name is that of Iris itself.', '`iris install` registers Iris.'];
  if (!command === !url) return ['it needs a command or a URL, and not both.', 'Give one of them.'];
  if (url && !url.includes('${') && !(URL.canParse(url) && /^https?:\/\//i.test(url))) {
    return ['its URL cannot be read.', 'Start it with https:// or http://.'];
  }
  if (Object.keys(url ? env : headers).length > 0) {
    return ['variables go with a command, and headers with a URL.', `Leave out its ${url ? 'variables' : 'headers'}.`];
  }
  const stranger = clients.find((client) => !VENDOR_NAMES.some((known) => known === client));
  return stranger ? [`there is no client "${stranger}".`, `The clients are ${VENDOR_NAMES.join(', ')}.`] : undefined;
}

const ifAny = (values: Record<string, string>): Record<string, string> | undefined =>
  Object.keys(values).length > 0 ? values : undefined;

export function serversOf(config: Config): Server[] {
  return Object.entries(config.servers).map(([name, written]) => {
    const fault = faultOf(name, written);
    if (fault) throw new IrisError('config_invalid', `${config.file}: servers.${name}: ${fault[0]}`, fault[1]);
    const { command: [program = '', ...args] = [], url, env, headers, clients } = written;
    const entry: ServerEntry = url
      ? { type: 'http', url, headers: ifAny(headers) }
      : { type: 'stdio', command: programPath(program, dirname(config.file)), args, env: ifAny(env) };
    return { name, entry, clients: clients.length > 0 ? clients : VENDOR_NAMES };
  });
}

const markOf = (entry: unknown): string => fingerprint(connectionOf(entry));

/** An entry is Iris's while it reaches its server just as Iris wrote it. */
function actionFor(old: unknown, wanted: unknown, written: string | undefined): Action {
  if (old === undefined) return wanted ? 'add' : 'none';
  if (wanted && markOf(old) === markOf(wanted)) return 'none';
  if (markOf(old) !== written) return 'kept';
  return wanted ? 'update' : 'remove';
}

async function syncOne(
  name: VendorName,
  server: string,
  file: string,
  entry: ServerEntry | undefined,
  ledger: Ledger,
  acts: boolean,
): Promise<Step> {
  const client = CLIENTS[name];
  const { servers } = ledger(file);
  const outcome = { action: 'none' as Action, mark: '' };
  const decide = (old: unknown): unknown => {
    const wanted = entry && mergeEntry(client, entry, old);
    Object.assign(outcome, { action: actionFor(old, wanted, servers[server]), mark: markOf(wanted) });
    return outcome.action === 'none' || outcome.action === 'kept' ? old : wanted;
  };
  if (acts) {
    await changeEntry(client, file, server, ledger, decide);
  } else {
    decide(entryIn(client, file, server));
  }
  const { action, mark } = outcome;
  if (!entry) {
    delete servers[server];
  } else if (action === 'add' || action === 'update' || (action === 'none' && Object.hasOwn(servers, server))) {
    servers[server] = mark;
  }
  return { server, file, action };
}

async function syncClient(name: VendorName, servers: Server[], ledger: Ledger, acts: boolean): Promise<Synced> {
  const steps: Step[] = [];
  const wanted = servers.filter(({ clients }) => clients.includes(name));
  try {
    for (const { name: server, entry } of wanted) {
      steps.push(await syncOne(name, server, locate(CLIENTS[name], server).file, entry, ledger, acts));
    }
    for (const file of CLIENTS[name].files(process.env)) {
      for (const server of Object.keys(ledger(file).servers)) {
        if (!wanted.some((each) => each.name === server)) {
          steps.push(await syncOne(name, server, file, undefined, ledger, acts));
        }
      }
    }
    return { client: name, steps };
  } catch (error) {
    return { client: name, steps, error: errorBody(error) };
  }
}

async function syncAll(config: Config, ledger: Ledger, acts: boolean): Promise<Synced[]> {
  const servers = serversOf(config);
  const synced: Synced[] = [];
  for (const name of presentClients(config)) synced.push(await syncClient(name, servers, ledger, acts));
  return synced;
}

/** What a sync would do. */
export const planSync = (paths: Paths, config: Config): Promise<Synced[]> => syncAll(config, readLedger(paths), false);

/** The list is read under the lock: with an older one, this would remove what another command has just added. */
export const sync = (paths: Paths): Promise<Synced[]> =>
  withLedger(paths, (ledger) => syncAll(loadConfig(paths), ledger, true));
