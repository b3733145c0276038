import { text } from 'node:stream/consumers';
import { endsWithin } from '../base/async.ts';
import { formatDuration } from '../base/duration.ts';
import { IrisError } from '../base/errors.ts';
import type { Team } from '../config/teams.ts';
import type { Child, Command, Host } from '../hosts/host.ts';
import type { AgentEntry } from './catalog.ts';
import { VENDORS } from './vendors.ts';
import { withStderr } from './wire.ts';

/** Starts one agent's program in one team's directory. Jobs, listings and `iris doctor` all go through it. */
export class Launcher {
  readonly entry: AgentEntry;
  /** What starts it as a worker. */
  readonly command: Command;
  readonly #host: Host;
  readonly #patience: number;

  constructor(host: Host, entry: AgentEntry, team: Team) {
    const program = (entry.name === 'claude' && team.claudePath) || entry.program;
    this.entry = entry;
    this.command = { program, args: entry.args, cwd: team.path, env: { ...entry.env, ...team.env } };
    this.#host = host;
    this.#patience = team.sessionInitTimeout;
  }

  get title(): string {
    return this.entry.vendor ? VENDORS[this.entry.vendor].title : this.entry.name;
  }

  /** A variable as the agent will see it. */
  variable(name: string): string | undefined {
    return (this.command.env[name] ?? process.env[name]) || undefined;
  }

  /** Throws when the program or the directory is not there. */
  check(): void {
    try {
      this.#host.check(this.command);
    } catch (error) {
      const { name, vendor } = this.entry;
      if (!(error instanceof IrisError) || error.code !== 'agent_missing') throw error;
      const how = vendor ? ` (\`npm install -g ${VENDORS[vendor].package}\`)` : '';
      const key = name === 'claude' ? 'claudePath for the team' : `agents.${name}.command`;
      const hint = `Install it${how}, or set ${key}. If your PATH has changed, run \`iris stop\`.`;
      throw new IrisError(error.code, error.message, hint);
    }
  }

  start(command: Command): Child {
    return this.#host.start(command);
  }

  /** Starts it for one errand, and stops it afterwards. */
  async briefly<T>(errand: (child: Child) => Promise<T>, changes: Partial<Command> = {}): Promise<T> {
    this.check();
    const child = this.start({ ...this.command, ...changes, env: { ...this.command.env, ...changes.env } });
    try {
      const work = errand(child);
      if (await endsWithin(work, this.#patience)) return await work;
      const message = `${this.title} did not reply within ${formatDuration(this.#patience)} (sessionInitTimeout).`;
      const hint = `Start it by hand in ${this.command.cwd} to see what holds it up.`;
      throw new IrisError('agent_error', withStderr(message, child.stderr()), hint);
    } finally {
      await child.stop();
    }
  }

  /** Runs another of its commands, such as `--version`. */
  run(args: string[], env?: Record<string, string>): Promise<{ stdout: string; stderr: string }> {
    const read = async (child: Child): Promise<{ stdout: string; stderr: string }> => {
      const [stdout] = await Promise.all([text(child.stdout).catch(() => ''), child.exited]);
      return { stdout, stderr: child.stderr() };
    };
    return this.briefly(read, { args: [...this.entry.leadingArgs, ...args], env });
  }
}
