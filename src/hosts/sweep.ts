// Ends what agents leave behind. A process is known by the mark in its environment and never by a stored pid, which
// may since have gone to another program.
import { execFile } from 'node:child_process';
import { readdir, readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { MARK } from './lifeline.ts';

const POLITE_MS = 500;
const GIVE_UP_MS = 3000;
const BATCH = 32;

async function fromProc(needle: string): Promise<number[]> {
  const pids = (await readdir('/proc')).map(Number).filter(Boolean);
  const found: number[] = [];
  for (let start = 0; start < pids.length; start += BATCH) {
    const reads = pids.slice(start, start + BATCH).map(async (pid) => {
      const environment = await readFile(`/proc/${pid}/environ`).catch(() => undefined);
      if (environment?.includes(needle)) found.push(pid);
    });
    await Promise.all(reads);
  }
  return found;
}

async function fromPs(needle: string): Promise<number[]> {
  const args = [process.platform === 'darwin' ? '-E' : '-e', '-axww', '-o', 'pid=,command='];
  const { stdout } = await promisify(execFile)('/bin/ps', args, { maxBuffer: 2 ** 28 });
  return stdout.split('\n').flatMap((line) => (line.includes(needle) ? Number.parseInt(line, 10) : []));
}

async function marked(prefix: string): Promise<number[]> {
  if (process.platform === 'win32') return [];
  const find = process.platform === 'linux' ? fromProc : fromPs;
  return (await find(`${MARK}=${prefix}`).catch(() => [])).filter((pid) => pid !== process.pid);
}

/** A negative pid is a group. */
export function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // It has ended already.
  }
}

/** Ends every process whose mark starts with `prefix`, and says how many there were. */
export async function sweep(prefix: string): Promise<number> {
  const began = performance.now();
  const seen = new Set<number>();
  for (let left = await marked(prefix); left.length > 0; left = await marked(prefix)) {
    const elapsed = performance.now() - began;
    for (const pid of left) {
      if (elapsed > POLITE_MS) {
        signal(pid, 'SIGKILL');
      } else if (!seen.has(pid)) {
        signal(pid, 'SIGTERM');
      }
      seen.add(pid);
    }
    if (elapsed > GIVE_UP_MS) break;
    await sleep(25);
  }
  return seen.size;
}
