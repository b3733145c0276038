import { join, quote } from 'shlex';
import type { CaptureOptions } from '../../base/disk.ts';
import { CAPTURE, type Disk, type FileReader, type FileState } from '../../base/disk.ts';
import { readRemote } from './file-reader.ts';
import type { Facts, Link } from './link.ts';
import { exportLines } from './scripts.ts';

/** The mode, the time of the last change, the rest of the stamp, and the name. */
const STATE = {
  gnu: "stat -c '%A %.9Z %s:%.9Y:%i %n'",
  busybox: "stat -c '%A %Z %s:%Y:%i %n'",
  bsd: "stat -f '%Sp %Fc %z:%Fm:%i %N'",
};

/** `printf` is built into the shell, so the text is on no command line. */
export const writing = (path: string, text: string): string => `umask 077; printf %s ${quote(text)} >${quote(path)}`;

export class RemoteDisk implements Disk {
  readonly #link: Link;
  readonly #facts: Facts;

  constructor(link: Link, facts: Facts) {
    this.#link = link;
    this.#facts = facts;
  }

  read<T>(ask: (view: FileReader) => T): Promise<T> {
    return readRemote(this.#link, this.#facts, ask);
  }

  /** What a script prints. Throws when it fails. */
  async sh(script: string, timeoutMs?: number): Promise<string> {
    const { code, stdout, stderr } = await this.#link.run(script, { timeoutMs }).catch((error: unknown) => {
      throw error instanceof RangeError ? Object.assign(error, { code: CAPTURE.overflow }) : error;
    });
    if (code === 0) return stdout.toString();
    throw Object.assign(new Error(stderr || `it exited with code ${code}`), { stderr });
  }

  async write(path: string, text: string): Promise<void> {
    await this.sh(writing(path, text));
  }

  capture(command: string[], { cwd, env, timeoutMs }: CaptureOptions): Promise<string> {
    return this.sh(`cd ${quote(cwd)} || exit\n${exportLines(env)}\n${join(command)}`, timeoutMs);
  }

  async walk(root: string, skipped: string[], max: number): Promise<string[] | undefined> {
    const pruned = skipped.map((name) => `-name ${quote(name)} -prune -o`).join(' ');
    const listing = `find . ${pruned} ! -type d -print 2>/dev/null | head -n ${max + 1}`;
    const names = (await this.sh(`cd ${quote(root)} || exit 0; ${listing}`)).match(/(?<=^\.\/).+/gm) ?? [];
    return names.length > max ? undefined : names;
  }

  async states(root: string, names: string[]): Promise<FileState[]> {
    if (names.length === 0) return [];
    const each = `printf './%s\\0' ${join(names)} | xargs -0 ${STATE[this.#facts.tools]} 2>/dev/null`;
    const listing = await this.sh(`cd ${quote(root)} && ${each}; true`);
    return [...listing.matchAll(/^[^d\s]\S* ([\d.]+) (\S+) \.\/(.+)$/gm)].map(([, time = '', rest, name = '']) => ({
      name,
      stamp: `${time}:${rest}`,
      // A time in whole seconds may have been rounded down.
      changedAt: (Number(time) + (time.includes('.') ? 0 : 1)) * 1000 - this.#link.clockOffset,
    }));
  }
}
