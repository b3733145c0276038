import { text } from 'node:stream/consumers';
import { endsWithin } from '../base/async.ts';
import type { View } from '../base/disk.ts';
import { formatDuration } from '../base/duration.ts';
import { IrisError } from '../base/errors.ts';
import type { Team } from '../config/teams.ts';
import type { Child, Command, Host, Machine } from '../hosts/host.ts';
import type { AgentEntry } from './catalog.ts';
import { VENDORS } from './vendors.ts';
import { withStderr } from './wire.ts';

/** One agent's program for one team, as the config names it. */
export class AgentProgram {
  readonly host: Host;
  readonly entry: AgentEntry;
  readonly team: Team;
  /** What starts it as a worker. */
  readonly command: Command;

  constructor(host: Host, entry: AgentEntry, team: Team, located?: Command) {
    const program = (entry.name === 'claude' && team.claudePath) || entry.program;
    this.host = host;
    this.entry = entry;
    this.team = team;
    this.command = located ?? { program, args: entry.args, cwd: team.path, env: { ...entry.env, ...team.env } };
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
  async reach(): Promise<Launcher> {
    try {
      const machine = await this.host.reach();
      return new Launcher(this, machine, await machine.locate(this.command));
    } catch (error) {
      throw this.#explained(error);
    }
  }

  #explained(error: unknown): unknown {
    if (!(error instanceof IrisError) || error.code !== 'agent_missing') return error;
    const { name, vendor } = this.entry;
    const how = vendor ? ` (\`npm install -g ${VENDORS[vendor].package}\`)` : '';
    const key = name === 'claude' ? 'claudePath for the team' : `agents.${name}.command`;
    const hint = this.host.name
      ? `Install it there${how}, or set ${key} to its path there.`
      : `Install it${how}, or set ${key}. If your PATH has changed, run \`iris stop\`.`;
    return new IrisError(error.code, error.message, hint);
  }
}

/** That program where it was found, in the team's real directory. Jobs, listings and `iris doctor` all go through it. */
export class Launcher extends AgentProgram {
  readonly machine: Machine;

  constructor({ host, entry, team }: AgentProgram, machine: Machine, located: Command) {
    super(host, entry, team, located);
    this.machine = machine;
  }

  /** A variable as the agent will see it. */
  variable(name: string): string | undefined {
    return (this.command.env[name] ?? this.machine.env[name]) || undefined;
  }

  look<T>(ask: (view: View) => T): Promise<T> {
    return this.machine.disk.look(ask);
  }

  /** Starts it for one errand, and stops it afterwards. */
  async briefly<T>(errand: (child: Child) => Promise<T>, changes: Partial<Command> = {}): Promise<T> {
    const patience = this.team.sessionInitTimeout;
    const child = this.machine.start({ ...this.command, ...changes, env: { ...this.command.env, ...changes.env } });
    try {
      const work = errand(child);
      if (await endsWithin(work, patience)) return await work;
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
      const [stdout, { fault }] = await Promise.all([text(child.stdout).catch(() => ''), child.exited]);
      if (fault) throw fault;
      return { stdout, stderr: child.stderr() };
    };
    return this.briefly(read, { args: [...this.entry.leadingArgs, ...args], env });
  }
}
