import type { Directory } from '../base/disk.ts';
import { ignoreError } from '../base/ignored.ts';
import { type FileBaseline, filesChangedSince, takeBaseline } from '../git/files.ts';
import { READING_TOOLS } from '../policy/read-only.ts';
import { isIrisTool } from '../policy/rules.ts';

const MAX_FILES = 200;

/** Finds which files change while a job runs. It does no work for a job that only reads and answers. */
export class ChangedFilesTracker {
  readonly #directory: Directory;
  readonly #startedAt = Date.now();
  #baseline: Promise<FileBaseline | undefined> | undefined;

  constructor(directory: Directory) {
    this.#directory = directory;
  }

  /** Lists the files before the first tool that may write. Resolves when the tool may go ahead. */
  async beforeTool(tool: string): Promise<void> {
    if (READING_TOOLS.includes(tool) || isIrisTool(tool)) return;
    this.#baseline ??= takeBaseline(this.#directory).catch(ignoreError('listing files before a job writes'));
    await this.#baseline;
  }

  /** Never throws: a host that has gone cannot be asked, and the job's result must still be stored. */
  async collect(): Promise<{ changedFiles?: string[]; notice?: string }> {
    const baseline = await this.#baseline;
    if (!baseline) return {};
    const files = await filesChangedSince(this.#directory, baseline, this.#startedAt).catch(
      ignoreError("listing a job's changed files"),
    );
    if (!files?.length) return {};
    if (files.length <= MAX_FILES) return { changedFiles: files };
    return {
      changedFiles: files.slice(0, MAX_FILES),
      notice: `${files.length} files changed, and changedFiles names the first ${MAX_FILES}.`,
    };
  }
}
