import type { Decision, Screening, ToolCall } from '../agents/agent.ts';
import type { Directory } from '../base/disk.ts';
import { ignoreError } from '../base/ignored.ts';
import { type FileBaseline, filesChangedSince, takeBaseline } from '../git/files.ts';
import { READING_TOOLS } from '../policy/read-only.ts';
import { isIrisTool } from '../policy/rules.ts';

const MAX_FILES = 200;
const LISTING_FAILED =
  'Files may have changed, but Iris could not list them: git failed, the machine is out of reach, or the directory is too large and not in git.';

/** Finds which files change while a job runs. It does no work for a job that only reads and answers. */
export class ChangedFilesTracker {
  readonly #directory: Directory;
  readonly #startedAt = Date.now();
  #baseline: Promise<FileBaseline | undefined> | undefined;
  #mayHaveWritten = false;

  constructor(directory: Directory) {
    this.#directory = directory;
  }

  /** Resolves when the tool may go ahead. */
  async beforeTool({ tool }: ToolCall): Promise<void> {
    if (READING_TOOLS.includes(tool) || isIrisTool(tool)) return;
    this.#mayHaveWritten = true;
    await this.beforeWriting();
  }

  /** The agent has reported a call, which may be running already. */
  onAnnounced(call: ToolCall): void {
    void this.beforeTool(call);
  }

  /** Must follow each screening, so that the tracker knows which calls may have run. */
  onScreened(_call: ToolCall, _screening: Screening): void {}

  /** Must follow each decision on a call, for the same reason. */
  onDecided(_call: ToolCall, _decision: Decision): void {}

  /** Whether undo could take back an edit to this file. Call it after `beforeTool`. It never throws. */
  async canRestore(_absoluteFile: string): Promise<boolean> {
    return false;
  }

  /** Lists the files, the first time that it is called. */
  async beforeWriting(): Promise<void> {
    this.#baseline ??= takeBaseline(this.#directory).catch(ignoreError('listing files before a job writes'));
    await this.#baseline;
  }

  /** Never throws: a host that has gone cannot be asked, and the job's result must still be stored. */
  async collect(): Promise<{ changedFiles?: string[]; notice?: string }> {
    if (!this.#mayHaveWritten) return {};
    const baseline = await this.#baseline;
    const files =
      baseline &&
      (await filesChangedSince(this.#directory, baseline, this.#startedAt).catch(
        ignoreError("listing a job's changed files"),
      ));
    if (!files) return { notice: LISTING_FAILED };
    if (files.length === 0) return {};
    if (files.length <= MAX_FILES) return { changedFiles: files };
    return {
      changedFiles: files.slice(0, MAX_FILES),
      notice: `${files.length} files changed, and changedFiles names the first ${MAX_FILES}.`,
    };
  }
}
