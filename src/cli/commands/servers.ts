import { resolve } from 'node:path';
import type { Command } from 'commander';
import { IrisError } from '../../base/errors.ts';
import { compact } from '../../base/json.ts';
import { didYouMean } from '../../base/nearest.ts';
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
import { type Action, faultOf, planSync, type Synced, serversOf, sync } from '../install/servers.ts';
import { othersCanRead } from '../install/settings.ts';
import { note, print, printError, printJson, printTable, tilde, warn } from '../output.ts';

interface AddFlags extends Flags {
  env?: string[];
  header?: string[];
  clients?: string[];
  force?: boolean;
}

const STATES: Record<Action, string> = {
  none: 'synced',
  add: 'missing',
  update: 'stale',
  remove: 'stale',
  kept: 'own',
};
const NEXT = 'Add one with `iris servers add <name> -- <command>`.';

/** Arguments, paths and values are left out: keys are found in all of them. */
function describe(entry: ServerEntry): { target: string; arguments?: number; env?: string[]; headers?: string[] } {
  if (entry.type === 'http') {
    return {
      target: URL.canParse(entry.url) ? new URL(entry.url).origin : '',
      headers: Object.keys(entry.headers ?? {}),
    };
  }
  return { target: entry.command, arguments: entry.args.length, env: Object.keys(entry.env ?? {}) };
}

function failures(synced: Synced[], flags: Flags): void {
  for (const { error } of synced) {
    if (error) process.exitCode = 1;
    if (error && !flags.json) printError(error);
  }
}

async function list(flags: Flags): Promise<void> {
  const paths = locatePaths();
  const config = loadConfig(paths);
  const planned = await planSync(paths, config);
  const servers = serversOf(config).map(({ name, entry }) => {
    const states = planned.flatMap(({ client, steps }) =>
      steps.filter(({ server }) => server === name).map(({ action }) => [client, STATES[action]] as const),
    );
    return { name, transport: entry.type, ...describe(entry), clients: Object.fromEntries(states) };
  });
  failures(planned, flags);
  const errors = planned.flatMap(({ client, error }) => (error ? [{ client, error }] : []));
  if (flags.json) return printJson({ servers, ...(errors.length > 0 && { errors }) });
  if (servers.length === 0) {
    note(`There are no servers. ${NEXT}`);
  } else {
    printTable(
      ['SERVER', ...planned.map(({ client }) => client.toUpperCase()), 'RUNS'],
      servers.map(({ name, clients, target, arguments: count }) => [
        name,
        ...planned.map(({ client }) => clients[client] ?? '-'),
        tilde(target) + (count ? ` (${plural(count, 'argument')})` : ''),
      ]),
    );
  }
  if (planned.some(({ steps }) => steps.some(({ action }) => action !== 'none' && action !== 'kept'))) {
    note('`iris servers sync` brings the clients up to date.');
  }
}

async function syncAndReport(flags: Flags): Promise<void> {
  const paths = locatePaths();
  const synced = await (flags.dryRun ? planSync(paths, loadConfig(paths)) : sync(paths));
  failures(synced, flags);
  if (flags.json) return printJson({ clients: synced });
  const verbs = flags.dryRun
    ? { add: 'would add', update: 'would update', remove: 'would remove' }
    : { add: 'added', update: 'updated', remove: 'removed' };
  const { servers } = loadConfig(paths);
  for (const { client, steps, error } of synced) {
    const { title } = VENDORS[client];
    const acted = steps.filter(({ action }) => action !== 'none');
    if (acted.length === 0 && !error) print(`${title}: nothing to change.`);
    for (const { server, file, action } of acted) {
      if (action === 'none' || action === 'kept') {
        print(`${title}: left your own ${server} as it is (${tilde(file)}).`);
      } else {
        print(`${title}: ${verbs[action]} ${server} (${tilde(file)}).`);
      }
      const { env, headers } = servers[server] ?? {};
      if (action === 'add' && Object.keys({ ...env, ...headers }).length > 0 && othersCanRead(file)) {
        warn(`Other users may read ${server}'s values there. \`chmod 600 ${tilde(file)}\` keeps them out.`);
      }
    }
  }
  if (synced.length === 0) warn('Iris found no client. Once one is installed, run `iris servers sync`.');
}

function pairs(given: string[] | undefined, form: RegExp, flag: string): Record<string, string> {
  const entries = (given ?? []).map((text) => {
    const [, name, value] = form.exec(text) ?? [];
    if (name && value) return [name, value] as const;
    throw new IrisError('invalid_input', 'A variable or a header lacks its name or its value.', `Write ${flag}.`);
  });
  return Object.fromEntries(entries);
}

async function add(name: string, [first = '', ...args]: string[], flags: AddFlags): Promise<void> {
  const isUrl = /^\w+:\/\//.test(first);
  if (isUrl && args.length > 0) {
    throw new IrisError('invalid_input', 'A URL takes no arguments.', 'Use --header for a key.');
  }
  if ([first, ...args].includes('')) {
    throw new IrisError('invalid_input', 'A word of the command is empty.', 'If it came from a variable, set that.');
  }
  const server = {
    // Clients start it in any directory.
    ...(isUrl
      ? { url: first }
      : { command: [/^[.~]|^[^$].*[\\/]/.test(first) ? resolve(expandHome(first)) : first, ...args] }),
    env: pairs(flags.env, /^([a-z_]\w*)=(.*)$/is, '--env NAME=value'),
    headers: pairs(flags.header, /^([\w-]+):\s*(.*)$/, '--header "Name: value"'),
    clients: flags.clients ?? [],
  };
  const fault = faultOf(name, server);
  if (fault) throw new IrisError('invalid_input', `Iris cannot add "${clip(name, 100)}": ${fault[0]}`, fault[1]);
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
      const hint = didYouMean(name, names) ?? '`iris servers list` shows those that are.';
      throw new IrisError('not_found', `The server "${clip(name, 100)}" is not in the list.`, hint);
    }
    editor.remove(['servers', name]);
  });
  await syncAndReport(flags);
}

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function register(program: Command): void {
  const servers = program.command('servers').description('Keep one list of MCP servers for all your agents');
  withJson(
    servers.command('list', { isDefault: true }).description('Show the list, and which client has each server'),
  ).action(list);
  withJson(
    servers
      .command('add')
      .description('Add a server to the list, and sync')
      .showHelpAfterError('(a command with options goes after `--`)')
      .argument('<name>')
      .argument('<target...>', 'A URL, or a command after `--`')
      .option('-e, --env <NAME=value>', 'A variable for the command. May be repeated', collect)
      .option('-H, --header <"Name: value">', 'A header for the URL. May be repeated', collect)
      .option('--clients <names>', `Only these of ${VENDOR_NAMES.join(', ')}`, splitList)
      .option('--force', 'Replace a server of this name in the list'),
  ).action(add);
  withJson(servers.command('remove').description('Remove a server from the list, and sync').argument('<name>')).action(
    remove,
  );
  withJson(
    servers
      .command('sync')
      .description("Write the list to each client's settings, leaving your own entries alone")
      .option('--dry-run', 'Only say what would change'),
  ).action(syncAndReport);
}
