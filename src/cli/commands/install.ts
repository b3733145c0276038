// `iris install` and `iris uninstall`: add Iris to each client's settings as an MCP server, and remove it again.
import { Argument, type Command, Option } from 'commander';
import { type ErrorBody, errorBody, IrisError } from '../../base/errors.ts';
import { locatePaths, type Paths } from '../../base/paths.ts';
import { readOrCreateSecret } from '../../base/token.ts';
import { loadConfig } from '../../config/load.ts';
import type { Config } from '../../config/types.ts';
import { sendControl } from '../../link/request.ts';
import { VENDORS } from '../../vendors/facts.ts';
import type { ServerEntry } from '../../vendors/server-entry.ts';
import type { VendorName } from '../../vendors/vendor.ts';
import { VENDOR_NAMES } from '../../vendors/vendor.ts';
import { confirm } from '../confirm.ts';
import { type Flags, withJson } from '../flags.ts';
import { httpEntry, stdioEntry } from '../install/entry.ts';
import { type InstallRecord, withInstallRecord } from '../install/install-record.ts';
import {
  findPresentClients,
  findRegistration,
  registerIris,
  type SettingsChange,
  unregisterIris,
} from '../install/register.ts';
import { othersCanRead } from '../install/settings.ts';
import { print, printError, printInfo, printJson, shortenHome, warn } from '../output.ts';

type ClientChoice = VendorName | 'all';
type Outcome = { client: VendorName } & (SettingsChange | { error: ErrorBody });

const formatClientNames = (names: VendorName[]): string =>
  new Intl.ListFormat('en-GB').format(names.map((name) => VENDORS[name].title));

async function buildServerEntry(paths: Paths, { settings }: Config, transport: unknown): Promise<ServerEntry> {
  const { defaultTransport, httpPort } = settings;
  if ((transport ?? defaultTransport) === 'stdio') return stdioEntry(paths);
  const status = await sendControl(paths, 'status');
  const configuredUrl = httpPort ? `http://127.0.0.1:${httpPort}/mcp` : undefined;
  const url = status?.hub.mcpUrl ?? configuredUrl;
  if (url) return httpEntry(url, await readOrCreateSecret(paths.token));
  const hint = 'Set a fixed port, or use `--transport stdio`.';
  throw new IrisError('config_invalid', 'With httpPort 0 and no hub running, there is no address to register.', hint);
}

/** With several clients, an error in one client's file is recorded, and the others are still changed. */
function changeEachClient(
  names: VendorName[],
  change: (name: VendorName, installRecord: InstallRecord) => Promise<SettingsChange>,
): Promise<Outcome[]> {
  return withInstallRecord(locatePaths(), async (installRecord) => {
    const outcomes: Outcome[] = [];
    for (const client of names) {
      try {
        outcomes.push({ client, ...(await change(client, installRecord)) });
      } catch (cause) {
        if (names.length === 1) throw cause;
        process.exitCode = 1;
        outcomes.push({ client, error: errorBody(cause) });
      }
    }
    return outcomes;
  });
}

function printOutcomes(outcomes: Outcome[], changedText: string, unchangedText: string): void {
  for (const outcome of outcomes) {
    if ('error' in outcome) {
      printError(outcome.error);
    } else {
      const text = outcome.changed ? changedText : unchangedText;
      print(`${VENDORS[outcome.client].title}: ${text} ${shortenHome(outcome.file)}.`);
      if (outcome.allowedIn) {
        print(
          `  ${shortenHome(outcome.allowedIn)} now lets it message teams without asking you first. Each team still asks as its policy says.`,
        );
      }
    }
  }
}

/** Throws if no client is installed. */
function requirePresentClients(config: Config): VendorName[] {
  const names = findPresentClients(config);
  if (names.length > 0) return names;
  const hint = 'Install one (`iris agents` says how), or name it: `iris install claude`.';
  throw new IrisError('agent_missing', `Iris found none of ${formatClientNames(VENDOR_NAMES)}.`, hint);
}

async function install(chooseClients: (config: Config) => VendorName[], flags: Flags): Promise<void> {
  const paths = locatePaths();
  const config = loadConfig(paths);
  const names = chooseClients(config);
  const entry = await buildServerEntry(paths, config, flags.transport);
  const outcomes = await changeEachClient(names, (name, installRecord) =>
    registerIris(paths, name, entry, installRecord),
  );
  if (flags.json) return printJson({ clients: outcomes.map((outcome) => ({ ...outcome, transport: entry.type })) });
  printOutcomes(outcomes, 'registered Iris in', 'Iris is registered already in');
  const changed = outcomes.filter((outcome) => 'changed' in outcome).filter((outcome) => outcome.changed);
  if (entry.type === 'http') {
    for (const { file } of changed.filter(({ file }) => othersCanRead(file))) {
      warn(`${shortenHome(file)} now holds your token, and other users may read it. \`chmod 600\` prevents that.`);
    }
    printInfo('Over HTTP nothing starts the hub for you: keep `iris start` running.');
  }
  if (changed.length > 0) {
    printInfo(`Restart ${formatClientNames(changed.map(({ client }) => client))}, and say: ask <team> what it does.`);
  }
}

function isRegistered(name: VendorName): boolean {
  try {
    return findRegistration(name).entry !== undefined;
  } catch {
    // `iris install` reports the error in this client's file.
    return false;
  }
}

/** The last step of `iris init`: offers to register Iris with the clients that do not have it. */
export async function offerInstall(isInteractive: boolean): Promise<void> {
  const present = findPresentClients(loadConfig(locatePaths()));
  const unregistered = present.filter((name) => !isRegistered(name));
  if (present.length > 0 && unregistered.length === 0) return;
  const canOffer = isInteractive && unregistered.length > 0;
  if (canOffer && (await confirm(`Register Iris with ${formatClientNames(unregistered)}?`))) {
    await install(() => unregistered, {});
  } else {
    printInfo(`Next, let your agent use it: iris install ${unregistered.length === 1 ? unregistered[0] : 'all'}`);
  }
}

async function uninstall(choice: ClientChoice, flags: Flags): Promise<void> {
  const outcomes = await changeEachClient(choice === 'all' ? VENDOR_NAMES : [choice], unregisterIris);
  if (flags.json) return printJson({ clients: outcomes });
  const outcomesToShow = outcomes.filter((outcome) => choice !== 'all' || 'error' in outcome || outcome.changed);
  printOutcomes(outcomesToShow, 'removed Iris from', 'Iris is not registered in');
  if (outcomesToShow.length === 0) print('Iris is not registered with any client.');
  printInfo(`Your teams and history are kept in ${shortenHome(locatePaths().home)}. \`iris stop\` stops the hub.`);
}

function clientArgument(): Argument {
  const help = 'The coding agent whose settings to change. `all` means every one that Iris finds';
  return new Argument('[client]', help).choices([...VENDOR_NAMES, 'all']).default('all');
}

export function register(program: Command): void {
  const transport = new Option(
    '--transport <kind>',
    'How the agent connects to Iris. Default: settings.defaultTransport',
  );
  const installCommand = program
    .command('install')
    .description('Register Iris with your coding agents')
    .addArgument(clientArgument())
    .addOption(transport.choices(['stdio', 'http']));
  withJson(installCommand).action((choice: ClientChoice, flags: Flags) =>
    install(choice === 'all' ? requirePresentClients : () => [choice], flags),
  );

  const uninstallCommand = program
    .command('uninstall')
    .description("Remove Iris from your coding agents' settings")
    .addArgument(clientArgument());
  withJson(uninstallCommand).action(uninstall);
}
