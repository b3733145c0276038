import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import { quote } from 'shlex';
import { ignoreError } from '../../base/ignored.ts';
import type { PrivateFiles } from '../private-files.ts';
import { type RemoteDisk, writeFileScript } from './disk.ts';

/**
 * An agent process's private files on a remote machine. The clean-up for a file outside the private folder is saved as
 * an `.undo` script in the link's folder, so that the remote watchdog can run it if the link is lost.
 */
export class RemotePrivateFiles implements PrivateFiles {
  readonly #disk: RemoteDisk;
  readonly #folder: string;
  #hasFiles = false;

  constructor(disk: RemoteDisk, linkFolder: string) {
    this.#disk = disk;
    this.#folder = join(linkFolder, randomUUID());
  }

  async write(name: string, text: string): Promise<string> {
    const file = join(this.#folder, name);
    await this.#run(`mkdir -p ${quote(dirname(file))}`, writeFileScript(file, text));
    return file;
  }

  async writeAt(file: string, text: string, token: string): Promise<void> {
    const missingFolders = await this.#disk.read((reader) => {
      const folders: string[] = [];
      for (let folder = dirname(file); folder !== '/'; folder = dirname(folder)) folders.push(folder);
      return folders.filter((folder) => !reader.stat(folder));
    });
    // Remove the file and create it exclusively (`set -C`), so as never to write through an existing symlink.
    const prepare = `mkdir -p ${quote(dirname(file))}; rm -f ${quote(file)}; set -C`;
    await this.#run(this.#saveUndoCommand(file, token, missingFolders), prepare, writeFileScript(file, text));
  }

  adopt(file: string, token: string): Promise<void> {
    return this.#run(this.#saveUndoCommand(file, token, []), `chmod 600 ${quote(file)}`);
  }

  async close(): Promise<void> {
    if (!this.#hasFiles) return;
    const folder = quote(this.#folder);
    const undoScript = quote(`${this.#folder}.undo`);
    await this.#disk
      .runScript(`sh ${undoScript}; rm -rf ${folder} ${undoScript}`)
      .catch(ignoreError("removing an agent's remote private files"));
  }

  /** Returns a command that writes the script that removes `file`, if it still contains `token`, and then `folders`. */
  #saveUndoCommand(file: string, token: string, folders: string[]): string {
    // grep is avoided because the token would be visible on its command line.
    const removal = `case $(cat ${quote(file)}) in *${quote(token)}*) rm -f ${quote(file)};; esac`;
    return writeFileScript(
      `${this.#folder}.undo`,
      [removal, ...folders.map((folder) => `rmdir ${quote(folder)}`)].join('\n'),
    );
  }

  async #run(...steps: string[]): Promise<void> {
    this.#hasFiles = true;
    await this.#disk.runScript(['set -e; umask 077', ...steps].join('\n'));
  }
}
