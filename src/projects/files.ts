// A project's files, as hints: one that is missing, broken, too large or a link out of the project tells nothing.

import { extname, join } from 'node:path';
import { parse as parseJsonc } from 'jsonc-parser';
import { parse as parseToml } from 'smol-toml';
import { parse as parseYaml } from 'yaml';
import type { FileReader } from '../base/disk.ts';
import { tryOrLog } from '../base/ignored.ts';
import { isRecord } from '../base/json.ts';
import { localReader } from '../base/local-disk.ts';
import { readProjectFile, stampOf } from '../base/project-file.ts';
import { decodeText } from '../base/text-file.ts';
import { valueAt } from '../config/check.ts';

const MAX_BYTES = 512 * 1024;
/** YAML is slow to parse, and the hub does it between calls. */
const MAX_YAML_CHARS = 64 * 1024;

const json = (text: string): unknown => parseJsonc(text, [], { allowTrailingComma: true });
const yaml = (text: string): unknown =>
  text.length > MAX_YAML_CHARS ? undefined : parseYaml(text, { logLevel: 'error', merge: true, uniqueKeys: false });
const PARSERS: Record<string, (text: string) => unknown> = {
  '.json': json,
  '.jsonc': json,
  '.toml': parseToml,
  '.yaml': yaml,
  '.yml': yaml,
};

/** A code page is not guessed at: what is not UTF-8 becomes U+FFFD, and the rest still counts. */
const decode = (bytes: Buffer): string =>
  tryOrLog('decoding a project file', () => decodeText('', bytes).text) ?? bytes.toString().replaceAll('\r\n', '\n');

export const keysOf = (value: unknown): string[] => (isRecord(value) ? Object.keys(value) : []);
export const textsIn = (value: unknown): string[] => [value].flat().filter((item) => typeof item === 'string');

export class ProjectFiles {
  readonly #directory: string;
  readonly #view: FileReader;
  readonly #stamps = new Map<string, string>();
  readonly #parsed = new Map<string, unknown>();
  /** What is at the top of the directory. */
  readonly names: string[];

  constructor(directory: string, view: FileReader = localReader) {
    this.#directory = directory;
    this.#view = view;
    this.#stamp(directory);
    this.names = view.list(directory).toSorted();
  }

  /** The state of all that was looked at on this machine. What was learnt holds while these stay as they are. */
  get stamps(): ReadonlyMap<string, string> {
    return this.#stamps;
  }

  matching(pattern: RegExp): string[] {
    return this.names.filter((name) => pattern.test(name));
  }

  text(name: string): string {
    if (!this.names.includes(name.split('/')[0] ?? '')) return '';
    this.#stamp(join(this.#directory, name));
    const bytes = tryOrLog(`reading the project's ${name}`, () =>
      readProjectFile(this.#view, this.#directory, name, MAX_BYTES),
    );
    return bytes ? decode(bytes) : '';
  }

  /** The value at a dotted key of a JSON, TOML or YAML file. */
  value(name: string, key: string): unknown {
    if (!this.#parsed.has(name)) {
      const text = this.text(name);
      this.#parsed.set(name, text && tryOrLog(`parsing the project's ${name}`, () => PARSERS[extname(name)]?.(text)));
    }
    return valueAt(this.#parsed.get(name), key.split('.'));
  }

  /** The first group of each match in a file. */
  captures(name: string, pattern: RegExp): string[] {
    return [...this.text(name).matchAll(pattern)].flatMap((match) => match[1] ?? []);
  }

  #stamp(path: string): void {
    if (this.#view === localReader) this.#stamps.set(path, stampOf(path));
  }
}
