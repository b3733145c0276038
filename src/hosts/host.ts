import type { Readable, Writable } from 'node:stream';
import type { Disk } from '../base/disk.ts';
import type { IrisError } from '../base/errors.ts';
import type { PrivateFiles } from './private-files.ts';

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
  /** The link to its machine failed. */
  linkError?: IrisError;
}

/** A running command, together with everything that it starts. */
export interface Child {
  /** Every process that it starts has this in its environment. */
  mark: string;
  stdin: Writable;
  stdout: Readable;
  /** The command's own pid, on its machine. It is never settled when the command does not start. */
  started: Promise<number>;
  /** Settles when the command has exited, all that it started has ended, and its output has been read. */
  exited: Promise<Exit>;
  /** The end of what it wrote to stderr. */
  stderr(): string;
  /** Asks it to end, and soon after insists. */
  stop(): Promise<Exit>;
}

/** How a person runs a command on a machine. */
export interface Terminal {
  /** All that they have to type here. */
  line: string;
  ssh?: { host: string; options: string };
}

/** A machine that has been reached. */
export interface Machine {
  platform: string;
  env: Record<string, string | undefined>;
  disk: Disk;
  /** With the program's path and the real directory. Throws `agent_missing` or `not_found` when one is not there. */
  locate(command: Command): Promise<Command>;
  /** Takes a command that has been located. */
  start(command: Command): Child;
  /** The address at which it reaches this one of the hub's. */
  route(hubUrl: string, port?: number): Promise<string>;
  /** On this machine the hub keeps the lockers itself. */
  privateFiles?(): PrivateFiles;
  /** `command` is what is run in the directory. */
  terminal(command: Command): Terminal & { command: string };
}

/** A machine that commands run on. */
export interface Host {
  /** `maxProcesses` counts by this. Empty for this machine. */
  name: string;
  /** Throws what is known to be in a command's way, without connecting. */
  check(command: Command): void;
  /** Throws `host_unreachable`. */
  connect(): Promise<Machine>;
}

export const describeExit = ({ code, signal }: Exit): string =>
  signal ? `was ended by ${signal}` : `exited with code ${code}`;
