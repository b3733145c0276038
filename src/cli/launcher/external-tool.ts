// Runs the other programs on the user's PATH that Iris uses: tmux, zellij and gh.
import { execFile } from 'node:child_process';
import which from 'which';
import { IrisError } from '../../base/errors.ts';
import { ignoreError } from '../../base/ignored.ts';
import type { Executable } from './executable.ts';

const MAX_STDERR_CHARS = 1000;

export class ExternalTool {
  readonly #name: string;
  readonly #path: string | null;
  readonly #alternative: string;

  /** `alternative` tells the user what to do without this tool. It ends the hint of each error. */
  constructor(name: string, alternative: string) {
    this.#name = name;
    this.#path = which.sync(name, { nothrow: true });
    this.#alternative = alternative;
  }

  /** Throws when the tool is not installed. */
  get executable(): Executable {
    if (this.#path) return { path: this.#path, args: [], env: process.env };
    throw new IrisError(
      'not_found',
      `${this.#name} is not installed, or not on the PATH.`,
      `Install it. ${this.#alternative}`,
    );
  }

  /** Returns the tool's stdout, trimmed. Throws if the tool fails. */
  async run(args: string[], { cwd, input }: { cwd?: string; input?: string } = {}): Promise<string> {
    const { path } = this.executable;
    return new Promise((resolve, reject) => {
      const child = execFile(path, args, { cwd }, (error, stdout, stderr) => {
        if (!error) return resolve(stdout.trim());
        const message = `${this.#name} failed: ${stderr.trim().slice(-MAX_STDERR_CHARS) || error.code}`;
        reject(new IrisError('internal_error', message, `Fix what it reports. ${this.#alternative}`));
      });
      child.stdin?.on('error', ignoreError(`writing to the stdin of ${this.#name}`)).end(input);
    });
  }
}
