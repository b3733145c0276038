import { Argument, type Command, Option } from 'commander';
import { type ErrorBody, errorBody, IrisError } from '../../base/errors.ts';
import { locatePaths, type Paths } from '../../base/paths.ts';
import { readOrCreateSecret } from '../../base/token.ts';
import { loadConfig } from '../../config/load.ts';
import type { Config } from '../../config/types.ts';
import { control } from '../../link/request.ts';
import { VENDORS } from '../../vendors/facts.ts';
import type { ServerEntry } from '../../vendors/server-entry.ts';
import type { VendorName } from '../../vendors/vendor.ts';
import { VENDOR_NAMES } from '../../vendors/vendor.ts';
import { confirm } from '../confirm.ts';
import { type Flags, withJson } from '../flags.ts';
import { httpEntry, stdioEntry } from '../install/entry.ts';
import { type Ledger, withLedger } from '../install/ledger.ts';
import { type Change, presentClients, registerIris, registration, unregisterIris } from '../install/register.ts';
import { othersCanRead } from '../install/settings.ts';
import { note, print, printError, printJson, tilde, warn } from '../output.ts';

type Choice = VendorName | 'all';
type Outcome = { client: VendorName } & (Change | { error: ErrorBody });

const titles = (names: VendorName[]): string =>
  new Intl.ListFormat('en-GB').format(names.map((name) => VENDORS[name].title));

async function entryFor(paths: Paths, { settings }: Config, transport: unknown): Promise<ServerEntry> {
  const { defaultTransport, httpPort } = settings;
  if ((transport ?? defaultTransport) === 'stdio') return stdioEntry(paths);
  const url =
    (await control(paths, 'status'))?.hub.mcpUrl ?? (httpPort ? `http://127.0.0.1:${httpPort}/mcp` : undefined);
  if (url) return httpEntry(url, await readOrCreateSecret(paths.token));
  const hint = 'Set a fixed port, or use `--transport stdio`.';
  throw new IrisError('config_invalid', 'With httpPort 0 and no hub running, there is no address to register.', hint);
}

/** One client's broken file does not keep Iris from the others. */
function forEach(
  names: VendorName[],
  change: (name: VendorName, ledger: Ledger) => Promise<Change>,
): Promise<Outcome[]> {
  return withLedger(locatePaths(), async (ledger) => {
    const outcomes: Outcome[] = [];
    for (const client of names) {
      try {
        outcomes.push({ client, ...(await change(client, ledger)) });
      } catch (cause) {
        if (names.length === 1) throw cause;
        process.exitCode = 1;
        outcomes.push({ client, error: errorBody(cause) });
      }
    }
    return outcomes;
  });
}

function report(outcomes: Outcome[], done: string, needless: string): void {
  for (const outcome of outcomes) {
    if ('error' in outcome) {
      printError(outcome.error);
    } else {
      print(`${VENDORS[outcome.client].title}: ${outcome.changed ? done : needless} ${tilde(outcome.file)}.`);
    }
  }
}

function found(config: Config): VendorName[] {
  const names = presentClients(config);
  if (names.length > 0) return names;
  const hint = 'Install one (`iris agents` says how), or name it: `iris install claude`.';
  throw new IrisError('agent_missing', `Iris found none of ${titles(VENDOR_NAMES)}.`, hint);
}

async function install(choose: (config: Config) => VendorName[], flags: Flags): Promise<void> {
  const paths = locatePaths();
  const config = loadConfig(paths);
  const names = choose(config);
  const entry = await entryFor(paths, config, flags.transport);
  const outcomes = await forEach(names, (name, ledger) => registerIris(paths, name, entry, ledger));
  if (flags.json) return printJson({ clients: outcomes.map((outcome) => ({ ...outcome, transport: entry.type })) });
  report(outcomes, 'registered Iris in', 'Iris is registered already in');
  const changed = outcomes.filter((outcome) => 'changed' in outcome).filter((outcome) => outcome.changed);
  if (entry.type === 'http') {
    for (const { file } of changed.filter(({ file }) => othersCanRead(file))) {
      warn(`${tilde(file)} now holds your token, and other users may read it. \`chmod 600\` keeps them out.`);
    }
    note('Over HTTP nothing starts the hub for you: keep `iris start` running.');
  }
  if (changed.length > 0) {
    note(`Start ${titles(changed.map(({ client }) => client))} anew, and say: ask <team> what it does.`);
  }
}

/** The last step of `iris init`. */
export async function offerInstall(asks: boolean): Promise<void> {
  const present = presentClients(loadConfig(locatePaths()));
  const lacking = present.filter((name) => {
    try {
      return !registration(name).entry;
    } catch {
      // `install` names the fault in its file.
      return true;
    }
  });
  if (present.length > 0 && lacking.length === 0) return;
  if (asks && lacking.length > 0 && (await confirm(`Register Iris with ${titles(lacking)}?`))) {
    await install(() => lacking, {});
  } else {
    note(`Next, let your agent use it: iris install ${lacking.length === 1 ? lacking[0] : 'all'}`);
  }
}

async function uninstall(choice: Choice, flags: Flags): Promise<void> {
  const outcomes = await forEach(choice === 'all' ? VENDOR_NAMES : [choice], unregisterIris);
  if (flags.json) return printJson({ clients: outcomes });
  const notable = outcomes.filter((outcome) => choice !== 'all' || 'error' in outcome || outcome.changed);
  report(notable, 'removed Iris from', 'Iris is not registered in');
  if (notable.length === 0) print('Iris is not registered with any client.');
  note(`Your teams and history are kept in ${tilde(locatePaths().home)}. \`iris stop\` stops the hub.`);
}

export function register(program: Command): void {
  const client = (): Argument =>
    new Argument('[client]', '`all` is each that Iris finds').choices([...VENDOR_NAMES, 'all']).default('all');
  const transport = new Option('--transport <kind>', 'In place of settings.defaultTransport').choices([
    'stdio',
    'http',
  ]);
  withJson(
    program
      .command('install')
      .description('Register Iris with your coding agents')
      .addArgument(client())
      .addOption(transport),
  ).action((choice: Choice, flags: Flags) => install(choice === 'all' ? found : () => [choice], flags));
  withJson(program.command('uninstall').description('Remove what `install` registered').addArgument(client())).action(
    uninstall,
  );
}
