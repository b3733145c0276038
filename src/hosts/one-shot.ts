// Runs a local one-shot command, such as a hook, until it exits or times out. Like an agent, it runs inside a lifeline:
// a wrapper process that kills it when the hub's pipe to its stdin closes.
import { settlesWithin } from '../base/async.ts';
import { formatDuration } from '../base/duration.ts';
import { messageOf } from '../base/errors.ts';
import { type Command, describeExit } from './host.ts';
import type { LocalHost } from './local.ts';
import { ONE_LINE_VARIABLE } from './windows-lifeline.ts';

const MAX_OUTPUT_CHARS = 1000;

/** Makes the command see one line and then the end of its input, while the lifeline's own stdin stays open. */
function withOneLineOfInput(command: Command): Command {
  if (process.platform === 'win32') return { ...command, env: { ...command.env, [ONE_LINE_VARIABLE]: '1' } };
  return { ...command, program: '/bin/sh', args: ['-c', 'head -n 1 | "$@"', 'iris', command.program, ...command.args] };
}

/** Sends `line` to the command's stdin. Returns a description of the failure, or undefined on success. */
export async function runOneShot(
  host: LocalHost,
  command: Command,
  { line = '', timeout, signal }: { line?: string; timeout: number; signal: AbortSignal },
): Promise<string | undefined> {
  try {
    const child = host.start(withOneLineOfInput(await host.locate(command)));
    let stdout = '';
    child.stdout.setEncoding('utf8').on('data', (text: string) => {
      stdout = (stdout + text).slice(-MAX_OUTPUT_CHARS);
    });
    child.stdin.write(`${line}\n`);
    const exitedInTime = await settlesWithin(child.exited, timeout, signal);
    const exit = await child.stop();
    if (!exitedInTime) return `did not end within ${formatDuration(timeout)}.`;
    const output = child.stderr().slice(-MAX_OUTPUT_CHARS) || stdout.trim();
    if (exit.code === 0) return undefined;
    return output ? `${describeExit(exit)}.\n${output}` : `${describeExit(exit)}.`;
  } catch (error) {
    return `could not be run: ${messageOf(error)}`;
  }
}
