import { constants } from 'node:os';
import type { Exit } from './host.ts';

/** Every process that an agent starts inherits this variable, which is how those that leave its group are found. */
export const MARK = 'IRIS_PROCESS';
export const PID_LINE = /^iris-pid:(\d+)\r?\n/m;
export const GRACE_MS = 2000;

/**
 * Runs a command until its stdin closes, which it does however the hub dies. Agents finish their turn, tools included,
 * when left to notice that themselves.
 *
 * `cat` carries stdin. When it ends, the group gets SIGTERM and then SIGKILL, from a background shell so that the
 * pipeline can end first. When the command ends first, it ends `cat`, and its code is the pipeline's. `trap :` keeps a
 * shell alive through SIGTERM without its children inheriting an ignored signal. The command waits for an empty line, which
 * shows that `cat` is there to be ended.
 */
const SCRIPT = `
mark=$1; shift; trap : TERM
{ trap : TERM; cat; trap '' TERM; { kill -TERM 0; sleep ${GRACE_MS / 1000}; kill -KILL 0; } >/dev/null & } 2>/dev/null |
{ trap : TERM; read -r go && ${MARK}=$mark /bin/sh -c 'echo "iris-pid:$$" >&2; exec "$@"' iris "$@"
  code=$?; trap '' TERM; kill -TERM 0; exit $code; }`;

/** The command line for a POSIX host. It must be started as the leader of a new process group, and sent an empty line. */
export const lifeline = (mark: string, command: string[]): string[] => [
  '/bin/sh',
  '-c',
  SCRIPT,
  'iris',
  mark,
  ...command,
];

/** A shell reports death by a signal as 128 plus its number. */
export function exitThroughShell(code: number | null, signal: string | null): Exit {
  const name = Object.entries(constants.signals).find(([, number]) => number + 128 === code)?.[0];
  return name ? { code: null, signal: name } : { code, signal };
}
