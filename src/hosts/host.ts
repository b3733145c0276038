import type { Readable, Writable } from 'node:stream';

export interface Command {
  /** A path, or a name to look for. */
  program: string;
  args: string[];
  cwd: string;
  /** Added to the host's own environment. */
  env: Record<string, string>;
}

export interface Exit {
  code: number | null;
  signal: string | null;
}

/** A running command, together with everything that it starts. */
export interface Child {
  /** Every process that it starts has this in its environment. */
  mark: string;
  stdin: Writable;
  stdout: Readable;
  /** The command's own pid. It is never settled when the command does not start. */
  started: Promise<number>;
  /** Settles when the command has exited, all that it started has ended, and its output has been read. */
  exited: Promise<Exit>;
  /** The end of what it wrote to stderr. */
  stderr(): string;
  /** Asks it to end, and soon after insists. */
  stop(): Promise<Exit>;
}

/** A machine that commands run on. */
export interface Host {
  /** Throws `agent_missing` or `not_found` when the program or the directory is not there. */
  check(command: Command): void;
  /** Throws as `check` does. */
  start(command: Command): Child;
}

export const describeExit = ({ code, signal }: Exit): string =>
  signal ? `was ended by ${signal}` : `exited with code ${code}`;
