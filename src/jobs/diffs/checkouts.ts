// Gives snapshots, undos and clean-ups their turn in a checkout, and first finishes what was interrupted there.
import { KeyedQueue } from '../../base/async.ts';
import type { Disk } from '../../base/disk.ts';
import { errorBody, IrisError } from '../../base/errors.ts';
import { localDisk } from '../../base/local-disk.ts';
import type { Log } from '../../base/log.ts';
import { hostOf } from '../../config/remote.ts';
import type { ConfigSource } from '../../config/source.ts';
import { sameName } from '../../config/teams.ts';
import { pathsOf } from '../../git/snapshots/changes.ts';
import { type Checkout, displayPath } from '../../git/snapshots/checkout.ts';
import type { Hosts } from '../../hosts/hosts.ts';
import type { DiffLocation, DiffStore, StoredDiff } from '../../store/diffs.ts';
import { MAX_CHANGED_FILES } from '../../store/job.ts';
import { resumeWrite } from './pending-write.ts';
import { findWork, snapshotStoreOf, workStoreOf } from './work.ts';

export interface CheckoutDeps {
  diffs: DiffStore;
  config: ConfigSource;
  hosts: Hosts;
  log: Log;
}

export const keyOf = ({ host, checkout }: DiffLocation): string => `${host}\n${checkout.root}`;

/** Such an error says nothing about the checkout, so the same work may succeed later. */
export const isConnectionError = (error: unknown): boolean =>
  error instanceof IrisError && (error.code === 'host_unreachable' || error.code === 'interrupted');

export class Checkouts {
  readonly #deps: CheckoutDeps;
  readonly #turns = new KeyedQueue();

  constructor(deps: CheckoutDeps) {
    this.#deps = deps;
  }

  /** Throws `unknown_team` when no team is on that machine any more. */
  async connect({ host, team: name }: DiffLocation): Promise<Disk> {
    if (!host) return localDisk;
    const { config, hosts } = this.#deps;
    const teams = config.current.teams.filter((team) => hostOf(team) === host);
    const team = teams.find((candidate) => sameName(candidate.name, name)) ?? teams[0];
    if (team) return (await hosts.of(team).connect()).disk;
    throw new IrisError('unknown_team', `The job ran on ${host}, where there is no team now.`, `Add ${name} again.`);
  }

  /** Runs `work` when nothing else of this kind is running in the checkout. */
  async inTurn<T>(location: DiffLocation, disk: Disk, work: (checkout: Checkout) => Promise<T>): Promise<T> {
    return await this.#turns.run(keyOf(location), Promise.resolve(), async () => {
      const unfinished = this.#deps.diffs.unfinished().filter((other) => keyOf(other) === keyOf(location));
      for (const { jobId } of unfinished) await this.#finish(jobId, disk);
      return work({ ...location.checkout, disk });
    });
  }

  /** Removes a diff that has been released, with its object store. */
  async remove({ jobId, checkout }: DiffLocation, disk: Disk): Promise<void> {
    await workStoreOf({ ...checkout, disk }, jobId).remove();
    this.#deps.diffs.remove(jobId);
  }

  async #finish(jobId: string, disk: Disk): Promise<void> {
    const { diffs, log } = this.#deps;
    const stored = diffs.get(jobId);
    if (!stored) return;
    const checkout = { ...stored.checkout, disk };
    try {
      if (stored.pending) {
        await resumeWrite({ diffs, jobId, store: workStoreOf(checkout, jobId) }, stored.pending);
      } else {
        await this.#findWorkLate(stored, checkout);
      }
    } catch (error) {
      if (isConnectionError(error)) throw error;
      log.warn({ jobId, error: errorBody(error) }, stored.pending ? 'undo not finished' : 'diff not made');
      if (!stored.pending) diffs.release(jobId);
    }
  }

  /** Anyone may have edited any file since the job ended, so all of its work is uncertain. */
  async #findWorkLate(stored: StoredDiff, checkout: Checkout): Promise<void> {
    const { diffs } = this.#deps;
    const { jobId, snapshot, toolUse } = stored;
    const { diff } = snapshot && toolUse ? await findWork(checkout, jobId, snapshot, toolUse) : {};
    if (!diff) {
      diffs.release(jobId);
      return this.remove(stored, checkout.disk);
    }
    const paths = pathsOf(diff.work.changes);
    const changedFiles = paths.slice(0, MAX_CHANGED_FILES).map((path) => displayPath(checkout, path));
    diffs.setWork(jobId, { ...diff.work, uncertain: paths }, { diffStat: diff.diffStat, changedFiles });
    await snapshotStoreOf(checkout, jobId).remove();
  }
}
