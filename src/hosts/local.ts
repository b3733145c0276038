// Runs commands on the local machine. Each command runs in its own process group, inside a lifeline: a
// wrapper process that kills the command when the hub's pipe to its stdin closes.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import { delimiter, isAbsolute } from 'node:path';
import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { join, quote } from 'shlex';
import { deferred, settlesWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import { expectedError } from '../base/ignored.ts';
import { localDisk } from '../base/local-disk.ts';
import { isDirectory, realPath, shortHash } from '../base/paths.ts';
import { release } from '../base/release.ts';
import { inheritedEnvironment, proxyBypass } from './environment.ts';
import { findLocalEnvrc } from './envrc.ts';
import type { Child, Command, EnvrcLoader, Exit, Host, Machine, ManualCommand } from './host.ts';
import { killMarkedProcesses, sendSignal } from './kill-marked.ts';
import { decodeShellExit, KILL_GRACE_MS, MARKER_VARIABLE, PID_LINE, wrapInLifeline } from './lifeline.ts';
import { findProgram, hasProgram, searchPath } from './lookup.ts';
import { ProcessTree, sampleWhileActive } from './process-tree.ts';
import { killTree } from './windows-lifeline.ts';

export interface LocalChild extends Child {
  stderrStream: Readable;
}

const MAX_STDERR_CHARS = 2000;
/** How long to wait for the rest of a command's output after it has exited. */
const DRAIN_TIMEOUT_MS = 500;
const isWindows = process.platform === 'win32';

/** Returns a command's program path and environment on the local machine, exactly as a job gets them. */
export function resolveCommand(command: Command): { path: string; env: NodeJS.ProcessEnv } {
  const { program, cwd, unset = [] } = command;
  if (!isDirectory(cwd)) {
    const hint = 'If it has moved, run `iris update-team <name> --path <new path>`.';
    throw new IrisError('not_found', `The team's directory, ${cwd}, does not exist.`, hint);
  }
  const inherited = Object.entries(inheritedEnvironment()).filter(([name]) => !unset.includes(name));
  const env = { ...Object.fromEntries(inherited), ...command.env };
  const path = findProgram(program, env);
  Object.assign(env, proxyBypass(env));
  // An agent may be a script that needs `node`, and the lifeline needs `cat`, whatever PATH the hub was given.
  if (!isWindows) env.PATH = searchPath(env).join(delimiter);
  return { path, env };
}

/** Wraps a spawned lifeline as a `Child`, which kills all of the command's descendants when the command exits. */
function superviseProcess(child: ChildProcessWithoutNullStreams, marker: string, followTree: boolean): LocalChild {
  const started = deferred<number>();
  const processExit = deferred<Exit>();
  let stderr = '';
  let hasSeenPid = false;
  let isRunning = true;

  // A write fails when the command has exited, which `exited` reports.
  child.stdin.on('error', expectedError);
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    stderr += text;
    const pid = hasSeenPid ? undefined : PID_LINE.exec(stderr)?.[1];
    if (pid) {
      stderr = stderr.replace(PID_LINE, '');
      hasSeenPid = true;
      started.resolve(Number(pid));
    }
    stderr = stderr.slice(-MAX_STDERR_CHARS);
  });
  child.on('error', (error) => {
    stderr += error.message;
    processExit.resolve({ code: 127, signal: null });
  });
  child.on('exit', (code, signal) => processExit.resolve(decodeShellExit(code, signal)));

  const signalGroup = (signal: NodeJS.Signals): void => {
    if (child.pid === undefined) return;
    if (!isWindows) {
      sendSignal(-child.pid, signal);
    } else if (isRunning) {
      killTree(child.pid);
    }
  };

  const tree = followTree ? new ProcessTree() : undefined;
  // The lifeline leads a session of its own, and its pid is not reused before Node has seen it exit.
  const getRoot = (): number | undefined => (child.exitCode === null && !child.signalCode ? child.pid : undefined);
  const getActivity = (): number => (child.stdout as Socket).bytesRead;
  const stopSampling = tree && sampleWhileActive(getActivity, () => void tree.update(getRoot));

  const exited = processExit.promise.then(async (exit) => {
    isRunning = false;
    stopSampling?.();
    // The lifeline's last shell is still in the group, so the group's id cannot have been reused.
    signalGroup('SIGKILL');
    await killMarkedProcesses(marker, tree);
    // A process that escaped the group, the marker and the tree may keep the pipes open forever.
    await settlesWithin(Promise.allSettled([finished(child.stdout), finished(child.stderr)]), DRAIN_TIMEOUT_MS);
    for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
    return exit;
  });

  async function stop(): Promise<Exit> {
    // The tree is read first, because a process loses its place in it when its parent exits.
    if (isRunning && tree) await tree.update(getRoot);
    if (isRunning) {
      child.stdin.destroy();
      signalGroup('SIGTERM');
      if (!(await settlesWithin(processExit.promise, KILL_GRACE_MS))) signalGroup('SIGKILL');
    }
    return exited;
  }
  return {
    marker,
    stdin: child.stdin,
    stdout: child.stdout,
    stderrStream: child.stderr,
    started: started.promise,
    exited,
    stderr: () => stderr.trim(),
    stop,
  };
}

