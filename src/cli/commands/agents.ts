// `iris agents`, `iris auth` and `iris update`: list the coding agents, log them in, and update them.

import { Argument, type Command } from 'commander';
import type { AgentProgram } from '../../agents/program.ts';
import { type ErrorBody, errorBody, IrisError } from '../../base/errors.ts';
import { ignoreError } from '../../base/ignored.ts';
import { locatePaths, type Paths } from '../../base/paths.ts';
import { printable } from '../../base/text.ts';
import { agentNames } from '../../config/agent-names.ts';
import { loadConfig } from '../../config/load.ts';
import type { Config } from '../../config/types.ts';
import { describeExit } from '../../hosts/host.ts';
import { sendControl } from '../../link/request.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import { driverFor } from '../../vendors/drivers.ts';
import type { VendorName } from '../../vendors/vendor.ts';
import { isVendor, VENDOR_NAMES } from '../../vendors/vendor.ts';
import { runCheck } from '../doctor/check.ts';
import { type Flags, withJson } from '../flags.ts';
import { findRegistration } from '../install/register.ts';
import {
  findExecutable,
  formatInstallHint,
  getAgentProgram,
  readVersion,
  requireVendor,
  resolveExecutable,
  runInForeground,
} from '../launcher/executable.ts';
import { updateAgent, type VersionChange } from '../launcher/update.ts';
import { hasTerminal, print, printError, printInfo, printJson, printTable, shortenHome, warn } from '../output.ts';

