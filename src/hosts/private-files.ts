// The files that one agent's process is given, which go when it does.
import { randomUUID } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseRecord } from '../base/json.ts';
import { contains } from '../base/paths.ts';
import { privateDirectory } from '../base/private.ts';

/** All its files are owner-only. One outside its own folder is removed only if it still holds `sign`. */
export interface PrivateFiles {
  /** Writes a file in its own folder, and gives the path. */
  write(name: string, text: string): Promise<string>;
  writeAt(file: string, text: string, sign: string): Promise<void>;
  /** Takes charge of a file that a script wrote. */
  adopt(file: string, sign: string): Promise<void>;
  close(): Promise<void>;
}

/** What has to be undone outside a locker's folder. It is kept on disk, for the next hub to undo after a crash. */
interface Receipt {
  sign: string;
  file: string;
  /** The topmost folder that was made for the file. */
  made?: string;
}

function undo({ sign, file, made }: Receipt): void {
  try {
    if (readFileSync(file, 'utf8').includes(sign)) rmSync(file);
    for (let folder = dirname(file); made && contains(made, folder); folder = dirname(folder)) rmdirSync(folder);
  } catch {
    // The file is gone already, or its folder holds something else.
  }
}

/** Only for the holder of the hub's lock: it removes what the last hub left. */
export function clearPrivateFiles(folder: string): void {
  privateDirectory(folder);
  for (const name of readdirSync(folder).filter((entry) => entry.endsWith('.receipt'))) {
    const receipt = parseRecord(readFileSync(join(folder, name), 'utf8'));
    if (receipt) undo(receipt as unknown as Receipt);
  }
  rmSync(folder, { recursive: true });
}

export class LocalPrivateFiles implements PrivateFiles {
  readonly #own: string;
  #receipt: Receipt | undefined;

  constructor(folder: string) {
    this.#own = join(folder, randomUUID());
  }

  async write(name: string, text: string): Promise<string> {
    const file = join(this.#own, name);
    privateDirectory(dirname(this.#own));
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(file, text, { mode: 0o600 });
    return file;
  }

  async writeAt(file: string, text: string, sign: string): Promise<void> {
    this.#note({ sign, file, made: mkdirSync(dirname(file), { recursive: true, mode: 0o700 }) });
    // Never through a link that is there already.
    rmSync(file, { force: true });
    writeFileSync(file, text, { mode: 0o600, flag: 'wx' });
  }

  async adopt(file: string, sign: string): Promise<void> {
    this.#note({ sign, file });
    chmodSync(file, 0o600);
  }

  async close(): Promise<void> {
    if (this.#receipt) undo(this.#receipt);
    for (const path of [this.#own, `${this.#own}.receipt`]) rmSync(path, { force: true, recursive: true });
  }

  #note(receipt: Receipt): void {
    this.#receipt = receipt;
    privateDirectory(dirname(this.#own));
    writeFileSync(`${this.#own}.receipt`, JSON.stringify(receipt), { mode: 0o600 });
  }
}
