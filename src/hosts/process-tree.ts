// Remembers a command's descendants while it runs, because the process marker does not find them all: a process may
// clear its environment, and macOS hides the environment of its own programs, such as `sleep` and `tail`.
import { type ProcessEntry, readProcessTable } from './process-table.ts';

const TICK_MS = 1000;
/** While a command is silent, the time between two samples doubles up to this many ticks. */
const MAX_TICKS_BETWEEN_SAMPLES = 300;

export class ProcessTree {
  readonly #readTable: typeof readProcessTable;
  /** The start time of each descendant, by pid. */
  #members = new Map<number, string>();
  #lastUpdate: Promise<unknown> = Promise.resolve();

  constructor(readTable = readProcessTable) {
    this.#readTable = readTable;
  }

  /**
   * Adds the descendants of the known members and of the root, forgets those that have exited, and returns all pids.
   * `getRoot` must give the leader of a session, and only while its pid cannot have been reused.
   */
  update(getRoot: () => number | undefined = () => undefined): Promise<number[]> {
    // Updates take turns, so that an older table never replaces a newer one.
    const update = this.#lastUpdate.then(async () => {
      const table = await this.#readTable();
      if (!table) return [];
      const root = getRoot();
      const known = table.filter(({ pid, startTime }) => pid === root || this.#members.get(pid) === startTime);
      this.#members = new Map(withRelatives(known, table).map(({ pid, startTime }) => [pid, startTime]));
      return [...this.#members.keys()];
    });
    this.#lastUpdate = update;
    return update;
  }

  /** The pids of the members that are still running. */
  async survivors(): Promise<number[]> {
    await this.#lastUpdate;
    return this.#members.size > 0 ? this.update() : [];
  }
}

/**
 * Adds the members' children, and the other processes of their groups, whose parent may have exited already. A process
 * can only join a group of its own session, so a group below a session's leader holds no outsider.
 */
function withRelatives(members: ProcessEntry[], table: ProcessEntry[]): ProcessEntry[] {
  const found = new Set(members);
  for (const member of found) {
    for (const entry of table) {
      if (entry.parent === member.pid || (member.group > 1 && entry.group === member.group)) found.add(entry);
    }
  }
  return [...found];
}

const tickListeners = new Set<() => void>();
let tickTimer: NodeJS.Timeout | undefined;

/** All listeners run in the same tick, so that their samples share one read of the process table. */
function onTick(listener: () => void): () => void {
  tickListeners.add(listener);
  tickTimer ??= setInterval(() => {
    for (const each of tickListeners) each();
  }, TICK_MS).unref();
  return () => {
    tickListeners.delete(listener);
    if (tickListeners.size > 0) return;
    clearInterval(tickTimer);
    tickTimer = undefined;
  };
}

/**
 * Calls `sample` once a second while `getActivity` changes, and ever more rarely while it does not, so that an idle agent
 * costs next to nothing. Returns a function that stops it.
 */
export function sampleWhileActive(getActivity: () => number, sample: () => void): () => void {
  let lastActivity = getActivity();
  let silentTicks = 0;
  let nextSampleAt = 1;
  return onTick(() => {
    const activity = getActivity();
    if (activity !== lastActivity) {
      lastActivity = activity;
      silentTicks = 0;
      nextSampleAt = 0;
    }
    if (silentTicks++ < nextSampleAt) return;
    nextSampleAt += Math.min(silentTicks, MAX_TICKS_BETWEEN_SAMPLES);
    sample();
  });
}
