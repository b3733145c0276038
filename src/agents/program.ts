import { text } from 'node:stream/consumers';
import { settlesWithin } from '../base/async.ts';
import type { FileReader } from '../base/disk.ts';
import { formatDuration } from '../base/duration.ts';
import { IrisError } from '../base/errors.ts';
import type { Team } from '../config/types.ts';
import type { Workdir } from '../config/workdir.ts';
import type { Child, Command, Host, Machine } from '../hosts/host.ts';
import { VENDORS } from '../vendors/facts.ts';
import type { VendorFacts } from '../vendors/vendor.ts';
import { isVendor } from '../vendors/vendor.ts';
import type { AgentEntry } from './catalog.ts';
import { withStderr } from './wire.ts';

/** The team's config key that overrides this agent's path. An agent that the config adds under another name has none. */
const programKeyOf = ({ name }: AgentEntry): VendorFacts['programKey'] =>
  isVendor(name) ? VENDORS[name].programKey : undefined;

/** One agent's program for one team, as the config names it. */
export class AgentProgram {
  readonly host: Host;
  readonly entry: AgentEntry;
  readonly team: Team;
  readonly workdir: Workdir;
  /** What starts it as a worker. */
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

  /** Throws what is known to be in its way, without connecting anywhere. */
  check(): void {
    try {
      this.host.check(this.command);
    } catch (error) {
      throw this.#explained(error);
    }
  }

  /** Throws when its machine, its directory or the program itself is not there. */
  async locate(): Promise<LocatedProgram> {
    try {
      const machine = await this.host.connect();
      return new LocatedProgram(this, machine, await machine.locate(this.command));
    } catch (error) {
      throw this.#explained(error);
    }
  }

  #explained(error: unknown): unknown {
    if (!(error instanceof IrisError) || error.code !== 'agent_missing') return error;
    const { name, vendor } = this.entry;
    const how = vendor ? ` (\`npm install -g ${VENDORS[vendor].package}\`)` : '';
    const teamKey = programKeyOf(this.entry);
    const key = teamKey ? `${teamKey} for the team` : `agents.${name}.command`;
    const hint = this.host.name
      ? `Install it there${how}, or set ${key} to its path there.`
      : `Install it${how}, or set ${key}. If your PATH has changed, run \`iris stop\`.`;
    return new IrisError(error.code, error.message, hint);
  }
}

/** That program where it was found, in the team's real directory. Jobs, listings and `iris doctor` all go through it. */
export class LocatedProgram extends AgentProgram {
  readonly machine: Machine;

  constructor({ host, entry, team, workdir }: AgentProgram, machine: Machine, located: Command) {
    super(host, entry, team, workdir, located);
    this.machine = machine;
  }

  /** A variable as the agent will see it. */
  variable(name: string): string | undefined {
    return (this.command.env[name] ?? this.machine.env[name]) || undefined;
  }

  readFiles<T>(ask: (view: FileReader) => T): Promise<T> {
    return this.machine.disk.read(ask);
  }

  /** Starts it for one errand, and stops it afterwards. */
  async withProcess<T>(errand: (child: Child) => Promise<T>, changes: Partial<Command> = {}): Promise<T> {
    const patience = this.team.sessionInitTimeout;
    const child = this.machine.start({ ...this.command, ...changes, env: { ...this.command.env, ...changes.env } });
    try {
      const work = errand(child);
      if (await settlesWithin(work, patience)) return await work;
      const message = `${this.title} did not reply within ${formatDuration(patience)} (sessionInitTimeout).`;
      const hint = `Start it by hand in ${this.command.cwd} to see what holds it up.`;
      throw new IrisError('agent_error', withStderr(message, child.stderr()), hint);
    } finally {
      await child.stop();
    }
  }

  /** Runs another of its commands, such as `--version`. */
  run(args: string[], env?: Record<string, string>): Promise<{ stdout: string; stderr: string }> {
    const read = async (child: Child): Promise<{ stdout: string; stderr: string }> => {
      const [stdout, { linkError: fault }] = await Promise.all([text(child.stdout).catch(() => ''), child.exited]);
      if (fault) throw fault;
      return { stdout, stderr: child.stderr() };
    };
    return this.withProcess(read, { args: [...this.entry.leadingArgs, ...args], env });
  }
}
