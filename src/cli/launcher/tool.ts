// The user's other programs that Iris drives: tmux, zellij and gh.
import { execFile } from 'node:child_process';
import which from 'which';
import { ignore } from '../../base/async.ts';
import { IrisError } from '../../base/errors.ts';
import type { Program } from './program.ts';

export class Tool {
  readonly #name: string;
  readonly #path: string | null;
  readonly #otherwise: string;

  /** `otherwise` is what to do without it. */
  constructor(name: string, otherwise: string) {
    this.#name = name;
    this.#path = which.sync(name, { nothrow: true });
    this.#otherwise = otherwise;
  }

  /** Throws when it is not installed. */
  get program(): Program {
    if (this.#path) return { path: this.#path, args: [], env: process.env };
    throw new IrisError(
      'not_found',
      `${this.#name} is not installed, or not on the PATH.`,
      `Install it. ${this.#otherwise}`,
    );
  }

  /** Gives what it printed. */
  async run(args: string[], { cwd, input }: { cwd?: string; input?: string } = {}): Promise<string> {
    const { path } = this.program;
    return new Promise((resolve, reject) => {
      const child = execFile(path, args, { cwd }, (error, stdout, stderr) => {
        if (!error) return resolve(stdout.trim());
        const message = `${this.#name} failed: ${stderr.trim().slice(-1000) || error.code}`;
        reject(new IrisError('internal_error', message, `Mend what it reports. ${this.#otherwise}`));
      });
      child.stdin?.on('error', ignore).end(input);
    });
  }
}
