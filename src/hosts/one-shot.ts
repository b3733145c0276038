// Runs a program of the user's on this machine, to its end or its deadline, behind a lifeline as an agent is.
import { settlesWithin } from '../base/async.ts';
import { formatDuration } from '../base/duration.ts';
import { messageOf } from '../base/errors.ts';
import { type Command, describeExit } from './host.ts';
import type { LocalHost } from './local.ts';
import { ONE_LINE } from './windows-lifeline.ts';

const OUTPUT_CHARS = 1000;

/** The lifeline's own stdin has to stay open, so something in between passes one line on and then ends. */
function withOneLine(command: Command): Command {
  if (process.platform === 'win32') return { ...command, env: { ...command.env, [ONE_LINE]: '1' } };
  return { ...command, program: '/bin/sh', args: ['-c', 'head -n 1 | "$@"', 'iris', command.program, ...command.args] };
}

/** Gives it `line` on stdin. Says what went wrong, if anything did. */
export async function runOneShot(
  host: LocalHost,
  command: Command,
  { line = '', timeout, signal }: { line?: string; timeout: number; signal: AbortSignal },
): Promise<string | undefined> {
  try {
    const child = host.start(withOneLine(await host.locate(command)));
    let stdout = '';
    child.stdout.setEncoding('utf8').on('data', (text: string) => {
      stdout = (stdout + text).slice(-OUTPUT_CHARS);
    });
    child.stdin.write(`${line}\n`);
    const ended = await settlesWithin(child.exited, timeout, signal);
    const exit = await child.stop();
    if (!ended) return `did not end within ${formatDuration(timeout)}.`;
    const said = child.stderr().slice(-OUTPUT_CHARS) || stdout.trim();
    return exit.code === 0 ? undefined : `${describeExit(exit)}.${said && `\n${said}`}`;
  } catch (error) {
    return `could not be run: ${messageOf(error)}`;
  }
}
