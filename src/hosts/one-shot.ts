// Runs a one-shot command, such as a hook, until it exits or times out. Like an agent, it runs inside a lifeline:
// a wrapper process that kills it when the hub's pipe to its stdin closes.
import { settlesWithin } from '../base/async.ts';
import { formatDuration } from '../base/duration.ts';
import { messageOf } from '../base/errors.ts';
import { type Command, describeExit, type Exit, type Machine } from './host.ts';
import { ONE_LINE_VARIABLE } from './windows-lifeline.ts';

interface OneShotOptions {
  /** Sent to the command's stdin. */
  line?: string;
  timeout: number;
  signal?: AbortSignal;
  /** How much of the end of stdout is kept. */
  maxOutputChars?: number;
}

export interface OneShotResult {
  exit: Exit;
  timedOut: boolean;
  stdout: string;
  stderr: string;
}

const MAX_OUTPUT_CHARS = 1000;

/** Makes the command see one line and then the end of its input, while the lifeline's own stdin stays open. */
function withOneLineOfInput(command: Command): Command {
  if (process.platform === 'win32') return { ...command, env: { ...command.env, [ONE_LINE_VARIABLE]: '1' } };
  return { ...command, program: '/bin/sh', args: ['-c', 'head -n 1 | "$@"', 'iris', command.program, ...command.args] };
}

/** Runs a command that `machine.locate` returned. */
export async function captureOneShot(
  machine: Machine,
  command: Command,
  { line = '', timeout, signal, maxOutputChars = MAX_OUTPUT_CHARS }: OneShotOptions,
): Promise<OneShotResult> {
  const child = machine.start(withOneLineOfInput(command));
  let stdout = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => {
    stdout = (stdout + text).slice(-maxOutputChars);
  });
  child.stdin.write(`${line}\n`);
  const exitedInTime = await settlesWithin(child.exited, timeout, signal);
  const exit = await child.stop();
  return { exit, timedOut: !exitedInTime, stdout, stderr: child.stderr() };
}

/** Returns a description of the failure, or undefined on success. */
export async function runOneShot(
  machine: Machine,
  command: Command,
  options: OneShotOptions,
): Promise<string | undefined> {
  try {
    const { exit, timedOut, stdout, stderr } = await captureOneShot(machine, await machine.locate(command), options);
    if (timedOut) return `did not end within ${formatDuration(options.timeout)}.`;
    const output = stderr.slice(-MAX_OUTPUT_CHARS) || stdout.trim();
    if (exit.code === 0) return undefined;
    return output ? `${describeExit(exit)}.\n${output}` : `${describeExit(exit)}.`;
  } catch (error) {
    return `could not be run: ${messageOf(error)}`;
  }
}
