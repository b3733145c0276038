// An agent's CLI as a person runs it: in this directory, on this terminal.
import { once } from 'node:events';
import { isatty } from 'node:tty';
import spawn from 'cross-spawn';
import { agentEntry, agentNames } from '../../agents/catalog.ts';
import { AgentProgram } from '../../agents/program.ts';
import { ignore } from '../../base/async.ts';
import { IrisError, messageOf } from '../../base/errors.ts';
import { didYouMean } from '../../base/nearest.ts';
import { type Paths, realPath } from '../../base/paths.ts';
import { clip } from '../../base/text.ts';
import { directoryTeam, teamHolding } from '../../config/teams.ts';
import type { Config } from '../../config/types.ts';
import { workdirOf } from '../../config/workdir.ts';
import type { Exit } from '../../hosts/host.ts';
import { LocalHost, resolveCommand } from '../../hosts/local.ts';
import { VENDORS } from '../../vendors/facts.ts';
import type { VendorName } from '../../vendors/vendor.ts';

export interface Program {
  path: string;
  /** What comes before the vendor's own arguments, as for a wrapper. */
  args: string[];
  env: NodeJS.ProcessEnv;
}

export function launcherFor(paths: Paths, config: Config, name: string): AgentProgram {
  const names = agentNames(config);
  if (!names.includes(name)) {
    const hint = didYouMean(name, names) ?? `The agents are ${names.join(', ')}.`;
    throw new IrisError('invalid_input', `There is no agent "${clip(name, 100)}".`, hint);
  }
  const here = realPath(process.cwd());
  const team = { ...directoryTeam(config, here), claudePath: teamHolding(config, here)?.claudePath };
  // Under a name of its own, so that a hub which starts does not reap what it runs.
  return new AgentProgram(new LocalHost(`terminal of ${paths.home}`), agentEntry(config, name), team, workdirOf(team));
}

export function vendorOf({ entry: { name, vendor } }: AgentProgram): VendorName {
  if (vendor) return vendor;
  const hint = 'Run its own command. Teams can still use it.';
  throw new IrisError('invalid_input', `Iris speaks ACP with ${name}, and does not know its other commands.`, hint);
}

export const howToInstall = ({ entry: { name, vendor } }: AgentProgram): string =>
  vendor === name
    ? `Install it with \`npm install -g ${VENDORS[vendor].package}\`, or set agents.${name}.command.`
    : `Install it, or mend agents.${name}.command.`;

/** Where a job would find it. */
export function programOf(launcher: AgentProgram): Program {
  try {
    return { ...resolveCommand(launcher.command), args: launcher.entry.leadingArgs };
  } catch (error) {
    if (error instanceof IrisError && error.code === 'agent_missing') {
      throw new IrisError(error.code, error.message, howToInstall(launcher));
    }
    throw error;
  }
}

export function installedProgram(launcher: AgentProgram): Program | undefined {
  try {
    return programOf(launcher);
  } catch {
    return undefined;
  }
}

export async function versionOf(launcher: AgentProgram): Promise<string | undefined> {
  const said = await launcher
    .locate()
    .then((found) => found.run(['--version']))
    .catch(() => undefined);
  return /\d+\.\d+\.\d+[\w.+-]*/.exec(said?.stdout ?? '')?.[0];
}

export interface Streams {
  /** In place of this process's stdin and stdout. */
  input?: string;
  onOutput?(text: string): void;
}

/** Runs it to its end. A signal that is meant to end Iris ends it first. */
export async function foreground(program: Program, args: string[], { input, onOutput }: Streams = {}): Promise<Exit> {
  const child = spawn(program.path, [...program.args, ...args], {
    env: { ...program.env, PWD: process.cwd() },
    stdio: [input === undefined ? 'inherit' : 'pipe', onOutput ? 'pipe' : 'inherit', 'inherit'],
  });
  child.stdin?.on('error', ignore).end(input);
  child.stdout?.setEncoding('utf8').on('data', (text: string) => onOutput?.(text));
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
  // A terminal sends Ctrl-C to both, and an agent takes a second one as the wish to quit.
  const relay = (signal: NodeJS.Signals): void => void ((signal !== 'SIGINT' || !isatty(0)) && child.kill(signal));
  const abandon = (): void => void child.kill();
  for (const signal of signals) process.on(signal, relay);
  process.on('exit', abandon);
  try {
    const [code, signal] = (await once(child, 'close')) as [number | null, string | null];
    return { code, signal };
  } catch (error) {
    const hint = 'Check that it runs by hand, or install it anew.';
    throw new IrisError('agent_missing', `${program.path} cannot be run: ${messageOf(error)}`, hint);
  } finally {
    for (const signal of signals) process.off(signal, relay);
    process.off('exit', abandon);
  }
}
