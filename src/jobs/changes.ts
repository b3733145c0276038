import { READING_TOOLS } from '../policy/read-only.ts';
import { isIrisTool } from '../policy/rules.ts';
import type { Tree } from '../projects/git.ts';
import { markFiles } from '../projects/tree.ts';

const MAX_FILES = 200;

/** Finds which files change while a job runs. A job that only reads and answers costs it nothing. */
export class Changes {
  readonly #tree: Tree;
  readonly #since = Date.now();
  #mark: Promise<Awaited<ReturnType<typeof markFiles>> | undefined> | undefined;

  constructor(tree: Tree) {
    this.#tree = tree;
  }

  /** Settles when this tool may go ahead. */
  async before(tool: string): Promise<void> {
    if (READING_TOOLS.includes(tool) || isIrisTool(tool)) return;
    this.#mark ??= markFiles(this.#tree, this.#since).catch(() => undefined);
    await this.#mark;
  }

  async found(): Promise<{ changedFiles?: string[]; notice?: string }> {
    // A host that has gone cannot tell, and the job's end must still be stored.
    const files = (await (await this.#mark)?.().catch(() => undefined)) ?? [];
    const notice = `${files.length} files changed, and changedFiles names the first ${MAX_FILES}.`;
    if (files.length === 0) return {};
    return { changedFiles: files.slice(0, MAX_FILES), notice: files.length > MAX_FILES ? notice : undefined };
  }
}
