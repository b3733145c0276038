// The interfaces for running commands on a machine, whether local or remote.
import type { Readable, Writable } from 'node:stream';
import type { Disk } from '../base/disk.ts';
import type { IrisError } from '../base/errors.ts';
import type { PrivateFiles } from './private-files.ts';

export interface Command {
  /** A path, or a name to look up on the PATH. */
  program: string;
  args: string[];
  cwd: string;
  /** Added to the host's own environment. */
  env: Record<string, string>;
  /** Removed from the host's own environment. */
  unset?: string[];
  /** The project's `.envrc` changed the PATH in `env`. */
  hasProjectPath?: boolean;
}

/** Given the path of the `.envrc` that applies to a command's directory, returns the command with its variables. */
export type EnvrcLoader = (file: string) => Promise<Command>;

export interface Exit {
  code: number | null;
  signal: string | null;
  /** Set when the connection to the command's machine failed. */
  linkError?: IrisError;
}

/** A running command, together with everything that it starts. */
export interface Child {
  /** The process marker: the value of IRIS_PROCESS in the environment of the command and of all its descendants. */
  marker: string;
  stdin: Writable;
  stdout: Readable;
  /** The command's own pid, on its machine. Stays pending if the command does not start. */
  started: Promise<number>;
  /** Resolves when the command has exited, its descendants have ended, and its output has been read. */
  exited: Promise<Exit>;
  /** Returns the last part of the command's stderr output. */
  stderr(): string;
  /** Asks the command to exit, and kills it after a short grace period. */
  stop(): Promise<Exit>;
}

/** How a person runs a command on a machine. */
export interface ManualCommand {
  /** The complete command line to type on the local machine. */
  line: string;
  ssh?: { host: string; options: string };
}

/** An open connection to a `Host`, through which Iris reads files and starts commands there. */
export interface Machine {
  platform: string;
  env: Record<string, string | undefined>;
  disk: Disk;
  /**
   * Resolves the program's path and the real directory. Throws `agent_missing` or `not_found` when either is missing.
   * `loadEnvrc` is called only if the directory has an `.envrc`, and the program is then looked for on its PATH.
   */
  locate(command: Command, loadEnvrc?: EnvrcLoader): Promise<Command>;
  /** Starts a command that `locate` returned. */
  start(command: Command): Child;
  /**
   * Returns the URL at which this machine can reach `hubUrl`. A remote machine opens a tunnel, on `port` if it is free.
   */
  tunnelUrl(hubUrl: string, port?: number): Promise<string>;
  /** Absent for the local machine, where the hub manages private files itself. */
  privateFiles?(): PrivateFiles;
  /** In the result, `command` is the shell command alone, without the `ssh` and the `cd`. */
  terminal(command: Command): ManualCommand & { command: string };
}

/** A machine that the config names. Iris may not be connected to it. */
export interface Host {
  /** The host name and port, as messages show it and `maxProcesses` counts by. Empty for the local machine. */
  name: string;
  /** Throws if the command is already known to be unable to run. Does not connect. */
  check(command: Command): void;
  /** Throws `host_unreachable`. */
  connect(): Promise<Machine>;
}

export const describeExit = ({ code, signal }: Exit): string =>
  signal ? `was ended by ${signal}` : `exited with code ${code}`;