export class LocalHost implements Host, Machine {
  readonly name = '';
  readonly platform = process.platform;
  readonly env = process.env;
  readonly disk = localDisk;
  /** Distinguishes this owner's processes from others, such as those of a hub with another IRIS_HOME. */
  readonly #markerPrefix: string;

  constructor(owner: string) {
    this.#markerPrefix = `${shortHash(owner)}-`;
  }

  check(command: Command): void {
    // An `.envrc` may put the program on the PATH, which only running direnv can tell.
    const mayBeOnOtherPath = !isAbsolute(command.program) && findLocalEnvrc(realPath(command.cwd)) !== undefined;
    if (mayBeOnOtherPath && isDirectory(command.cwd) && hasProgram('direnv', process.env)) return;
    resolveCommand(command);
  }

  async connect(): Promise<Machine> {
    return this;
  }

  async locate(command: Command, loadEnvrc?: EnvrcLoader): Promise<Command> {
    const cwd = realPath(command.cwd);
    const envrc = loadEnvrc && findLocalEnvrc(cwd);
    const loaded = envrc ? await loadEnvrc(envrc) : command;
    return { ...loaded, program: resolveCommand(loaded).path, cwd };
  }

  async tunnelUrl(hubUrl: string): Promise<string> {
    return hubUrl;
  }

  terminal({ program, args, cwd }: Command): ManualCommand & { command: string } {
    const command = join([program, ...args]);
    return { command, line: `cd ${quote(cwd)} && ${command}` };
  }

  /** `followTree` can be turned off for a program that leaves nothing behind and is started often, such as ssh. */
  start(command: Command, { followTree = true } = {}): LocalChild {
    const { path, env } = resolveCommand(command);
    const marker = this.#markerPrefix + randomUUID();
    const [program = '', ...args] = isWindows
      ? [release.node, release.entry, '__lifeline', path, ...command.args]
      : wrapInLifeline(marker, [path, ...command.args]);
    // The POSIX lifeline sets the marker for the command only, so that the lifeline itself is not marked.
    if (isWindows) env[MARKER_VARIABLE] = marker;
    const child = superviseProcess(
      spawn(program, args, { cwd: command.cwd, env, detached: true, windowsHide: true }),
      marker,
      followTree && !isWindows,
    );
    // The POSIX lifeline starts the command when it receives an empty line.
    if (!isWindows) child.stdin.write('\n');
    return child;
  }

  /** Whether a process marker belongs to a command that was started for this owner. */
  owns(marker: string): boolean {
    return marker.startsWith(this.#markerPrefix);
  }

  /**
   * Kills and counts the processes that an earlier hub left. Call it only with the hub's lock, before starting
   * anything.
   */
  killOrphans(): Promise<number> {
    return killMarkedProcesses(this.#markerPrefix);
  }
}
