// Follows one running job, from its snapshot to its diff.
import type { GitPath } from '../../git/snapshots/changes.ts';
import { type Checkout, toGitPath } from '../../git/snapshots/checkout.ts';
import { coversFile, type Snapshot } from '../../git/snapshots/snapshot.ts';
import type { DiffLocation, ToolUse } from '../../store/diffs.ts';
import type { ToolLog } from './tool-log.ts';
import { type Findings, findWork, snapshotStoreOf } from './work.ts';

export class Recording {
  readonly location: DiffLocation;
  readonly checkout: Checkout;
  readonly snapshot: Snapshot;
  readonly #tools: ToolLog;
  readonly #startedAt: number;
  /** The logs of the other jobs that have run on this machine meanwhile. */
  readonly #othersTools: ToolLog[] = [];
  readonly #promised = new Set<GitPath>();

  /** `startedAt` is when the snapshot was begun, by `performance.now()`. */
  constructor(location: DiffLocation, checkout: Checkout, snapshot: Snapshot, tools: ToolLog, startedAt: number) {
    this.location = location;
    this.checkout = checkout;
    this.snapshot = snapshot;
    this.#tools = tools;
    this.#startedAt = startedAt;
  }

  /** Makes each of the two leave the other's edits out of its diff. */
  runAlongside(other: Recording): void {
    this.#othersTools.push(other.#tools);
    other.#othersTools.push(this.#tools);
  }

  get toolUse(): ToolUse {
    return {
      ranCommand: this.#tools.ranCommand,
      editedFiles: this.#tools.editedFiles(),
      othersFiles: this.#othersTools.flatMap((tools) => tools.editedFiles(this.#startedAt)),
      promised: [...this.#promised],
    };
  }

  /** After a yes, the file is in the diff even if the job goes on to make git ignore it. */
  async canRestore(file: string): Promise<boolean> {
    const { checkout, location, snapshot } = this;
    const path = toGitPath(checkout, await checkout.disk.read(({ realPath }) => realPath(file)));
    if (!path || !(await coversFile(snapshotStoreOf(checkout, location.jobId), snapshot, path))) return false;
    this.#promised.add(path);
    return true;
  }

  /** A file that was written as the snapshot began. */
  get snapshotFile(): string {
    return `${snapshotStoreOf(this.checkout, this.location.jobId).folder}/HEAD`;
  }

  findWork(sharedFiles?: string[]): Promise<Findings> {
    return findWork(this.checkout, this.location.jobId, this.snapshot, { ...this.toolUse, sharedFiles });
  }
}
