// `iris servers`: edits the config's list of MCP servers, and syncs it to every client's settings.
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { didYouMean } from '../../base/did-you-mean.ts';
import { IrisError } from '../../base/errors.ts';
import { compact } from '../../base/json.ts';
import { expandHome, locatePaths } from '../../base/paths.ts';
import { clip, plural } from '../../base/text.ts';
import type { NewValue } from '../../config/edit.ts';
import { loadConfig } from '../../config/load.ts';
import { splitList } from '../../config/values.ts';
import { VENDORS } from '../../vendors/facts.ts';
import type { ServerEntry } from '../../vendors/server-entry.ts';
import { VENDOR_NAMES } from '../../vendors/vendor.ts';
import { changeConfig } from '../config-edits.ts';
import { type Flags, withJson } from '../flags.ts';
import {
  findServerProblem,
  listServers,
  planSync,
  type SyncAction,
  type SyncResult,
  syncServers,
} from '../install/servers.ts';
import { othersCanRead } from '../install/settings.ts';
import { print, printError, printInfo, printJson, printTable, shortenHome, warn } from '../output.ts';

interface AddFlags extends Flags {
  env?: string[];
  header?: string[];
  clients?: string[];
  force?: boolean;
}

/** How `iris servers list` shows an entry, by what a sync would do to it. */
const STATES: Record<SyncAction, string> = {
  none: 'synced',
  add: 'missing',
  update: 'stale',
  remove: 'stale',
  kept: 'own',
};
const ADD_A_SERVER = 'Add one with `iris servers add <name> -- <command>`.';

/** Leaves out arguments, URL paths and the values of variables and headers, because any of them can hold an API key. */
function summarizeEntry(entry: ServerEntry): {
  target: string;
  arguments?: number;
  env?: string[];
  headers?: string[];
} {
  if (entry.type === 'http') {
    return {
      target: URL.canParse(entry.url) ? new URL(entry.url).origin : '',
      headers: Object.keys(entry.headers ?? {}),
    };
  }
  return { target: entry.command, arguments: entry.args.length, env: Object.keys(entry.env ?? {}) };
}

function reportFailures(synced: SyncResult[], flags: Flags): void {
  for (const { error } of synced) {
    if (!error) continue;
    process.exitCode = 1;
    if (!flags.json) printError(error);
  }
}

async function list(flags: Flags): Promise<void> {
  const paths = locatePaths();
  const config = loadConfig(paths);
  const planned = await planSync(paths, config);
  const servers = listServers(config).map(({ name, entry }) => {
    const states = planned.flatMap(({ client, steps }) =>
      steps.filter(({ server }) => server === name).map(({ action }) => [client, STATES[action]] as const),
    );
    return { name, transport: entry.type, ...summarizeEntry(entry), clients: Object.fromEntries(states) };
  });
  reportFailures(planned, flags);
  const errors = planned.flatMap(({ client, error }) => (error ? [{ client, error }] : []));
  if (flags.json) return printJson(errors.length > 0 ? { servers, errors } : { servers });
  if (servers.length === 0) {
    printInfo(`There are no servers. ${ADD_A_SERVER}`);
  } else {
    printTable(
      ['SERVER', ...planned.map(({ client }) => client.toUpperCase()), 'RUNS'],
      servers.map(({ name, clients, target, arguments: count }) => [
        name,
        ...planned.map(({ client }) => clients[client] ?? '-'),
        shortenHome(target) + (count ? ` (${plural(count, 'argument')})` : ''),
      ]),
    );
  }
  const needsSync = planned.some(({ steps }) => steps.some(({ action }) => action !== 'none' && action !== 'kept'));
  if (needsSync) {
    printInfo('`iris servers sync` brings the clients up to date.');
  }
}

async function syncAndReport(flags: Flags): Promise<void> {
  const paths = locatePaths();
  const synced = await (flags.dryRun ? planSync(paths, loadConfig(paths)) : syncServers(paths));
  reportFailures(synced, flags);
  if (flags.json) return printJson({ clients: synced });
  const verbs = flags.dryRun
    ? { add: 'would add', update: 'would update', remove: 'would remove' }
    : { add: 'added', update: 'updated', remove: 'removed' };
  const { servers } = loadConfig(paths);
  for (const { client, steps, error } of synced) {
    const { title } = VENDORS[client];
    const notableSteps = steps.filter(({ action }) => action !== 'none');
    if (notableSteps.length === 0 && !error) print(`${title}: nothing to change.`);
    for (const { server, file, action } of notableSteps) {
      if (action === 'none' || action === 'kept') {
        print(`${title}: left your own ${server} as it is (${shortenHome(file)}).`);
      } else {
        print(`${title}: ${verbs[action]} ${server} (${shortenHome(file)}).`);
      }
      const { env, headers } = servers[server] ?? {};
      const mayHoldSecrets = Object.keys({ ...env, ...headers }).length > 0;
      if (action === 'add' && mayHoldSecrets && othersCanRead(file)) {
        warn(`Other users may read ${server}'s values there. \`chmod 600 ${shortenHome(file)}\` prevents that.`);
      }
    }
  }
  if (synced.length === 0) warn('Iris found no client. Once one is installed, run `iris servers sync`.');
}