interface AgentRow {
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

/** Returns undefined, after a warning, if the client's settings cannot be read. */
function isRegistered(name: VendorName): boolean | undefined {
  try {
    return findRegistration(name).entry !== undefined;
  } catch (error) {
    warn(errorBody(error).message);
    return undefined;
  }
}

async function inspectAgent(paths: Paths, config: Config, name: string): Promise<AgentRow> {
  const teams = config.teams.filter(({ agent }) => agent === name).map((team) => team.name);
  const row = { name, installed: false, default: name === config.settings.defaultAgent, teams };
  try {
    const agentProgram = getAgentProgram(paths, config, name);
    const { protocol } = agentProgram.entry;
    const path = findExecutable(agentProgram)?.path;
    if (!path) return { ...row, protocol, hint: formatInstallHint(agentProgram) };
    const installed = { ...row, protocol, installed: true, path };
    // Only a known vendor's CLI is run with `--version`: an unknown program could do anything with it.
    if (!isVendor(name)) return installed;
    return { ...installed, version: await readVersion(agentProgram), registered: isRegistered(name) };
  } catch (error) {
    return { ...row, hint: errorBody(error).hint };
  }
}

function formatYesNo(value: boolean | undefined): string {
  if (value === undefined) return '-';
  return value ? 'yes' : 'no';
}

async function listAgents(flags: Flags): Promise<void> {
  const paths = locatePaths();
  const config = loadConfig(paths);
  const rows = await Promise.all(agentNames(config).map((name) => inspectAgent(paths, config, name)));
  if (flags.json) return printJson({ agents: rows });
  printTable(
    ['AGENT', 'VERSION', 'HAS IRIS', 'TEAMS', 'PATH'],
    rows.map(({ name, version, registered, teams, path, ...row }) => [
      name + (row.default ? ' (default)' : ''),
      version ?? '-',
      formatYesNo(registered),
      teams.join(', ') || '-',
      path ? shortenHome(path) : 'not installed',
    ]),
  );
  for (const { name, hint } of rows) {
    if (hint) printInfo(`${name}: ${hint}`);
  }
  if (rows.some(({ registered }) => registered === false)) {
    printInfo('`iris install all` registers Iris with the agents that do not have it.');
  }
}

/** Runs the same inspection as `iris doctor`. */
async function showAuthStatus(agentProgram: AgentProgram, flags: Flags): Promise<void> {
  const { name } = agentProgram.entry;
  resolveExecutable(agentProgram); // Throws if the agent is not installed.
  const checks = await runCheck(name, async () => driverFor(agentProgram.entry).inspect(await agentProgram.locate()));
  const ready = checks.every(({ level }) => level !== 'fail');
  if (!ready) process.exitCode = 1;
  if (flags.json) return printJson({ agent: name, ready, checks });
  for (const { message, hint } of checks) print([message, hint].filter(Boolean).join(' '));
}

/** An agent that is already running is not affected by a new login or an update. */
async function warnAboutRunningAgents(name: string, changed: 'login' | 'version'): Promise<void> {
  const status = await sendControl(locatePaths(), 'status').catch(ignoreError('asking the hub for its processes'));
  if (status?.processes.some(({ agent }) => agent === name)) {
    printInfo(`Agents that are already running keep the old ${changed} until you run \`iris sleep '*'\`.`);
  }
}

async function login(agentProgram: AgentProgram, extraArgs: string[], flags: Flags): Promise<void> {
  const method = CLIENTS[requireVendor(agentProgram)].login;
  const executable = resolveExecutable(agentProgram);
  if (flags.json) throw new IrisError('invalid_input', 'A login prints no JSON.', 'Leave out --json.');
  // With extra options, such as one that reads a key from stdin, the login may not need a terminal.
  if (!hasTerminal() && extraArgs.length === 0) {
    const hint = "Run this in a terminal, or set the agent's API key in the environment.";
    throw new IrisError('invalid_input', `Logging in to ${agentProgram.title} needs a terminal.`, hint);
  }
  if ('slashCommand' in method) {
    printInfo(
      `${agentProgram.title} opens now. If it does not ask you to log in, type ${method.slashCommand}. Then quit it.`,
    );
  }
  const args = 'args' in method ? method.args : [];
  const exit = await runInForeground(executable, [...args, ...extraArgs]);
  if (exit.code === 0) return warnAboutRunningAgents(agentProgram.entry.name, 'login');
  const hint = `\`iris auth ${agentProgram.entry.name} status\` shows whether it is logged in.`;
  throw new IrisError('agent_auth', `${agentProgram.title}'s login ${describeExit(exit)}.`, hint);
}

function auth(name: string, action: string, extraArgs: string[], flags: Flags): Promise<void> {
  const paths = locatePaths();
  const agentProgram = getAgentProgram(paths, loadConfig(paths), name);
  if (action === 'login') return login(agentProgram, extraArgs, flags);
  if (extraArgs.length > 0) {
    throw new IrisError('invalid_input', '`status` takes no more arguments.', 'Leave them out.');
  }
  return showAuthStatus(agentProgram, flags);
}

function describeUpdate({ before, after }: VersionChange): string {
  if (!after) return 'the update ran, but the agent does not report its version';
  if (before === after) return `still ${after}`;
  return before ? `updated from ${before} to ${after}` : `updated to ${after}`;
}

function writeToStderr(text: string): void {
  process.stderr.write(printable(text));
}

async function update(name: string | undefined, flags: Flags): Promise<void> {
  const paths = locatePaths();
  const config = loadConfig(paths);
  const programs =
    name && name !== 'all'
      ? [getAgentProgram(paths, config, name)]
      : VENDOR_NAMES.map((vendor) => getAgentProgram(paths, config, vendor)).filter(findExecutable);
  if (programs.length === 0) {
    throw new IrisError('agent_missing', 'No agent is installed.', '`iris agents` says how to install one.');
  }
  // When nobody can answer a prompt, the updater gets no input, and its output is kept off stdout.
  const streams = hasTerminal() && !flags.json ? {} : { input: '', onOutput: writeToStderr };
  const results: ({ agent: string; error?: ErrorBody } & VersionChange)[] = [];
  for (const agentProgram of programs) {
    const agent = agentProgram.entry.name;
    try {
      const updated = await updateAgent(agentProgram, streams, (command) =>
        printInfo(`Running ${shortenHome(command)}`),
      );
      results.push({ agent, ...updated });
      if (!flags.json) print(`${agentProgram.title}: ${describeUpdate(updated)}.`);
      if (updated.before !== updated.after) await warnAboutRunningAgents(agent, 'version');
    } catch (cause) {
      if (programs.length === 1) throw cause;
      process.exitCode = 1;
      results.push({ agent, error: errorBody(cause) });
      if (!flags.json) printError(errorBody(cause));
    }
  }
  if (flags.json) printJson({ agents: results });
}

export function register(program: Command): void {
  withJson(program.command('agents').description('List the coding agents, with their versions')).action(listAgents);

  const authCommand = program
    .command('auth')
    .description('Log an agent in, or show whether it is logged in')
    .argument('<agent>')
    .addArgument(new Argument('[action]').choices(['login', 'status']).default('status'))
    .argument('[args...]', "Options for the agent's own login command, after `--`");
  withJson(authCommand).action(auth);

  const updateCommand = program
    .command('update')
    .description('Update an agent, using the tool that installed it')
    .argument('[agent]', 'The agent to update. Default: all installed agents');
  withJson(updateCommand).action(update);
}
