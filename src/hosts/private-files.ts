// The files that are written for one agent process, such as its MCP config, and removed when the process ends.
import { randomUUID } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tryLookup } from '../base/ignored.ts';
import { parseRecord } from '../base/json.ts';
import { contains } from '../base/paths.ts';
import { ensurePrivateDirectory } from '../base/private-directory.ts';

/**
 * All the files are owner-only. A process may have at most one file outside its private folder. That file is removed only
 * if it still contains `token`, the process's access token, which shows that nobody has replaced it.
 */
export interface PrivateFiles {
  /** Writes a file in the private folder, and returns its path. */
  write(name: string, text: string): Promise<string>;
  /** Writes a file outside the private folder. */
  writeAt(file: string, text: string, token: string): Promise<void>;
  /** Takes over a file that a script wrote, so that it is removed like the others. */
  adopt(file: string, token: string): Promise<void>;
  /** Removes the files. */
  close(): Promise<void>;
}

/**
 * Records a file outside the private folder. It is stored on disk, so that the next hub can clean up after a crash. That
 * hub may be a newer version, so the field names are fixed.
 */
interface Receipt {
  /** The token that the file must still contain. */
  sign: string;
  file: string;
  /** The topmost folder that was created for the file. */
  made?: string;
}

/** Removes the file and the folders that were created for it. Stops if the file is gone or a folder is not empty. */
function removeRecordedFile({ sign: token, file, made: topFolder }: Receipt): void {
  tryLookup("removing an agent's private file", () => {
    if (readFileSync(file, 'utf8').includes(token)) rmSync(file);
    if (!topFolder) return;
    for (let folder = dirname(file); contains(topFolder, folder); folder = dirname(folder)) rmdirSync(folder);
  });
}

/** Removes the private files that the previous hub left behind. Call it only with the hub's lock. */
export function clearPrivateFiles(folder: string): void {
  ensurePrivateDirectory(folder);
  for (const name of readdirSync(folder).filter((entry) => entry.endsWith('.receipt'))) {
    const receipt = parseRecord(readFileSync(join(folder, name), 'utf8'));
    if (receipt) removeRecordedFile(receipt as unknown as Receipt);
  }
  rmSync(folder, { recursive: true });
}

export class LocalPrivateFiles implements PrivateFiles {
  readonly #folder: string;
  #receipt: Receipt | undefined;

  constructor(parentFolder: string) {
    this.#folder = join(parentFolder, randomUUID());
  }

  async write(name: string, text: string): Promise<string> {
    const file = join(this.#folder, name);
    ensurePrivateDirectory(dirname(this.#folder));
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(file, text, { mode: 0o600 });
    return file;
  }

  async writeAt(file: string, text: string, token: string): Promise<void> {
    const topFolder = mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    this.#saveReceipt({ sign: token, file, made: topFolder });
    // Remove the file and create it exclusively, so as never to write through an existing symlink.
    rmSync(file, { force: true });
    writeFileSync(file, text, { mode: 0o600, flag: 'wx' });
  }

  async adopt(file: string, token: string): Promise<void> {
    this.#saveReceipt({ sign: token, file });
    chmodSync(file, 0o600);
  }

  async close(): Promise<void> {
    if (this.#receipt) removeRecordedFile(this.#receipt);
    for (const path of [this.#folder, `${this.#folder}.receipt`]) rmSync(path, { force: true, recursive: true });
  }

  #saveReceipt(receipt: Receipt): void {
    this.#receipt = receipt;
    ensurePrivateDirectory(dirname(this.#folder));
    writeFileSync(`${this.#folder}.receipt`, JSON.stringify(receipt), { mode: 0o600 });
  }
}
