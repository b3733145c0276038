// The scripts that start and clean up processes on a remote machine. They are POSIX shell, and work with GNU, BusyBox
// and BSD tools. A script's first output is a random delimiter, which separates it from any banner of the shell.
import { join, quote } from 'shlex';
import { DESCENDANTS_FUNCTION, KILL_GRACE_MS, MARKER_VARIABLE, wrapInLifeline } from '../lifeline.ts';

/** The line on stderr with which `AGENT_WRAPPER` reports the command's exit code. */
export const EXIT_LINE = /\n?iris-exit:(\d+)\s*/;

/**
 * Shell functions for the processes whose marker starts with PREFIX. TENTHS is a time in tenths of a second.
 * - `marked PREFIX` prints their pids.
 * - `await_marked PREFIX TENTHS` waits for them to exit. If they take longer, it sends SIGKILL and fails.
 * - `kill_marked PREFIX TENTHS` sends them and their descendants SIGTERM, and then does the same.
 */
const KILL_FUNCTIONS = `${DESCENDANTS_FUNCTION}
marked() {
  if [ -r /proc/self/environ ]; then grep -lsF "${MARKER_VARIABLE}=$1" /proc/[0-9]*/environ | cut -d/ -f3
  else ps -Eaxww -o pid=,command= | while read -r pid rest; do case $rest in *"${MARKER_VARIABLE}=$1"*) echo "$pid";; esac; done; fi
}
await_marked() {
  left=$2
  while pids=$(marked "$1"); [ -n "$pids" ] && [ $left -gt -10 ]; do
    [ $left -gt 0 ] || kill -KILL $pids
    if sleep 0.1; then left=$((left - 1)); else sleep 1; left=$((left - 10)); fi
  done 2>/dev/null
  [ $left -ge 0 ]
}
kill_marked() { pids=$(marked "$1"); [ -z "$pids" ] || { kill -TERM $pids $(descendants $pids) 2>/dev/null; await_marked "$1" "$2"; }; }`;

const KILL_GRACE_TENTHS = KILL_GRACE_MS / 100;

/**
 * Runs a script as the leader of a process group, using `setsid` unless the shell already is one (the fifth field of
 * /proc/$$/stat is its group). The scripts kill their whole group, which must not include a container's own processes.
 */
const inOwnProcessGroup = (script: string, args: string[]): string => `
pgid=; { read -r pgid pgid pgid pgid pgid rest </proc/$$/stat; } 2>/dev/null
if [ -n "$pgid" ] && [ "$pgid" != $$ ] && command -v setsid >/dev/null; then setsid=setsid; else setsid=; fi
unset ${MARKER_VARIABLE}; exec $setsid sh -c ${quote(script)} iris ${join(args)}`;

/**
 * The watchdog, which runs for as long as a link lasts:
 * 1. It kills the processes of earlier links, and creates the link's temporary folder.
 * 2. Between two delimiters it prints that folder, the system's name, the flavour of `stat` and the environment.
 * 3. It answers each heartbeat with the time, and creates the file `beat`. A background loop removes that file every
 *    `max_silence` seconds, and signals the watchdog if the file is missing. Any other line is a command, whose
 *    output it ends with the line `=`.
 * 4. On a signal, an empty line or the end of stdin, `finish` kills the link's processes and removes their files.
 */
