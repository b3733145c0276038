// Kills the processes that agents leave behind. A process is recognised by the process marker in its environment, or
// by its pid together with its start time. A pid alone may have been reused by another program.
import { execFile } from 'node:child_process';
import { readdir, readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { systemCode } from '../base/errors.ts';
import { expectedError, ignoreError, logIgnored } from '../base/ignored.ts';
import { MARKER_VARIABLE } from './lifeline.ts';
import type { ProcessTree } from './process-tree.ts';

const SIGKILL_AFTER_MS = 500;
const GIVE_UP_AFTER_MS = 3000;
const POLL_INTERVAL_MS = 25;
const MAX_CONCURRENT_READS = 32;
const MAX_PS_OUTPUT_BYTES = 2 ** 28;

async function searchProc(needle: string): Promise<number[]> {
  const pids = (await readdir('/proc')).map(Number).filter(Boolean);
  const found: number[] = [];
  for (let start = 0; start < pids.length; start += MAX_CONCURRENT_READS) {
    const reads = pids.slice(start, start + MAX_CONCURRENT_READS).map(async (pid) => {
      // A failure is the answer: the process has exited, or belongs to another user.
      const environment = await readFile(`/proc/${pid}/environ`).catch(expectedError);
      if (environment?.includes(needle)) found.push(pid);
    });
    await Promise.all(reads);
  }
  return found;
}

async function searchWithPs(needle: string): Promise<number[]> {
  const showEnvironment = process.platform === 'darwin' ? '-E' : '-e';
  const args = [showEnvironment, '-axww', '-o', 'pid=,command='];
  const { stdout } = await promisify(execFile)('/bin/ps', args, { maxBuffer: MAX_PS_OUTPUT_BYTES });
  return stdout
    .split('\n')
    .filter((line) => line.includes(needle))
    .map((line) => Number.parseInt(line, 10));
}

async function findMarkedProcesses(markerPrefix: string): Promise<number[]> {
  if (process.platform === 'win32') return [];
  const search = process.platform === 'linux' ? searchProc : searchWithPs;
  const pids = await search(`${MARKER_VARIABLE}=${markerPrefix}`).catch(ignoreError('listing processes'));
  return (pids ?? []).filter((pid) => pid !== process.pid);
}

/** A negative pid signals a process group. */
export function sendSignal(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    // ESRCH means that the process has already exited.
    if (systemCode(error) !== 'ESRCH') logIgnored('signalling a process', error);
  }
}

/**
 * Sends SIGTERM, and later SIGKILL, to every process whose marker has this prefix, and to the members of `tree`. Returns
 * how many there were.
 */
export async function killMarkedProcesses(markerPrefix: string, tree?: ProcessTree): Promise<number> {
  const findRemaining = async (): Promise<number[]> => {
    const found = await Promise.all([findMarkedProcesses(markerPrefix), tree?.survivors() ?? []]);
    return [...new Set(found.flat())];
  };
  const startedAt = performance.now();
  const signalled = new Set<number>();
  let remaining = await findRemaining();
  while (remaining.length > 0) {
    const elapsedMs = performance.now() - startedAt;
    for (const pid of remaining) {
      if (elapsedMs > SIGKILL_AFTER_MS) {
        sendSignal(pid, 'SIGKILL');
      } else if (!signalled.has(pid)) {
        sendSignal(pid, 'SIGTERM');
      }
      signalled.add(pid);
    }
    if (elapsedMs > GIVE_UP_AFTER_MS) break;
    await sleep(POLL_INTERVAL_MS);
    remaining = await findRemaining();
  }
  return signalled.size;
}
