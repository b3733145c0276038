// All that Iris runs on another machine beside the agent. It is POSIX shell, for GNU, BusyBox and BSD tools.
import { join, quote } from 'shlex';
import { GRACE_MS, lifeline, MARK } from '../lifeline.ts';

export const EXIT_LINE = /\n?iris-exit:(\d+)\s*/;

/** `await MARK TENTHS` gives marked processes that long to end, then kills them and fails. */
const SWEEP = `
marked() {
  if [ -r /proc/self/environ ]; then grep -lsF "${MARK}=$1" /proc/[0-9]*/environ | cut -d/ -f3
  else ps -Eaxww -o pid=,command= | while read -r pid rest; do case $rest in *"${MARK}=$1"*) echo "$pid";; esac; done; fi
}
await() {
  left=$2
  while pids=$(marked "$1"); [ -n "$pids" ] && [ $left -gt -10 ]; do
    [ $left -gt 0 ] || kill -KILL $pids
    if sleep 0.1; then left=$((left - 1)); else sleep 1; left=$((left - 10)); fi
  done 2>/dev/null
  [ $left -ge 0 ]
}
sweep() { pids=$(marked "$1"); [ -z "$pids" ] || { kill -TERM $pids 2>/dev/null; await "$1" "$2"; }; }`;

const GRACE = GRACE_MS / 100;

/** These scripts end their whole process group, which must therefore hold nothing of a container's own. */
const inOwnGroup = (script: string, args: string[]): string => `
own=; { read -r own own own own own rest </proc/$$/stat; } 2>/dev/null
if [ -n "$own" ] && [ "$own" != $$ ] && command -v setsid >/dev/null; then own=setsid; else own=; fi
unset ${MARK}; exec $own sh -c ${quote(script)} iris ${join(args)}`;

/**
 * Lives as long as a link. It says where it is, and tells the time at each heartbeat. When its stdin closes or the
 * heartbeats stop, it ends all that the link started, and removes their files.
 */
const KEEPER = `${SWEEP}
word=$1 mark=$2 patience=$3; shift 3
for lost do sweep "$lost" ${GRACE}; done
folder=$(mktemp -d "\${TMPDIR:-/tmp}/iris.XXXXXX") || exit
finish() {
  trap '' HUP INT PIPE TERM
  sweep "$mark" ${GRACE}
  for undo in "$folder"/*.undo; do sh "$undo"; done
  rm -rf "$folder"; kill -KILL 0
} >/dev/null 2>&1
trap finish HUP INT PIPE TERM
if stat -c %.3Y / 2>&1 | grep -q '^[0-9]*\\.[0-9]*$'; then tools=gnu; elif stat -c %Y / >/dev/null 2>&1; then tools=busybox; else tools=bsd; fi
printf '\\n%s\\n%s\\0%s\\0%s\\0' "$word" "$folder" "$(uname)" $tools
for name in $(env | sed -n 's/^\\([A-Za-z_][A-Za-z0-9_]*\\)=.*/\\1/p'); do eval "printf '%s\\\\0' \\"$name=\\$$name\\""; done
printf '\\n%s\\n' "$word"
while sleep "$patience"; do rm "$folder/beat" || kill -TERM $$; done </dev/null >/dev/null 2>&1 &
while read -r beat && [ -n "$beat" ]; do true >"$folder/beat"; date +%s.%N; done
finish`;

export const watchdogScript = (word: string, mark: string, patienceSeconds: number, lostMarks: string[]): string =>
  inOwnGroup(KEEPER, [word, mark, String(patienceSeconds), ...lostMarks]);

/** What holds a further connection open. */
export const keepAliveScript = (word: string): string => `printf '\\n%s\\n' ${word}; cat >/dev/null`;

/** Its exit code goes by stderr, since ssh and its like have codes of their own. */
const WORKER = `${SWEEP}
word=$1 mark=$2; shift 2; trap : HUP PIPE TERM
printf '\\n%s\\n' "$word"; "$@"; code=$?
trap '' TERM; printf '\\niris-exit:%s\\n' $code >&2; sweep "$mark" 5; kill -KILL 0`;

export function exportLines(env: Record<string, string | undefined>): string {
  const lines = Object.entries(env).map(([name, value]) =>
    value === undefined ? `unset ${quote(name)}` : `export ${quote(`${name}=${value}`)}`,
  );
  return lines.join('\n');
}

/** Prints `word`, waits for the lifeline's empty line, and prints the command's pid before it becomes the command. */
export function agentScript(
  word: string,
  mark: string,
  cwd: string,
  env: Record<string, string>,
  command: string[],
): string {
  const telling = ['/bin/sh', '-c', 'echo $$; exec "$@"', 'iris', ...command];
  return `cd ${quote(cwd)} || exit\n${exportLines(env)}${inOwnGroup(WORKER, [word, mark, ...lifeline(mark, telling)])}`;
}

/** Fails when it had to kill. The lifeline's own SIGKILL comes later. */
export const awaitEnd = (mark: string): string => `${SWEEP}\nawait ${mark} ${GRACE - 5}`;

export const oneShotScript = (word: string, mark: string, script: string): string =>
  `printf '\\n%s\\n' ${word}; (export ${MARK}=${mark}\n${script}\n) </dev/null; printf '\\n%s\\n%s\\n' ${word} $?`;

/** One command to the shell, which so has read all of it before it runs any. What is sent later is the script's. */
export const asOneCommand = (script: string): string => `{\n${script}\nexit\n}\n`;