const WATCHDOG = `${KILL_FUNCTIONS}
iris_delimiter=$1 iris_marker=$2 max_silence=$3; shift 3
for stale do kill_marked "$stale" ${KILL_GRACE_TENTHS}; done
folder=$(mktemp -d "\${TMPDIR:-/tmp}/iris.XXXXXX") || exit
finish() {
  trap '' HUP INT PIPE TERM
  kill_marked "$iris_marker" ${KILL_GRACE_TENTHS}
  for undo in "$folder"/*.undo; do sh "$undo"; done
  rm -rf "$folder"; kill -KILL 0
} >/dev/null 2>&1
trap finish HUP INT PIPE TERM
if stat -c %.3Y / 2>&1 | grep -q '^[0-9]*\\.[0-9]*$'; then tools=gnu; elif stat -c %Y / >/dev/null 2>&1; then tools=busybox; else tools=bsd; fi
printf '\\n%s\\n%s\\0%s\\0%s\\0' "$iris_delimiter" "$folder" "$(uname)" $tools
for name in $(env | sed -n 's/^\\([A-Za-z_][A-Za-z0-9_]*\\)=.*/\\1/p'); do eval "printf '%s\\\\0' \\"$name=\\$$name\\""; done
printf '\\n%s\\n' "$iris_delimiter"
while sleep "$max_silence"; do rm "$folder/beat" || kill -TERM $$; done </dev/null >/dev/null 2>&1 &
while read -r line && [ -n "$line" ]; do
  if [ "$line" = . ]; then true >"$folder/beat"; date +%s.%N; else eval "$line" </dev/null 2>/dev/null; echo =; fi
done
finish`;

export const watchdogScript = (
  delimiter: string,
  marker: string,
  maxSilenceSeconds: number,
  staleMarkerPrefixes: string[],
): string => inOwnProcessGroup(WATCHDOG, [delimiter, marker, String(maxSilenceSeconds), ...staleMarkerPrefixes]);

/** Holds an additional connection open until its stdin closes. */
export const keepAliveScript = (delimiter: string): string => `printf '\\n%s\\n' ${delimiter}; cat >/dev/null`;

/**
 * Runs a command, and then kills whatever it left behind. The exit code is reported on stderr, because ssh and similar
 * programs have exit codes of their own.
 */
const AGENT_WRAPPER = `${KILL_FUNCTIONS}
iris_delimiter=$1 iris_marker=$2; shift 2; trap : HUP PIPE TERM
printf '\\n%s\\n' "$iris_delimiter"; "$@"; code=$?
trap '' TERM; printf '\\niris-exit:%s\\n' $code >&2; kill_marked "$iris_marker" 5; kill -KILL 0`;

/** Returns shell lines that export each variable, or unset it if its value is undefined. */
export function exportLines(env: Record<string, string | undefined>): string {
  const lines = Object.entries(env).map(([name, value]) =>
    value === undefined ? `unset ${quote(name)}` : `export ${quote(`${name}=${value}`)}`,
  );
  return lines.join('\n');
}

/**
 * Runs a command inside a lifeline, the wrapper process that kills it when stdin closes. The script prints `delimiter`,
 * waits for the empty line that the lifeline expects, and prints the command's pid before the command's own output.
 */
export function agentScript(
  delimiter: string,
  marker: string,
  cwd: string,
  env: Record<string, string | undefined>,
  command: string[],
): string {
  const printPidAndExec = ['/bin/sh', '-c', 'echo $$; exec "$@"', 'iris', ...command];
  const run = inOwnProcessGroup(AGENT_WRAPPER, [delimiter, marker, ...wrapInLifeline(marker, printPidAndExec)]);
  return `cd ${quote(cwd)} || exit\n${exportLines(env)}${run}`;
}

/** Waits for a command's processes to exit, and fails if it had to kill them. It does so before the lifeline would. */
export const awaitExitScript = (marker: string): string =>
  `${KILL_FUNCTIONS}\nawait_marked ${marker} ${KILL_GRACE_TENTHS - 5}`;

/** Runs `script` with no input. Prints its output between two delimiters, and then its exit code. */
export const oneShotScript = (delimiter: string, marker: string, script: string): string =>
  `printf '\\n%s\\n' ${delimiter}; (export ${MARKER_VARIABLE}=${marker}\n${script}\n) </dev/null; printf '\\n%s\\n%s\\n' ${delimiter} $?`;

/**
 * Wraps a script in braces, so that the shell reads all of it before running any. Later input then goes to the script.
 */
export const asOneCommand = (script: string): string => `{\n${script}\nexit\n}\n`;