/** `pattern` captures a name and a value. `usage` is shown when an input does not match. */
function parsePairs(inputs: string[] | undefined, pattern: RegExp, usage: string): Record<string, string> {
  const entries = (inputs ?? []).map((text) => {
    const [, name, value] = pattern.exec(text) ?? [];
    if (name && value) return [name, value] as const;
    throw new IrisError('invalid_input', 'A variable or a header lacks its name or its value.', `Write ${usage}.`);
  });
  return Object.fromEntries(entries);
}

/**
 * Makes a path absolute, because clients start the server from any directory. A bare name or a `${VAR}` is
 * unchanged.
 */
function resolveProgramPath(program: string): string {
  const isPath = /^[.~]|^[^$].*[\\/]/.test(program);
  return isPath ? resolve(expandHome(program)) : program;
}

async function add(name: string, [target = '', ...args]: string[], flags: AddFlags): Promise<void> {
  const isUrl = /^\w+:\/\//.test(target);
  if (isUrl && args.length > 0) {
    throw new IrisError('invalid_input', 'A URL takes no arguments.', 'Use --header for a key.');
  }
  if ([target, ...args].includes('')) {
    throw new IrisError(
      'invalid_input',
      'An argument of the command is empty.',
      'If it came from a variable, set that variable.',
    );
  }
  const server = {
    ...(isUrl ? { url: target } : { command: [resolveProgramPath(target), ...args] }),
    env: parsePairs(flags.env, /^([a-z_]\w*)=(.*)$/is, '--env NAME=value'),
    headers: parsePairs(flags.header, /^([\w-]+):\s*(.*)$/, '--header "Name: value"'),
    clients: flags.clients ?? [],
  };
  const problem = findServerProblem(name, server);
  if (problem) {
    throw new IrisError('invalid_input', `Iris cannot add "${clip(name, 100)}": ${problem.message}`, problem.hint);
  }
  await changeConfig((editor) => {
    if (editor.keys(['servers']).includes(name) && !flags.force) {
      throw new IrisError('invalid_input', `${name} is in the list already.`, 'Add --force to replace it.');
    }
    editor.set(['servers', name], compact(server) as NewValue);
  });
  await syncAndReport(flags);
}

async function remove(name: string, flags: Flags): Promise<void> {
  await changeConfig((editor) => {
    const names = editor.keys(['servers']);
    if (!names.includes(name)) {
      const hint = didYouMean(name, names) ?? '`iris servers list` shows the list.';
      throw new IrisError('not_found', `The server "${clip(name, 100)}" is not in the list.`, hint);
    }
    editor.remove(['servers', name]);
  });
  await syncAndReport(flags);
}

/** Collects the values of a repeated option. */
const collect = (value: string, previous: string[] = []): string[] => [...previous, value];

export function register(program: Command): void {
  const servers = program.command('servers').description('Keep one list of MCP servers for all your agents');

  const listCommand = servers
    .command('list', { isDefault: true })
    .description('List the servers, and show which agents have each one');
  withJson(listCommand).action(list);

  const addCommand = servers
    .command('add')
    .description("Add a server to the list, and to your agents' settings")
    .showHelpAfterError('(a command with options goes after `--`)')
    .argument('<name>')
    .argument('<target...>', 'A URL, or a command after `--`')
    .option('-e, --env <NAME=value>', 'An environment variable for the command. May be repeated', collect)
    .option('-H, --header <"Name: value">', 'A header to send to the URL. May be repeated', collect)
    .option('--clients <names>', `Add it only to these agents, comma-separated: ${VENDOR_NAMES.join(', ')}`, splitList)
    .option('--force', 'Replace a server with the same name in the list');
  withJson(addCommand).action(add);

  const removeCommand = servers
    .command('remove')
    .description("Remove a server from the list, and from your agents' settings")
    .argument('<name>');
  withJson(removeCommand).action(remove);

  const syncCommand = servers
    .command('sync')
    .description("Write the list to each agent's settings, leaving your own entries alone")
    .option('--dry-run', 'Only show what would change');
  withJson(syncCommand).action(syncAndReport);
}
