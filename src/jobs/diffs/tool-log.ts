// Keeps count of a job's calls that may write, to tell afterwards which of them may have run.
import { resolve } from 'node:path';
import type { ToolCall } from '../../agents/agent.ts';
import { EDIT_TOOLS } from '../../policy/rules.ts';

/**
 * An agent may announce a call, put it to Iris, or both. So calls are counted, and one may have run if there are more
 * of either than there are denials.
 */
interface Tally {
  /** Absent for a tool that could write any file, such as a command. */
  file?: string;
  announced: number;
  submitted: number;
  denied: number;
  lastAt: number;
}

export type CallEvent = 'announced' | 'submitted' | 'denied';

const mayHaveRun = ({ announced, submitted, denied }: Tally): boolean => Math.max(announced, submitted) > denied;

export class ToolLog {
  readonly #directory: string;
  /** By file for edit tools, and by name for the others. */
  readonly #tallies = new Map<string, Tally>();

  constructor(directory: string) {
    this.#directory = directory;
  }

  count(call: ToolCall, event: CallEvent): void {
    const file = this.editedFileOf(call);
    const key = file ?? call.tool;
    const tally = this.#tallies.get(key) ?? { file, announced: 0, submitted: 0, denied: 0, lastAt: 0 };
    this.#tallies.set(key, tally);
    tally[event]++;
    tally.lastAt = performance.now();
  }

  get ranCommand(): boolean {
    return [...this.#tallies.values()].some((tally) => tally.file === undefined && mayHaveRun(tally));
  }

  /** The files that edit tools may have written. `since` is a time from `performance.now()`. */
  editedFiles(since = 0): string[] {
    const tallies = [...this.#tallies.values()].filter((tally) => tally.lastAt >= since && mayHaveRun(tally));
    return tallies.flatMap(({ file }) => file ?? []);
  }

  /** Undefined unless the call is one of an edit tool. */
  editedFileOf({ tool, input }: ToolCall): string | undefined {
    const path = input.file_path ?? input.notebook_path;
    if (!EDIT_TOOLS.includes(tool) || typeof path !== 'string') return undefined;
    return path.startsWith('~/') ? path : resolve(this.#directory, path);
  }
}
