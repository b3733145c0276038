import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import { quote } from 'shlex';
import { ignore } from '../../base/async.ts';
import type { PrivateFiles } from '../private-files.ts';
import { type RemoteDisk, writing } from './disk.ts';

/** What is to be undone is kept as a script in the link's folder, which the far side runs itself if the link is lost. */
export class RemotePrivateFiles implements PrivateFiles {
  readonly #disk: RemoteDisk;
  readonly #own: string;
  #isUsed = false;

  constructor(disk: RemoteDisk, folder: string) {
    this.#disk = disk;
    this.#own = join(folder, randomUUID());
  }

  async write(name: string, text: string): Promise<string> {
    const file = join(this.#own, name);
    await this.#run(`mkdir -p ${quote(dirname(file))}`, writing(file, text));
    return file;
  }

  async writeAt(file: string, text: string, sign: string): Promise<void> {
    const made = await this.#disk.read((view) => {
      const folders: string[] = [];
      for (let folder = dirname(file); folder !== '/'; folder = dirname(folder)) folders.push(folder);
      return folders.filter((folder) => !view.stat(folder));
    });
    // Never through a link that is there already.
    const afresh = `mkdir -p ${quote(dirname(file))}; rm -f ${quote(file)}; set -C`;
    await this.#run(this.#undoing(file, sign, made), afresh, writing(file, text));
  }

  adopt(file: string, sign: string): Promise<void> {
    return this.#run(this.#undoing(file, sign, []), `chmod 600 ${quote(file)}`);
  }

  async close(): Promise<void> {
    const own = quote(this.#own);
    const undo = quote(`${this.#own}.undo`);
    if (this.#isUsed) await this.#disk.sh(`sh ${undo}; rm -rf ${own} ${undo}`).catch(ignore);
  }

  #undoing(file: string, sign: string, folders: string[]): string {
    // Not with grep, on whose command line the token would stand.
    const removal = `case $(cat ${quote(file)}) in *${quote(sign)}*) rm -f ${quote(file)};; esac`;
    return writing(`${this.#own}.undo`, [removal, ...folders.map((folder) => `rmdir ${quote(folder)}`)].join('\n'));
  }

  async #run(...steps: string[]): Promise<void> {
    this.#isUsed = true;
    await this.#disk.sh(['set -e; umask 077', ...steps].join('\n'));
  }
}
