import { Argument, type Command } from 'commander';
import { agentNames } from '../../agents/catalog.ts';
import type { AgentProgram } from '../../agents/program.ts';
import { type ErrorBody, errorBody, IrisError } from '../../base/errors.ts';
import { locatePaths, type Paths } from '../../base/paths.ts';
import { printable } from '../../base/text.ts';
import { loadConfig } from '../../config/load.ts';
import type { Config } from '../../config/types.ts';
import { describeExit } from '../../hosts/host.ts';
import { control } from '../../link/request.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import { driverFor } from '../../vendors/drivers.ts';
import type { VendorName } from '../../vendors/vendor.ts';
import { isVendor, VENDOR_NAMES } from '../../vendors/vendor.ts';
import { check } from '../doctor/check.ts';
import { type Flags, withJson } from '../flags.ts';
import { registration } from '../install/register.ts';
import {
  foreground,
  howToInstall,
  installedProgram,
  launcherFor,
  programOf,
  vendorOf,
  versionOf,
} from '../launcher/program.ts';
import { type Updated, updateAgent } from '../launcher/update.ts';
import { hasTerminal, note, print, printError, printJson, printTable, tilde, warn } from '../output.ts';

interface Row {
  name: string;
  protocol?: string;
  installed: boolean;
  path?: string;
  version?: string;
  registered?: boolean;
  default: boolean;
  teams: string[];
  hint?: string;
}

function isRegistered(name: VendorName): boolean | undefined {
  try {
    return registration(name).entry !== undefined;
  } catch (error) {
    warn(errorBody(error).message);
    return undefined;
  }
}

async function rowOf(paths: Paths, config: Config, name: string): Promise<Row> {
  const teams = config.teams.filter(({ agent }) => agent === name).map((team) => team.name);
  const row = { name, installed: false, default: name === config.settings.defaultAgent, teams };
  try {
    const launcher = launcherFor(paths, config, name);
    const { protocol } = launcher.entry;
    const path = installedProgram(launcher)?.path;
    if (!path) return { ...row, protocol, hint: howToInstall(launcher) };
    // Another program may do anything with `--version`.
    const known = isVendor(name) && { version: await versionOf(launcher), registered: isRegistered(name) };
    return { ...row, protocol, installed: true, path, ...known };
  } catch (error) {
    return { ...row, hint: errorBody(error).hint };
  }
}

async function agents(flags: Flags): Promise<void> {
  const paths = locatePaths();
  const config = loadConfig(paths);
  const rows = await Promise.all(agentNames(config).map((name) => rowOf(paths, config, name)));
  if (flags.json) return printJson({ agents: rows });
  printTable(
    ['AGENT', 'VERSION', 'HAS IRIS_SERVER', 'TEAMS', 'PATH'],
    rows.map(({ name, version, registered, teams, path, ...row }) => [
      name + (row.default ? ' (default)' : ''),
      version ?? '-',
      registered === undefined ? '-' : registered ? 'yes' : 'no',
      teams.join(', ') || '-',
      path ? tilde(path) : 'not installed',
    ]),
  );
  for (const { name, hint } of rows) if (hint) note(`${name}: ${hint}`);
  if (rows.some(({ registered }) => registered === false)) note('`iris install all` gives Iris to those that lack it.');
}

/** The same look that `iris doctor` takes. */
async function status(launcher: AgentProgram, flags: Flags): Promise<void> {
  const { name } = launcher.entry;
  programOf(launcher);
  const found = await check(name, async () => driverFor(launcher.entry).inspect(await launcher.locate()));
  const ready = found.every(({ level }) => level !== 'fail');
  if (!ready) process.exitCode = 1;
  if (flags.json) return printJson({ agent: name, ready, checks: found });
  for (const { message, hint } of found) print([message, hint].filter(Boolean).join(' '));
}

