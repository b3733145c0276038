// An agent's executable: how the config names it, where it is found, and how to run one-shot commands with it.
import { text } from 'node:stream/consumers';
import { settlesWithin } from '../base/async.ts';
import type { FileReader } from '../base/disk.ts';
import { formatDuration } from '../base/duration.ts';
import { IrisError } from '../base/errors.ts';
import { ignoreError } from '../base/ignored.ts';
import type { Team } from '../config/types.ts';
import type { Workdir } from '../config/workdir.ts';
import { type EnvrcResult, loadEnvrc } from '../hosts/envrc.ts';
import type { Child, Command, Host, Machine } from '../hosts/host.ts';
import { VENDORS } from '../vendors/facts.ts';
import type { VendorFacts } from '../vendors/vendor.ts';
import { isVendor } from '../vendors/vendor.ts';
import type { AgentEntry } from './catalog.ts';
import { withStderr } from './wire.ts';

interface CommandOutput {
  stdout: string;
  stderr: string;
}

/** The team's config key that overrides this agent's path. An agent added under another name has none. */
const programKeyOf = ({ name }: AgentEntry): VendorFacts['programPathConfigKey'] =>
  isVendor(name) ? VENDORS[name].programPathConfigKey : undefined;

/** One agent's program for one team, as the config names it. */
export class AgentProgram {
  readonly host: Host;
  readonly entry: AgentEntry;
  readonly team: Team;
  readonly workdir: Workdir;
  /** The command that starts the program as the team's agent. */
  readonly command: Command;

  constructor(host: Host, entry: AgentEntry, team: Team, workdir: Workdir, located?: Command) {
    const key = programKeyOf(entry);
    const program = (key && team[key]) || entry.program;
    this.host = host;
    this.entry = entry;
    this.team = team;
    this.workdir = workdir;
    this.command = located ?? { program, args: entry.args, cwd: workdir.path, env: { ...entry.env, ...team.env } };
  }

  get title(): string {
    return this.entry.vendor ? VENDORS[this.entry.vendor].title : this.entry.name;
  }

  /** Throws if the program is already known to be unable to start. Makes no connection. */
  check(): void {
    try {
      this.host.check(this.command);
    } catch (error) {
      throw this.#withInstallHint(error);
    }
  }

  /**
   * Finds the program, and loads the project's `.envrc`. Throws when the machine cannot be reached, or the directory or
   * the program is missing.
   */
  async locate(): Promise<LocatedProgram> {
    try {
      const machine = await this.host.connect();
      let envrc: EnvrcResult | undefined;
      const located = await machine.locate(this.command, async (file) => {
        const options = { file, hostName: this.host.name, timeoutMs: this.team.spawnTimeout };
        envrc = await loadEnvrc(machine, this.command, options);
        return envrc.command;
      });
      return new LocatedProgram(this, machine, located, envrc);
    } catch (error) {
      throw this.#withInstallHint(error);
    }
  }

  /** Throws as `locate` does, but runs the project's `.envrc` only if the program cannot be found without it. */
  async verify(): Promise<{ machine: Machine }> {
    const machine = await this.host.connect();
    try {
      await machine.locate(this.command);
      return { machine };
    } catch (error) {
      if (error instanceof IrisError && error.code === 'agent_missing') return this.locate();
      throw error;
    }
  }

  /** Adds installation advice to an `agent_missing` error. Any other error is returned unchanged. */
  #withInstallHint(error: unknown): unknown {
    if (!(error instanceof IrisError) || error.code !== 'agent_missing') return error;
    const { name, vendor } = this.entry;
    const installCommand = vendor ? ` (\`npm install -g ${VENDORS[vendor].package}\`)` : '';
    const teamKey = programKeyOf(this.entry);
    const key = teamKey ? `${teamKey} for the team` : `agents.${name}.command`;
    const hint = this.host.name
      ? `Install it there${installCommand}, or set ${key} to its path there.`
      : `Install it${installCommand}, or set ${key}. If your PATH has changed, run \`iris stop\`.`;
    return new IrisError(error.code, error.message, hint);
  }
}

/** A program that was found on its machine, with the team's real directory. Jobs, listings and `iris doctor` use it. */
export class LocatedProgram extends AgentProgram {
  readonly machine: Machine;
  /** What the user should know about the agent's environment, such as a blocked `.envrc`. */
  readonly notices: string[];
  readonly isEnvrcBlocked: boolean;

  constructor({ host, entry, team, workdir }: AgentProgram, machine: Machine, located: Command, envrc?: EnvrcResult) {
    super(host, entry, team, workdir, located);
    this.notices = envrc?.notice ? [envrc.notice] : [];
    this.isEnvrcBlocked = envrc?.isBlocked ?? false;
    this.machine = machine;
  }

  /** An environment variable as the agent will see it. An empty value counts as unset. */
  variable(name: string): string | undefined {
    const inherited = this.command.unset?.includes(name) ? undefined : this.machine.env[name];
    return (this.command.env[name] ?? inherited) || undefined;
  }

  /** Reads files on the program's machine. `read` may be called several times, so it must have no side effects. */
  readFiles<T>(read: (reader: FileReader) => T): Promise<T> {
    return this.machine.disk.read(read);
  }

  /** Starts the program, runs `task` against its process, and stops it. */
  async withProcess<T>(task: (child: Child) => Promise<T>, overrides: Partial<Command> = {}): Promise<T> {
    const timeoutMs = this.team.sessionInitTimeout;
    const child = this.machine.start({ ...this.command, ...overrides, env: { ...this.command.env, ...overrides.env } });
    try {
      const work = task(child);
      if (await settlesWithin(work, timeoutMs)) return await work;
      const message = `${this.title} did not reply within ${formatDuration(timeoutMs)} (sessionInitTimeout).`;
      const hint = `Start it by hand in ${this.command.cwd} to see why it hangs.`;
      throw new IrisError('agent_error', withStderr(message, child.stderr()), hint);
    } finally {
      await child.stop();
    }
  }

  /** Runs a one-shot command of the program, such as `--version`. */
  run(args: string[], env?: Record<string, string>): Promise<CommandOutput> {
    return this.withProcess(collectOutput, { args: [...this.entry.leadingArgs, ...args], env });
  }
}

async function collectOutput(child: Child): Promise<CommandOutput> {
  const reading = text(child.stdout).catch(ignoreError("reading the output of an agent's command"));
  const [stdout = '', { linkError }] = await Promise.all([reading, child.exited]);
  if (linkError) throw linkError;
  return { stdout, stderr: child.stderr() };
}
