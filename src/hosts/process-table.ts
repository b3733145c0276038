// Lists the local machine's live processes, with what is needed to follow a process tree.
import { execFile } from 'node:child_process';
import { readdir } from 'node:fs/promises';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { promisify } from 'node:util';
import { ignoreError } from '../base/ignored.ts';
import { readStatFields } from './ancestry.ts';

export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  /** When it started, in the system's own format. A reused pid has another. */
  startTime: string;
}

/** Reading /proc blocks, so other work gets a turn after this many processes. */
const READS_PER_YIELD = 100;
/** The position of the start time among the fields that follow a command's name in `/proc/<pid>/stat`. */
const START_TIME_FIELD = 19;
const PS_LIMITS = { maxBuffer: 2 ** 26, timeout: 2000 };

function readProcEntry(pid: number): ProcessEntry | undefined {
  try {
    const fields = readStatFields(pid);
    const [state, parent, group] = fields;
    if (state === 'Z') return undefined;
    return { pid, parent: Number(parent), group: Number(group), startTime: fields[START_TIME_FIELD] ?? '' };
  } catch {
    // The failure is the answer: the process has exited.
    return undefined;
  }
}

async function readFromProc(): Promise<ProcessEntry[]> {
  const pids = (await readdir('/proc')).map(Number).filter(Boolean);
  const entries: ProcessEntry[] = [];
  for (const [index, pid] of pids.entries()) {
    if (index % READS_PER_YIELD === READS_PER_YIELD - 1) await yieldToEventLoop();
    const entry = readProcEntry(pid);
    if (entry) entries.push(entry);
  }
  return entries;
}

export async function readFromPs(): Promise<ProcessEntry[]> {
  const columns = ['pid', 'ppid', 'pgid', 'state', 'lstart'].flatMap((name) => ['-o', `${name}=`]);
  // The start time must read the same after a laptop has changed its time zone.
  const env = { LC_ALL: 'C', TZ: 'UTC' };
  const { stdout } = await promisify(execFile)('/bin/ps', ['-A', ...columns], { env, ...PS_LIMITS });
  return [...stdout.matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z\s]\S* +(.+)$/gm)].map(
    ([, pid, parent, group, startTime = '']) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      startTime: startTime.trim(),
    }),
  );
}

type ProcessTable = ProcessEntry[] | undefined;

let runningRead: Promise<unknown> = Promise.resolve();
let nextRead: Promise<ProcessTable> | undefined;

/**
 * Zombies are left out. Returns undefined on Windows, and when the processes cannot be listed. Callers share a read that
 * has not begun yet, so the table is never older than the call, and many agents cost no more than one.
 */
export async function readProcessTable(): Promise<ProcessTable> {
  if (process.platform === 'win32') return undefined;
  const read = process.platform === 'linux' ? readFromProc : readFromPs;
  nextRead ??= runningRead.then(() => {
    nextRead = undefined;
    const table = read().catch(ignoreError('listing processes'));
    runningRead = table;
    return table;
  });
  return nextRead;
}