async function noteWarm(name: string, what: string): Promise<void> {
  const running = await control(locatePaths(), 'status').catch(() => undefined);
  if (running?.processes.some(({ agent }) => agent === name)) {
    note(`Teams that are awake keep the old ${what} until \`iris sleep '*'\`.`);
  }
}

async function login(launcher: AgentProgram, more: string[], flags: Flags): Promise<void> {
  const how = CLIENTS[vendorOf(launcher)].login;
  const program = programOf(launcher);
  if (flags.json) throw new IrisError('invalid_input', 'A login prints no JSON.', 'Leave out --json.');
  // With its own options, such as one that reads a key from stdin, it may need no terminal.
  if (!hasTerminal() && more.length === 0) {
    const hint = 'Run this in one, or set its API key in the environment.';
    throw new IrisError('invalid_input', `Logging in to ${launcher.title} needs a terminal.`, hint);
  }
  if ('slashCommand' in how) {
    note(`${launcher.title} opens now. If it does not ask you to log in, type ${how.slashCommand}. Then quit it.`);
  }
  const args = 'args' in how ? how.args : [];
  const exit = await foreground(program, [...args, ...more]);
  if (exit.code === 0) return noteWarm(launcher.entry.name, 'login');
  const hint = `\`iris auth ${launcher.entry.name} status\` shows whether it is logged in.`;
  throw new IrisError('agent_auth', `${launcher.title}'s login ${describeExit(exit)}.`, hint);
}

function auth(name: string, action: string, more: string[], flags: Flags): Promise<void> {
  const paths = locatePaths();
  const launcher = launcherFor(paths, loadConfig(paths), name);
  if (action === 'login') return login(launcher, more, flags);
  if (more.length > 0) throw new IrisError('invalid_input', '`status` takes no more arguments.', 'Leave them out.');
  return status(launcher, flags);
}

function outcome({ before, after }: Updated): string {
  if (!after) return 'its update has run, but it does not tell its version';
  return before === after ? `still ${after}` : `updated ${before ? `from ${before} ` : ''}to ${after}`;
}

async function update(name: string | undefined, flags: Flags): Promise<void> {
  const paths = locatePaths();
  const config = loadConfig(paths);
  const launchers =
    name && name !== 'all'
      ? [launcherFor(paths, config, name)]
      : VENDOR_NAMES.map((vendor) => launcherFor(paths, config, vendor)).filter(installedProgram);
  if (launchers.length === 0) {
    throw new IrisError('agent_missing', 'No agent is installed.', '`iris agents` says how to install one.');
  }
  const toStderr = { input: '', onOutput: (text: string): void => void process.stderr.write(printable(text)) };
  const results: ({ agent: string; error?: ErrorBody } & Updated)[] = [];
  for (const launcher of launchers) {
    const agent = launcher.entry.name;
    try {
      const updated = await updateAgent(launcher, hasTerminal() && !flags.json ? {} : toStderr, (command) =>
        note(`Running ${tilde(command)}`),
      );
      results.push({ agent, ...updated });
      if (!flags.json) print(`${launcher.title}: ${outcome(updated)}.`);
      if (updated.before !== updated.after) await noteWarm(agent, 'version');
    } catch (cause) {
      if (launchers.length === 1) throw cause;
      process.exitCode = 1;
      results.push({ agent, error: errorBody(cause) });
      if (!flags.json) printError(errorBody(cause));
    }
  }
  if (flags.json) printJson({ agents: results });
}

export function register(program: Command): void {
  withJson(program.command('agents').description('List the coding agents, with their versions')).action(agents);
  withJson(
    program
      .command('auth')
      .description('Log an agent in, or show whether it is')
      .argument('<agent>')
      .addArgument(new Argument('[action]').choices(['login', 'status']).default('status'))
      .argument('[more...]', "After `--`, options for the agent's own login"),
  ).action(auth);
  withJson(
    program
      .command('update')
      .description('Update an agent, in the way that it was installed')
      .argument('[agent]', 'Default: each that is installed'),
  ).action(update);
}
