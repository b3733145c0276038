// Parses a team's `remote`: an ssh destination, an ssh command, or a prefix that runs a command on another machine.
import { basename } from 'node:path';
import { split } from 'shlex';
import { expandHome } from '../base/paths.ts';

export interface SshRoute {
  program: string;
  options: string[];
  destination: string;
  /** The command prefix that follows the destination, such as `docker exec -i box`. */
  inner: string[];
}

export type Route = SshRoute | { prefix: string[] };

/** An ssh option, or a cluster of options, whose value is the next argument. */
const OPTION_WITH_VALUE = /^-[46AaCfGgKkMNnqsTtVvXxYy]*[BbcDEeFIiJLlmOoPpQRSWw]$/;
const HOST_WITH_PORT = /^([^:/]+):(\d+)$/;
const SSH_DESTINATION = /^(ssh:\/\/.+|[^/]+)$/;

/** Removes the leading options from `args`, with any `--` after them, and returns the options. */
function shiftOptions(args: string[]): string[] {
  const options: string[] = [];
  while (args[0]?.startsWith('-') && args[0] !== '--') {
    const count = OPTION_WITH_VALUE.test(args[0]) ? 2 : 1;
    options.push(...args.splice(0, count).map((arg) => expandHome(arg)));
  }
  if (args[0] === '--') args.shift();
  return options;
}

function parseSshArguments(program: string, args: string[]): SshRoute | undefined {
  const rest = [...args];
  // ssh accepts options both before and after the destination.
  const options = shiftOptions(rest);
  const target = rest.shift();
  options.push(...shiftOptions(rest));
  if (!target || target.startsWith('-')) return undefined;
  const [, destination = target, port] = HOST_WITH_PORT.exec(target) ?? [];
  return { program, options: port ? ['-p', port, ...options] : options, destination, inner: rest };
}

/** Returns undefined when the text is not a valid `remote`. */
export function parseRemote(text: string): Route | undefined {
  let args: string[];
  try {
    args = split(text);
  } catch {
    // The failure is the answer: the text is not valid shell syntax.
    return undefined;
  }
  const [first, ...rest] = args;
  if (!first || first.startsWith('-')) return undefined;
  if (basename(first) === 'ssh') return parseSshArguments(expandHome(first), rest);
  const isDestination = SSH_DESTINATION.test(first) && (rest.length === 0 || first.includes('@'));
  if (isDestination) return parseSshArguments('ssh', args);
  return { prefix: [expandHome(first), ...rest] };
}
