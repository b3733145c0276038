import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { systemCode } from '../base/errors.ts';

/** State, parent and so on. The name before the last bracket may hold anything. */
const statOf = (pid: number): string[] =>
  readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)?.split(' ') ?? [];

/** In a container, one that has ended may stay a zombie for long. */
export function isAlive(pid: number): boolean {
  try {
    return process.platform === 'linux' ? statOf(pid)[0] !== 'Z' : process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) === 'EPERM';
  }
}

function parents(): (pid: number) => number {
  if (process.platform === 'linux') return (pid) => Number(statOf(pid)[1]);
  const rows = execFileSync('/bin/ps', ['-axo', 'pid=,ppid='], { encoding: 'utf8' }).split('\n');
  const table = new Map(rows.map((row) => row.trim().split(/\s+/).map(Number) as [number, number]));
  return (pid) => table.get(pid) ?? 0;
}

/** A process and all those above it, as far as they can be told. On Windows they cannot. */
export function ancestry(pid: number): number[] {
  const line = [pid];
  try {
    const parentOf = parents();
    for (let next = parentOf(pid); next > 1 && !line.includes(next); next = parentOf(next)) line.push(next);
  } catch {
    // One of them has just exited.
  }
  return line;
}
