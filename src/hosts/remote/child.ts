// A command on another machine, behind the same lifeline as on this one.
import { randomUUID } from 'node:crypto';
import { PassThrough } from 'node:stream';
import { finished } from 'node:stream/promises';
import { deferred, ignore, settlesWithin } from '../../base/async.ts';
import { errorBody, IrisError } from '../../base/errors.ts';
import type { Child, Command, Exit } from '../host.ts';
import { exitThroughShell, PID_LINE } from '../lifeline.ts';
import type { LocalChild } from '../local.ts';
import { linkLost, saidIn } from './failures.ts';
import type { Link } from './link.ts';
import { agentScript, awaitEnd, EXIT_LINE } from './scripts.ts';

const DRAIN_MS = 500;
const QUIET_MS = 2000;

/** Waits for its end. A process that shed both its group and its mark may hold the channel open after that. */
async function heldOpen(child: LocalChild): Promise<boolean> {
  const quiet = deferred<boolean>();
  let timer: NodeJS.Timeout | undefined;
  child.stdout.on('data', () => timer?.refresh());
  const look = (): void => {
    if (EXIT_LINE.test(child.stderr())) timer ??= setTimeout(() => quiet.resolve(true), QUIET_MS);
  };
  child.errors.on('data', look);
  look();
  return Promise.race([child.exited.then(() => false), quiet.promise]).finally(() => clearTimeout(timer));
}

export function startRemote(link: Link, { program, args, cwd, env }: Command): Child {
  const mark = link.mark + randomUUID();
  const stdin = new PassThrough();
  const stdout = new PassThrough();
  const started = deferred<number>();
  let near: Child | undefined;
  let isStopping = false;
  const stderr = (): string => (near?.stderr() ?? '').replace(PID_LINE, '').replace(EXIT_LINE, '').trim();

  async function run(): Promise<Exit> {
    const { child, reader } = await link.open((word) => agentScript(word, mark, cwd, env, [program, ...args]));
    near = child;
    if (isStopping) {
      void child.stop();
    } else {
      child.stdin.write('\n');
    }
    stdin.on('data', (chunk: Buffer) => child.stdin.write(chunk));
    const pid = await reader.line();
    if (pid) started.resolve(Number(pid));
    reader.passOn((chunk) => stdout.write(chunk));
    const isHeld = await heldOpen(child);
    await child.stop();
    const code = EXIT_LINE.exec(child.stderr())?.[1];
    if (code && !isHeld) return exitThroughShell(Number(code), null);
    // Its stdin has closed, so the far lifeline is at work. The session must not start another until that is done.
    const ending = await link.run(awaitEnd(mark)).catch(ignore);
    if (code) return exitThroughShell(Number(code), null);
    const signal = ending?.code === 0 ? 'SIGTERM' : 'SIGKILL';
    const fault = link.fault ?? (isStopping ? undefined : linkLost(link.transport.name, saidIn(stderr())));
    return { code: null, signal, linkError: fault };
  }

  const exited = run()
    .catch((error: unknown): Exit => ({ code: 255, signal: null, linkError: IrisError.from(errorBody(error)) }))
    .then(async (exit) => {
      await near?.stop();
      await settlesWithin(finished(stdout.end()), stdout.readableFlowing ? DRAIN_MS : 0).catch(ignore);
      return exit;
    });

  function stop(): Promise<Exit> {
    isStopping = true;
    void near?.stop();
    return exited;
  }
  return { mark, stdin, stdout, started: started.promise, exited, stderr, stop };
}
