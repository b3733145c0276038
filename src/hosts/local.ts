import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { delimiter } from 'node:path';
import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { join, quote } from 'shlex';
import { deferred, ignore, settlesWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import { localDisk } from '../base/local-disk.ts';
import { isDirectory, realPath, shortHash } from '../base/paths.ts';
import { release } from '../base/release.ts';
import { inheritedEnvironment, proxyBypass } from './environment.ts';
import type { Child, Command, Exit, Host, Machine, Terminal } from './host.ts';
import { exitThroughShell, GRACE_MS, lifeline, MARK, PID_LINE } from './lifeline.ts';
import { findProgram, searchPath } from './lookup.ts';
import { signal, sweep } from './sweep.ts';
import { killTree } from './windows-lifeline.ts';

export interface LocalChild extends Child {
  /** Its stderr as it comes. */
  errors: Readable;
}

const STDERR_CHARS = 2000;
const DRAIN_MS = 500;
const isWindows = process.platform === 'win32';

/** A command's program and environment on this machine, exactly as a job gets them. */
export function resolveCommand({ program, cwd, env: added }: Command): { path: string; env: NodeJS.ProcessEnv } {
  if (!isDirectory(cwd)) {
    const hint = 'If it has moved, run `iris update-team <name> --path <new path>`.';
    throw new IrisError('not_found', `The team's directory, ${cwd}, does not exist.`, hint);
  }
  const env = { ...inheritedEnvironment(), ...added };
  const path = findProgram(program, env);
  Object.assign(env, proxyBypass(env));
  // An agent may be a script that needs `node`, and the lifeline needs `cat`, whatever PATH the hub was given.
  if (!isWindows) env.PATH = searchPath(env).join(delimiter);
  return { path, env };
}

function hold(child: ChildProcessWithoutNullStreams, mark: string): LocalChild {
  const started = deferred<number>();
  const gone = deferred<Exit>();
  let stderr = '';
  let pidSeen = false;
  let running = true;

  child.stdin.on('error', ignore);
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    stderr += text;
    const pid = pidSeen ? undefined : PID_LINE.exec(stderr)?.[1];
    if (pid) {
      [stderr, pidSeen] = [stderr.replace(PID_LINE, ''), true];
      started.resolve(Number(pid));
    }
    stderr = stderr.slice(-STDERR_CHARS);
  });
  child.on('error', (error) => {
    stderr += error.message;
    gone.resolve({ code: 127, signal: null });
  });
  child.on('exit', (code, name) => gone.resolve(exitThroughShell(code, name)));

  const signalGroup = (name: NodeJS.Signals): void => {
    if (child.pid === undefined) return;
    if (!isWindows) {
      signal(-child.pid, name);
    } else if (running) {
      killTree(child.pid);
    }
  };

  const exited = gone.promise.then(async (exit) => {
    running = false;
    // The lifeline's last shell still holds the group, so its id cannot have gone to another.
    signalGroup('SIGKILL');
    await sweep(mark);
    // A process that shed both its group and its mark may hold the pipes for ever.
    await settlesWithin(Promise.allSettled([finished(child.stdout), finished(child.stderr)]), DRAIN_MS);
    for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
    return exit;
  });

  async function stop(): Promise<Exit> {
    if (running) {
      child.stdin.destroy();
      signalGroup('SIGTERM');
      if (!(await settlesWithin(gone.promise, GRACE_MS))) signalGroup('SIGKILL');
    }
    return exited;
  }
  return {
    mark,
    stdin: child.stdin,
    stdout: child.stdout,
    errors: child.stderr,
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
  /** Tells this hub's processes from those of a hub with another home. */
  readonly #owner: string;

  constructor(irisHome: string) {
    this.#owner = `${shortHash(irisHome)}-`;
  }

  check(command: Command): void {
    resolveCommand(command);
  }

  async connect(): Promise<Machine> {
    return this;
  }

  async locate(command: Command): Promise<Command> {
    return { ...command, program: resolveCommand(command).path, cwd: realPath(command.cwd) };
  }

  async route(hubUrl: string): Promise<string> {
    return hubUrl;
  }

  terminal({ program, args, cwd }: Command): Terminal & { command: string } {
    const command = join([program, ...args]);
    return { command, line: `cd ${quote(cwd)} && ${command}` };
  }

  start(command: Command): LocalChild {
    const { path, env } = resolveCommand(command);
    const mark = this.#owner + randomUUID();
    const [program = '', ...args] = isWindows
      ? [release.node, release.entry, '__lifeline', path, ...command.args]
      : lifeline(mark, [path, ...command.args]);
    // Elsewhere the lifeline sets it, so as not to carry it itself.
    if (isWindows) env[MARK] = mark;
    const child = hold(spawn(program, args, { cwd: command.cwd, env, detached: true, windowsHide: true }), mark);
    if (!isWindows) child.stdin.write('\n');
    return child;
  }

  owns(mark: string): boolean {
    return mark.startsWith(this.#owner);
  }

  /** Ends what an earlier hub left running. Only for the holder of the hub's lock, before it starts anything. */
  reap(): Promise<number> {
    return sweep(this.#owner);
  }
}
