// Notices when something else changes a file that a job's edit tools also write, such as the user while a request is
// open. An undo would take both changes, so the file must be marked as uncertain.
import { relative } from 'node:path';
import type { Directory, FileState } from '../../base/disk.ts';
import { ignoreError } from '../../base/ignored.ts';
import { expandHome } from '../../base/paths.ts';

/** The stamp of a file that does not exist. */
const MISSING = '';

export class SharedFiles {
  readonly #directory: Directory;
  /** The files of each edit that has been announced and has not ended, by the call's id. */
  readonly #announced = new Map<string, string[]>();
  /** The files that an allowed edit may be writing now. */
  readonly #writing = new Set<string>();
  /** Each file's stamp as the job's last edit left it. */
  readonly #stamps = new Map<string, Promise<string | undefined>>();
  readonly #shared = new Set<string>();

  constructor(directory: Directory) {
    this.#directory = directory;
  }

  onEditAnnounced(callId: string, files: string[]): void {
    if (files.length > 0) this.#announced.set(callId, files);
  }

  /** `snapshotFile` was written as the job's snapshot began, so its time is by the same clock as the edited file's. */
  async checkBeforeEdit(file: string, snapshotFile: string): Promise<void> {
    if (this.#writing.has(file)) return;
    if (this.#stamps.has(file)) return this.#compareStamp(file);
    const [current, snapshot] = await Promise.all([this.#stateOf(file), this.#stateOf(snapshotFile)]);
    if (current && snapshot && current.changedAt > snapshot.changedAt) this.#shared.add(file);
  }

  onEditAllowed(file: string): void {
    this.#writing.add(file);
  }

  onEditEnded(callId: string, hasFailed: boolean): void {
    const files = this.#announced.get(callId) ?? [];
    this.#announced.delete(callId);
    for (const file of files) {
      this.#writing.delete(file);
      if (hasFailed) continue;
      // Without a stamp the file will count as shared, which is the safe side.
      this.#stamps.set(file, this.#stampOf(file).catch(ignoreError("reading an edited file's times")));
    }
  }

  /** To be called when the job has ended. */
  async list(): Promise<string[]> {
    // An edit that was cut short may or may not have been written.
    const unfinished = new Set([...this.#announced.values()].flat());
    for (const file of this.#stamps.keys()) {
      if (!unfinished.has(file)) await this.#compareStamp(file);
    }
    return [...this.#shared];
  }

  async #compareStamp(file: string): Promise<void> {
    const expected = await this.#stamps.get(file);
    if (expected !== (await this.#stampOf(file))) this.#shared.add(file);
  }

  async #stampOf(file: string): Promise<string> {
    return (await this.#stateOf(file))?.stamp ?? MISSING;
  }

  async #stateOf(file: string): Promise<FileState | undefined> {
    const { disk, root } = this.#directory;
    const name = await disk.read(({ home, realPath }) => relative(realPath(root), realPath(expandHome(file, home))));
    return (await disk.fileStates(root, [name]))[0];
  }
}
