// The entry point for jobs' diffs: recording them, opening them, recovering them after a restart and removing them.
import { Subject } from 'rxjs';
import type { Directory } from '../../base/disk.ts';
import { errorBody, IrisError } from '../../base/errors.ts';
import { ignoreError, tryOrLog } from '../../base/ignored.ts';
import { type Checkout, findCheckout } from '../../git/snapshots/checkout.ts';
import { takeSnapshot } from '../../git/snapshots/snapshot.ts';
import type { DiffLocation, JobWork, StoredDiff } from '../../store/diffs.ts';
import type { Job } from '../../store/job.ts';
import { type CheckoutDeps, Checkouts, isConnectionError, keyOf } from './checkouts.ts';
import { Recording } from './recording.ts';
import type { ToolLog } from './tool-log.ts';
import { snapshotStoreOf } from './work.ts';

/** A job's diff, with a connection to its machine. */
export interface OpenDiff extends StoredDiff {
  checkout: Checkout;
  work: JobWork;
}

/** With `unknown`, the snapshot stays, and the job's work is found when its checkout is next used. */
export type RecordingResult = 'changes' | 'no changes' | 'unknown';

function overlaps(a: DiffLocation, b: DiffLocation): boolean {
  const [shorter = '', longer = ''] = [a.checkout.prefix, b.checkout.prefix].sort();
  return keyOf(a) === keyOf(b) && longer.startsWith(shorter);
}

export class JobDiffs {
  /** Emits a job's id once it has been undone or redone. */
  readonly reverts = new Subject<string>();
  readonly #deps: CheckoutDeps;
  readonly #checkouts: Checkouts;
  readonly #recordings = new Set<Recording>();
  /** What must end before the database is closed. */
  readonly #tasks = new Set<Promise<unknown>>();

  constructor(deps: CheckoutDeps) {
    this.#deps = deps;
    this.#checkouts = new Checkouts(deps);
  }

  /** Takes a job's snapshot. Returns undefined outside git. The caller must pass the result to `stopRecording`. */
  async record(job: Job, host: string, directory: Directory, tools: ToolLog): Promise<Recording | undefined> {
    const found = await findCheckout(directory);
    if (!found) return undefined;
    const { disk, ...checkout } = found;
    const location = { jobId: job.id, team: job.to, host, checkout };
    // The row comes first, so that a crash cannot leave an object store that nothing knows of.
    this.#deps.diffs.add(job, location);
    let recording: Recording | undefined;
    try {
      recording = await this.#checkouts.inTurn(location, disk, () => this.#startRecording(location, found, tools));
      return recording;
    } finally {
      if (!recording) this.#discard(location, found);
    }
  }

  /** Stores which tools have run, so that a job's diff can be made even if the hub dies. */
  saveToolUse(changed: Recording): void {
    for (const recording of this.#recordings) {
      const { host, jobId } = recording.location;
      if (host !== changed.location.host) continue;
      tryOrLog("storing a job's use of tools", () => this.#deps.diffs.setToolUse(jobId, recording.toolUse));
    }
  }

  stopRecording(recording: Recording, result: RecordingResult): void {
    const { location, checkout } = recording;
    this.#recordings.delete(recording);
    if (result === 'no changes') this.#discard(location, checkout);
    if (result === 'changes') this.#inBackground(snapshotStoreOf(checkout, location.jobId).remove());
  }

  /** The id of a running job that has begun to write where this one worked. */
  findWriter(location: DiffLocation): string | undefined {
    return [...this.#recordings].find((recording) => overlaps(recording.location, location))?.location.jobId;
  }

  /** Calls `use` while no undo, redo or snapshot runs in the job's checkout. Returns undefined if it has no diff. */
  async withDiff<T>(jobId: string, use: (diff: OpenDiff) => Promise<T>): Promise<T | undefined> {
    const { diffs } = this.#deps;
    const location = diffs.locate(jobId);
    if (!location) return undefined;
    const disk = await this.#checkouts.connect(location);
    const result = this.#checkouts.inTurn(location, disk, async (checkout) => {
      const stored = diffs.get(jobId);
      return stored?.work && use({ ...stored, checkout, work: stored.work });
    });
    return this.#track(result);
  }

  /** Finishes the diffs, undos and redos that were interrupted. Resolves when those on this machine are finished. */
  async recover(): Promise<void> {
    const finish = async (location: DiffLocation): Promise<void> => {
      await this.#checkouts.inTurn(location, await this.#checkouts.connect(location), async () => {});
    };
    const local: Promise<unknown>[] = [];
    for (const location of this.#deps.diffs.unfinished()) {
      const task = this.#inBackground(finish(location));
      if (!location.host) local.push(task);
    }
    await Promise.all(local);
  }

  /** Removes the diffs of deleted jobs. Returns how many are left, because their machine is out of reach. */
  removeReleased(): Promise<number> {
    return this.#track(this.#removeReleased());
  }

  /** A database that is only in memory is about to forget its diffs, so those are removed. */
  async close(): Promise<void> {
    await Promise.allSettled(this.#tasks);
    if (!this.#deps.config.current.database.inMemory) return;
    this.#deps.diffs.releaseAll();
    await this.removeReleased();
  }

  async #startRecording(location: DiffLocation, checkout: Checkout, tools: ToolLog): Promise<Recording | undefined> {
    const startedAt = performance.now();
    // A job that ends during the snapshot may still have made an edit after it.
    const earlier = [...this.#recordings];
    const snapshot = await takeSnapshot(snapshotStoreOf(checkout, location.jobId));
    if (!snapshot) return undefined;
    this.#deps.diffs.setSnapshot(location.jobId, snapshot);
    const recording = new Recording(location, checkout, snapshot, tools, startedAt);
    for (const other of new Set([...earlier, ...this.#recordings])) {
      if (other.location.host === location.host) recording.runAlongside(other);
    }
    this.#recordings.add(recording);
    this.saveToolUse(recording);
    return recording;
  }

  async #removeReleased(): Promise<number> {
    const { diffs, log } = this.#deps;
    const unreachable = new Set<string>();
    for (const location of diffs.released()) {
      if (unreachable.has(location.host)) continue;
      try {
        const disk = await this.#checkouts.connect(location);
        await this.#checkouts.inTurn(location, disk, () => this.#checkouts.remove(location, disk));
      } catch (error) {
        log.warn({ jobId: location.jobId, error: errorBody(error) }, 'snapshot not removed');
        if (isConnectionError(error)) unreachable.add(location.host);
        if (error instanceof IrisError && error.code === 'unknown_team') diffs.remove(location.jobId);
      }
    }
    return diffs.released().length;
  }

  #discard(location: DiffLocation, { disk }: Checkout): void {
    tryOrLog('releasing a snapshot', () => this.#deps.diffs.release(location.jobId));
    this.#inBackground(this.#checkouts.remove(location, disk));
  }

  #inBackground(task: Promise<unknown>): Promise<unknown> {
    return this.#track(task).catch(ignoreError('tidying up after a job'));
  }

  #track<T>(task: Promise<T>): Promise<T> {
    this.#tasks.add(task);
    return task.finally(() => this.#tasks.delete(task));
  }
}
