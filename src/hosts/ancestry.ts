import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

function parents(): (pid: number) => number {
  if (process.platform === 'linux') {
    // The name before the last bracket may hold anything.
    return (pid) => Number(readFileSync(`/proc/${pid}/stat`, 'utf8').split(')').at(-1)?.split(' ')[2]);
  }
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
