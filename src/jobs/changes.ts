import { READING_TOOLS } from '../policy/read-only.ts';
import { isIrisTool } from '../policy/rules.ts';
import { markFiles } from '../projects/tree.ts';

const MAX_FILES = 200;

/** Finds which files change while a job runs. A job that only reads and answers costs it nothing. */
export class Changes {
  readonly #root: string;
  readonly #since = Date.now();
  #mark: ReturnType<typeof markFiles> | undefined;

  constructor(root: string) {
    this.#root = root;
  }

  /** Settles when this tool may go ahead. */
  async before(tool: string): Promise<void> {
    if (READING_TOOLS.includes(tool) || isIrisTool(tool)) return;
    this.#mark ??= markFiles(this.#root, this.#since);
    await this.#mark;
  }

  async found(): Promise<{ changedFiles?: string[]; notice?: string }> {
    const files = (await (await this.#mark)?.()) ?? [];
    const notice = `${files.length} files changed, and changedFiles names the first ${MAX_FILES}.`;
    if (files.length === 0) return {};
    return { changedFiles: files.slice(0, MAX_FILES), notice: files.length > MAX_FILES ? notice : undefined };
  }
}
