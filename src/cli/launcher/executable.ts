// Finds an agent's CLI and runs it as the user would: in the current directory, on this terminal.
import { once } from 'node:events';
import { isatty } from 'node:tty';
import spawn from 'cross-spawn';
import { agentEntry } from '../../agents/catalog.ts';
import { AgentProgram } from '../../agents/program.ts';
import { didYouMean } from '../../base/did-you-mean.ts';
import { IrisError, messageOf } from '../../base/errors.ts';
import { ignoreError, logIgnored } from '../../base/ignored.ts';
import { type Paths, realPath } from '../../base/paths.ts';
import { clip } from '../../base/text.ts';
import { agentNames, canonicalAgentName } from '../../config/agent-names.ts';
import { buildTeamForDirectory, findContainingTeam } from '../../config/teams.ts';
import type { Config } from '../../config/types.ts';
import { workdirOf } from '../../config/workdir.ts';
import type { Exit } from '../../hosts/host.ts';
import { LocalHost, resolveCommand } from '../../hosts/local.ts';
import { VENDORS } from '../../vendors/facts.ts';
import type { VendorName } from '../../vendors/vendor.ts';

/** A program on this machine, ready to be spawned. */
export interface Executable {
  path: string;
  /** Arguments that go before the vendor's own, as when the program is a wrapper. */
  args: string[];
  env: NodeJS.ProcessEnv;
}

export function getAgentProgram(paths: Paths, config: Config, name: string): AgentProgram {
  const names = agentNames(config);
  if (!names.includes(canonicalAgentName(config, name))) {
    const hint = didYouMean(name, names) ?? `The agents are ${names.join(', ')}.`;
    throw new IrisError('invalid_input', `There is no agent "${clip(name, 100)}".`, hint);
  }
  const cwd = realPath(process.cwd());
  const team = { ...buildTeamForDirectory(config, cwd), claudePath: findContainingTeam(config, cwd)?.claudePath };
  // The host has its own owner name, so that a hub that starts up does not kill these processes as orphans.
  const host = new LocalHost(`terminal of ${paths.home}`);
  return new AgentProgram(host, agentEntry(config, name), team, workdirOf(team));
}

/** Throws for a custom ACP agent, whose command line Iris does not know. */
export function requireVendor({ entry: { name, vendor } }: AgentProgram): VendorName {
  if (vendor) return vendor;
  const hint = 'Run its own command. Teams can still use it.';
  throw new IrisError(
    'invalid_input',
    `Iris runs ${name} only through ACP, and does not know its other commands.`,
    hint,
  );
}

export function formatInstallHint({ entry: { name, vendor } }: AgentProgram): string {
  if (vendor !== name) return `Install it, or fix agents.${name}.command.`;
  return `Install it with \`npm install -g ${VENDORS[vendor].package}\`, or set agents.${name}.command.`;
}

/** Finds the executable in the same way as a job does. Throws if it is not installed. */
export function resolveExecutable(agentProgram: AgentProgram): Executable {
  try {
    return { ...resolveCommand(agentProgram.command), args: agentProgram.entry.leadingArgs };
  } catch (error) {
    if (error instanceof IrisError && error.code === 'agent_missing') {
      throw new IrisError(error.code, error.message, formatInstallHint(agentProgram));
    }
    throw error;
  }
}

/** Returns undefined if the agent is not installed. */
export function findExecutable(agentProgram: AgentProgram): Executable | undefined {
  try {
    return resolveExecutable(agentProgram);
  } catch (error) {
    const isMissing = error instanceof IrisError && error.code === 'agent_missing';
    if (!isMissing) logIgnored("looking for an agent's executable", error);
    return undefined;
  }
}

export async function readVersion(agentProgram: AgentProgram): Promise<string | undefined> {
  const result = await agentProgram
    .locate()
    .then((located) => located.run(['--version']))
    .catch(ignoreError("reading an agent's version"));
  return /\d+\.\d+\.\d+[\w.+-]*/.exec(result?.stdout ?? '')?.[0];
}

export interface StreamOptions {
  /** Written to the program's stdin. By default the program inherits this process's stdin. */
  input?: string;
  /** Receives the program's stdout. By default the program inherits this process's stdout. */
  onOutput?(text: string): void;
}

/** Runs a program until it exits. A signal that would end Iris is forwarded to the program instead. */
export async function runInForeground(
  executable: Executable,
  args: string[],
  { input, onOutput }: StreamOptions = {},
): Promise<Exit> {
  const child = spawn(executable.path, [...executable.args, ...args], {
    env: { ...executable.env, PWD: process.cwd() },
    stdio: [input === undefined ? 'inherit' : 'pipe', onOutput ? 'pipe' : 'inherit', 'inherit'],
  });
  child.stdin?.on('error', ignoreError("writing to a program's stdin")).end(input);
  child.stdout?.setEncoding('utf8').on('data', (text: string) => onOutput?.(text));
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
  const forwardSignal = (signal: NodeJS.Signals): void => {
    // A terminal already sends Ctrl-C to both processes, and an agent treats a second one as a request to quit.
    if (signal === 'SIGINT' && isatty(0)) return;
    child.kill(signal);
  };
  const killChild = (): void => {
    child.kill();
  };
  for (const signal of signals) process.on(signal, forwardSignal);
  process.on('exit', killChild);
  try {
    const [code, signal] = (await once(child, 'close')) as [number | null, string | null];
    return { code, signal };
  } catch (error) {
    const hint = 'Check that it runs by hand, or reinstall it.';
    throw new IrisError('agent_missing', `${executable.path} cannot be run: ${messageOf(error)}`, hint);
  } finally {
    for (const signal of signals) process.off(signal, forwardSignal);
    process.off('exit', killChild);
  }
}
