import { Argument, type Command, Option } from 'commander';
import { IrisError } from '../../base/errors.ts';
import { locatePaths, type Paths } from '../../base/paths.ts';
import { userToken } from '../../base/token.ts';
import { loadConfig } from '../../config/load.ts';
import { claudeEntry, claudeSettingsFile, setClaudeEntry } from '../../install/claude.ts';
import { httpEntry, type ServerEntry, stdioEntry } from '../../install/entry.ts';
import { control } from '../../link/request.ts';
import { confirm } from '../confirm.ts';
import { type Flags, withJson } from '../flags.ts';
import { note, print, printJson, tilde } from '../output.ts';

async function entryFor(paths: Paths, transport: unknown): Promise<ServerEntry> {
  const { defaultTransport, httpPort } = loadConfig(paths).settings;
  if ((transport ?? defaultTransport) === 'stdio') return stdioEntry(paths);
  const url =
    (await control(paths, 'status'))?.hub.mcpUrl ?? (httpPort ? `http://127.0.0.1:${httpPort}/mcp` : undefined);
  if (url) return httpEntry(url, await userToken(paths));
  const hint = 'Set a fixed port, or use `--transport stdio`.';
  throw new IrisError('config_invalid', 'With httpPort 0 and no hub running, there is no address to register.', hint);
}

async function install(flags: Flags): Promise<void> {
  const entry = await entryFor(locatePaths(), flags.transport);
  const [changed, file] = [await setClaudeEntry(entry), claudeSettingsFile()];
  if (flags.json) return printJson({ clients: [{ client: 'claude', file, transport: entry.type, changed }] });
  print(`Claude Code: ${changed ? 'registered Iris in' : 'Iris is registered already in'} ${tilde(file)}.`);
  if (entry.type === 'http') note('Over HTTP nothing starts the hub for you: keep `iris start` running.');
  if (changed) note('Start Claude Code anew, and say: ask <team> what it does.');
}

/** The last step of `iris init`. */
export async function offerInstall(asks: boolean): Promise<void> {
  if (claudeEntry() !== undefined) return;
  if (asks && (await confirm('Register Iris with Claude Code?'))) await install({});
  else note('Next, let your agent use it: iris install claude');
}

async function uninstall(flags: Flags): Promise<void> {
  const [changed, file] = [await setClaudeEntry(undefined), claudeSettingsFile()];
  if (flags.json) return printJson({ clients: [{ client: 'claude', file, changed }] });
  print(`Claude Code: ${changed ? 'removed Iris from' : 'Iris is not registered in'} ${tilde(file)}.`);
  note(`Your teams and history are kept in ${tilde(locatePaths().home)}. \`iris stop\` stops the hub.`);
}

export function register(program: Command): void {
  const client = (): Argument => new Argument('[client]').choices(['claude', 'all']).default('all');
  const transport = new Option('--transport <kind>', 'In place of settings.defaultTransport').choices([
    'stdio',
    'http',
  ]);
  withJson(
    program
      .command('install')
      .description('Register Iris with your coding agent')
      .addArgument(client())
      .addOption(transport),
  ).action((_client: string, flags: Flags) => install(flags));
  withJson(program.command('uninstall').description('Remove what `install` registered').addArgument(client())).action(
    (_client: string, flags: Flags) => uninstall(flags),
  );
}
