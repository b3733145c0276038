import { join } from 'node:path';
import spawn from 'cross-spawn';
import type { AgentProgram } from '../../agents/program.ts';
import { IrisError } from '../../base/errors.ts';
import { contains, realPath } from '../../base/paths.ts';
import { describeExit } from '../../hosts/host.ts';
import { findProgram } from '../../hosts/lookup.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import { VENDORS } from '../../vendors/facts.ts';
import { foreground, type Program, programOf, type Streams, vendorOf, versionOf } from './program.ts';

/** npm, if it installed this program for all projects. On Windows the program is a shim beside npm's folder. */
function npmOf({ path, env }: Program, name: string): Program | undefined {
  const real = realPath(path);
  if (!real.includes('node_modules') && !/\.cmd$/i.test(real)) return undefined;
  const npm = findProgram('npm', env);
  const root = spawn.sync(npm, ['root', '-g'], { env, encoding: 'utf8' }).stdout?.trim();
  const isIts = root && contains(realPath(join(root, /\.cmd$/i.test(real) ? '..' : name)), real);
  return isIts ? { path: npm, args: [], env } : undefined;
}

/** Whatever installed it also updates it: a second copy from elsewhere would hide the first, or be hidden by it. */
function updater(launcher: AgentProgram): [Program, string[]] {
  const vendor = vendorOf(launcher);
  const program = programOf(launcher);
  const { package: name } = VENDORS[vendor];
  const { updateArgs, updatesNpmInstall } = CLIENTS[vendor];
  const [, keg, formula] = /\/(Cellar|Caskroom)\/([^/]+)\//.exec(realPath(program.path)) ?? [];
  if (formula && program.args.length === 0 && formula !== 'node' && !formula.startsWith('node@')) {
    const brew = { path: findProgram('brew', program.env), args: [], env: program.env };
    return [brew, ['upgrade', keg === 'Cellar' ? '--formula' : '--cask', formula]];
  }
  const npm = !updatesNpmInstall && npmOf(program, name);
  if (npm) return [npm, ['install', '-g', `${name}@latest`]];
  if (updateArgs) return [program, updateArgs];
  const message = `${launcher.title} cannot update itself, and neither npm nor Homebrew installed ${program.path}.`;
  throw new IrisError('agent_error', message, 'Update it in the way that you installed it.');
}

export interface Updated {
  before?: string;
  after?: string;
}

export async function updateAgent(
  launcher: AgentProgram,
  streams: Streams,
  onStart: (command: string) => void,
): Promise<Updated> {
  const [program, args] = updater(launcher);
  const command = [program.path, ...program.args, ...args].join(' ');
  const before = await versionOf(launcher);
  onStart(command);
  const exit = await foreground(program, args, streams);
  if (exit.signal === 'SIGINT') process.exit(130);
  if (exit.code === 0) return { before, after: await versionOf(launcher) };
  throw new IrisError(
    'agent_error',
    `\`${command}\` ${describeExit(exit)}.`,
    'Mend what it reports above, and try again.',
  );
}
