// Looks up local processes by pid: whether one is alive, and which processes are its ancestors.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { systemCode } from '../base/errors.ts';
import { isNotFound, logIgnored, tryLookup } from '../base/ignored.ts';

/**
 * Returns the fields of `/proc/<pid>/stat` after the command's name, which is in parentheses and may contain anything.
 */
export const readStatFields = (pid: number): string[] =>
  readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)?.split(' ') ?? [];

/** On Linux a zombie counts as dead, because in a container an exited process may stay a zombie for a long time. */
export function isAlive(pid: number): boolean {
  try {
    if (process.platform !== 'linux') return process.kill(pid, 0);
    const [state] = readStatFields(pid);
    return state !== 'Z';
  } catch (error) {
    // The failure is the answer: the process is gone, unless it only belongs to another user.
    return systemCode(error) === 'EPERM';
  }
}

/** Returns a function from a pid to its parent's pid. Without /proc, the whole process table is read once. */
function createParentLookup(): (pid: number) => number {
  if (process.platform === 'linux') return (pid) => Number(readStatFields(pid)[1]);
  const rows = execFileSync('/bin/ps', ['-axo', 'pid=,ppid='], { encoding: 'utf8' }).split('\n');
  const parents = new Map(rows.map((row) => row.trim().split(/\s+/).map(Number) as [number, number]));
  return (pid) => parents.get(pid) ?? 0;
}

/** Returns `pid` and as many of its ancestors as can be found, nearest first. On Windows none can be found. */
export function ancestry(pid: number): number[] {
  const pids = [pid];
  try {
    const parentOf = createParentLookup();
    for (let parent = parentOf(pid); parent > 1 && !pids.includes(parent); parent = parentOf(parent)) {
      pids.push(parent);
    }
  } catch (error) {
    // "Not found" means that one of the processes has just exited, or that there is no `ps`.
    if (!isNotFound(error)) logIgnored("finding a process's ancestors", error);
  }
  return pids;
}

/** A process's program and arguments, joined by spaces. Empty when they cannot be read. */
export function commandLineOf(pid: number): string {
  const read = (): string =>
    process.platform === 'linux'
      ? readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ')
      : execFileSync('/bin/ps', ['-ww', '-o', 'args=', '-p', String(pid)], { encoding: 'utf8' });
  return tryLookup("reading a process's command line", read) ?? '';
}
