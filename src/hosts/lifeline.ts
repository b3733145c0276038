// The lifeline: a shell wrapper that kills an agent when the hub's pipe to its stdin closes.
import { constants } from 'node:os';
import type { Exit } from './host.ts';

/**
 * The process marker's variable. All of an agent's descendants inherit it, so those that leave its group can be found.
 */
export const MARKER_VARIABLE = 'IRIS_PROCESS';
/** The line on stderr with which the lifeline reports the command's pid. */
export const PID_LINE = /^iris-pid:(\d+)\r?\n/m;
/** The time between SIGTERM and SIGKILL. */
export const KILL_GRACE_MS = 2000;

/**
 * A shell function: `descendants PID...` prints the pids of all their descendants. It finds those whose marker is gone
 * or hidden, as long as their parents live. Signal them at once, before a pid can be reused.
 */
export const DESCENDANTS_FUNCTION = `
descendants() {
  ps -A -o pid= -o ppid= | awk -v roots="$*" '{ children[$2] = children[$2] " " $1 } END {
    count = split(roots, queue, " ")
    for (i = 1; i <= count; i++) {
      found = split(children[queue[i]], pids, " "); delete children[queue[i]]
      for (j = 1; j <= found; j++) { queue[++count] = pids[j]; print pids[j] }
    }
  }'
} 2>/dev/null`;

/**
 * Runs a command until stdin closes, which happens however the hub dies. An agent that is left to notice the closed
 * stdin itself would first finish its turn, tool calls included. The arguments are the process marker and the command.
 *
 * - The left side of the pipeline is `cat`, which forwards stdin. When `cat` ends, the process group gets SIGTERM and
 *   then SIGKILL. A background shell sends them, so that the pipeline can end first. If stdin closed while the command
 *   was running, its descendants outside the group get the SIGTERM too.
 * - The right side runs the command. If the command exits first, this side ends `cat` by signalling the group, and
 *   the command's exit code becomes the pipeline's.
 * - `trap :` keeps a shell alive through SIGTERM without making its children inherit an ignored signal.
 * - The command starts only after an empty line has come through, which proves that `cat` is running and can be ended.
 */
const LIFELINE_SCRIPT = `${DESCENDANTS_FUNCTION}
iris_marker=$1; shift; trap : TERM
{ trap : TERM; cat; code=$?; trap '' TERM; strays=; [ $code != 0 ] || strays=$(descendants $$)
  { kill -TERM 0 $strays; sleep ${KILL_GRACE_MS / 1000}; kill -KILL 0; } >/dev/null & } 2>/dev/null |
{ trap : TERM; read -r go && ${MARKER_VARIABLE}=$iris_marker /bin/sh -c 'echo "iris-pid:$$" >&2; exec "$@"' iris "$@"
  code=$?; trap '' TERM; kill -TERM 0; exit $code; }`;

/** Returns a POSIX command line, which must be started as the leader of a new process group and sent an empty line. */
export function wrapInLifeline(marker: string, command: string[]): string[] {
  return ['/bin/sh', '-c', LIFELINE_SCRIPT, 'iris', marker, ...command];
}

/** Converts a shell's exit status to an `Exit`. A shell reports death by a signal as 128 plus the signal's number. */
export function decodeShellExit(code: number | null, signal: string | null): Exit {
  const name = Object.entries(constants.signals).find(([, number]) => number + 128 === code)?.[0];
  return name ? { code: null, signal: name } : { code, signal };
}
