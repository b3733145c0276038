// Runs a command on a remote machine. As on the local one, it runs inside a lifeline: a wrapper process that kills
// the command when its stdin closes.
import { randomUUID } from 'node:crypto';
import { PassThrough } from 'node:stream';
import { finished } from 'node:stream/promises';
import { deferred, settlesWithin } from '../../base/async.ts';
import { errorBody, IrisError } from '../../base/errors.ts';
import { ignoreError } from '../../base/ignored.ts';
import type { Child, Command, Exit } from '../host.ts';
import { decodeShellExit, PID_LINE } from '../lifeline.ts';
import type { LocalChild } from '../local.ts';
import { linkLostError, summarizeStderr } from './failures.ts';
import type { Link } from './link.ts';
import { agentScript, awaitExitScript, EXIT_LINE } from './scripts.ts';

/** How long to wait for the rest of a command's output to be read after it has exited. */
const DRAIN_TIMEOUT_MS = 500;
/** How long a channel may be silent after its command has exited, before it counts as held open. */
const HELD_OPEN_AFTER_MS = 2000;

/**
 * Waits for a channel to close. Stops waiting if the command has exited and the channel stays open but silent, as it
 * does when a process has left the command's group and also dropped its process marker.
 */
async function waitForClose(child: LocalChild): Promise<'closed' | 'held-open'> {
  const silence = deferred<'held-open'>();
  let timer: NodeJS.Timeout | undefined;
  child.stdout.on('data', () => timer?.refresh());
  const startTimerOnExit = (): void => {
    if (EXIT_LINE.test(child.stderr())) timer ??= setTimeout(() => silence.resolve('held-open'), HELD_OPEN_AFTER_MS);
  };
  child.stderrStream.on('data', startTimerOnExit);
  startTimerOnExit();
  const closed = child.exited.then(() => 'closed' as const);
  return Promise.race([closed, silence.promise]).finally(() => clearTimeout(timer));
}

export function startRemote(link: Link, { program, args, cwd, env, unset = [] }: Command): Child {
  const variables = { ...Object.fromEntries(unset.map((name) => [name, undefined])), ...env };
  const marker = link.markerPrefix + randomUUID();
  const stdin = new PassThrough();
  const stdout = new PassThrough();
  const started = deferred<number>();
  /** The local process, such as ssh, that carries the remote command's streams. */
  let localChild: Child | undefined;
  let isStopping = false;
  const stderr = (): string => (localChild?.stderr() ?? '').replace(PID_LINE, '').replace(EXIT_LINE, '').trim();

  async function run(): Promise<Exit> {
    const { child, reader } = await link.open((delimiter) =>
      agentScript(delimiter, marker, cwd, variables, [program, ...args]),
    );
    localChild = child;
    if (isStopping) {
      void child.stop();
    } else {
      // The remote lifeline starts the command when it receives an empty line.
      child.stdin.write('\n');
    }
    stdin.on('data', (chunk: Buffer) => child.stdin.write(chunk));
    const pid = await reader.readLine();
    if (pid) started.resolve(Number(pid));
    reader.forwardRest((chunk) => stdout.write(chunk));

    const channelState = await waitForClose(child);
    await child.stop();
    const code = EXIT_LINE.exec(child.stderr())?.[1];
    if (code && channelState === 'closed') return decodeShellExit(Number(code), null);

    // The remote stdin has closed, so the lifeline is killing the command. The session must not start another process
    // until that is done.
    const cleanup = await link.run(awaitExitScript(marker)).catch(ignoreError('waiting for a remote process to exit'));
    if (code) return decodeShellExit(Number(code), null);
    const signal = cleanup?.code === 0 ? 'SIGTERM' : 'SIGKILL';
    let linkError = link.error;
    if (!linkError && !isStopping) linkError = linkLostError(link.transport.name, summarizeStderr(stderr()));
    return { code: null, signal, linkError };
  }

  const exited = run()
    .catch((error: unknown): Exit => ({ code: 255, signal: null, linkError: IrisError.from(errorBody(error)) }))
    .then(async (exit) => {
      await localChild?.stop();
      const drained = finished(stdout.end());
      const maxWaitMs = stdout.readableFlowing ? DRAIN_TIMEOUT_MS : 0;
      await settlesWithin(drained, maxWaitMs).catch(ignoreError("draining a remote command's output"));
      return exit;
    });

  function stop(): Promise<Exit> {
    isStopping = true;
    void localChild?.stop();
    return exited;
  }
  return { marker, stdin, stdout, started: started.promise, exited, stderr, stop };
}
