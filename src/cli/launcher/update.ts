// Updates an agent's CLI with whatever installed it: Homebrew, npm, or the agent's own updater.

import { join } from 'node:path';
import spawn from 'cross-spawn';
import type { AgentProgram } from '../../agents/program.ts';
import { IrisError } from '../../base/errors.ts';
import { contains, realPath } from '../../base/paths.ts';
import { describeExit } from '../../hosts/host.ts';
import { findProgram } from '../../hosts/lookup.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import { VENDORS } from '../../vendors/facts.ts';
import { EXIT_INTERRUPTED } from '../exit-codes.ts';
import {
  type Executable,
  readVersion,
  requireVendor,
  resolveExecutable,
  runInForeground,
  type StreamOptions,
} from './executable.ts';

interface UpdateCommand {
  executable: Executable;
  args: string[];
}

/** Returns undefined unless the program is a global npm package. */
function findNpmUpdate({ path, env }: Executable, packageName: string): UpdateCommand | undefined {
  const resolvedPath = realPath(path);
  const isWindowsShim = /\.cmd$/i.test(resolvedPath);
  if (!resolvedPath.includes('node_modules') && !isWindowsShim) return undefined;
  const npm = findProgram('npm', env);
  const globalRoot = spawn.sync(npm, ['root', '-g'], { env, encoding: 'utf8' }).stdout?.trim();
  if (!globalRoot) return undefined;
  // On Windows the program is a shim next to npm's global folder.
  const expectedFolder = realPath(join(globalRoot, isWindowsShim ? '..' : packageName));
  if (!contains(expectedFolder, resolvedPath)) return undefined;
  return { executable: { path: npm, args: [], env }, args: ['install', '-g', `${packageName}@latest`] };
}

/** Returns undefined unless the program is a Homebrew formula or cask. */
function findHomebrewUpdate({ path, args, env }: Executable): UpdateCommand | undefined {
  const [, folder, formula] = /\/(Cellar|Caskroom)\/([^/]+)\//.exec(realPath(path)) ?? [];
  // With leading arguments, or under Node's formula, the formula is not the agent itself.
  if (!formula || args.length > 0 || formula === 'node' || formula.startsWith('node@')) return undefined;
  const brew = { path: findProgram('brew', env), args: [], env };
  return { executable: brew, args: ['upgrade', folder === 'Cellar' ? '--formula' : '--cask', formula] };
}

/** Updating by any other means would install a second copy, and one copy would shadow the other on the PATH. */
function chooseUpdateCommand(agentProgram: AgentProgram): UpdateCommand {
  const vendor = requireVendor(agentProgram);
  const executable = resolveExecutable(agentProgram);
  const { updateArgs, updatesNpmInstall } = CLIENTS[vendor];
  const homebrewUpdate = findHomebrewUpdate(executable);
  if (homebrewUpdate) return homebrewUpdate;
  const npmUpdate = updatesNpmInstall ? undefined : findNpmUpdate(executable, VENDORS[vendor].package);
  if (npmUpdate) return npmUpdate;
  if (updateArgs) return { executable, args: updateArgs };
  const message = `${agentProgram.title} cannot update itself, and neither npm nor Homebrew installed ${executable.path}.`;
  throw new IrisError('agent_error', message, 'Update it in the way that you installed it.');
}

/** The agent's version before and after an update, where it reports one. */
export interface VersionChange {
  before?: string;
  after?: string;
}

export async function updateAgent(
  agentProgram: AgentProgram,
  streams: StreamOptions,
  onStart: (command: string) => void,
): Promise<VersionChange> {
  const { executable, args } = chooseUpdateCommand(agentProgram);
  const command = [executable.path, ...executable.args, ...args].join(' ');
  const before = await readVersion(agentProgram);
  onStart(command);
  const exit = await runInForeground(executable, args, streams);
  if (exit.signal === 'SIGINT') process.exit(EXIT_INTERRUPTED);
  if (exit.code === 0) return { before, after: await readVersion(agentProgram) };
  throw new IrisError(
    'agent_error',
    `\`${command}\` ${describeExit(exit)}.`,
    'Fix what it reports above, and try again.',
  );
}
