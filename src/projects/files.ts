// Reads a project's files for hints about it. A file that is missing, malformed, too large or a symlink out of the
// project is treated as empty.
import { extname, join } from 'node:path';
import { parse as parseJsonc } from 'jsonc-parser';
import { parse as parseToml } from 'smol-toml';
import { parse as parseYaml } from 'yaml';
import type { FileReader } from '../base/disk.ts';
import { tryOrLog } from '../base/ignored.ts';
import { isRecord } from '../base/json.ts';
import { localReader } from '../base/local-disk.ts';
import { fileSignature, readProjectFile } from '../base/project-file.ts';
import { decodeText } from '../base/text-file.ts';
import { valueAt } from '../config/shape.ts';

const MAX_FILE_BYTES = 512 * 1024;
/** YAML is slow to parse, and parsing blocks the hub's other calls. */
const MAX_YAML_CHARS = 64 * 1024;

const parseLenientJson = (text: string): unknown => parseJsonc(text, [], { allowTrailingComma: true });
const parseSmallYaml = (text: string): unknown =>
  text.length > MAX_YAML_CHARS ? undefined : parseYaml(text, { logLevel: 'error', merge: true, uniqueKeys: false });
const PARSERS: Record<string, (text: string) => unknown> = {
  '.json': parseLenientJson,
  '.jsonc': parseLenientJson,
  '.toml': parseToml,
  '.yaml': parseSmallYaml,
  '.yml': parseSmallYaml,
};

/** No legacy encoding is guessed: invalid UTF-8 becomes U+FFFD, and the rest of the text is still used. */
const decode = (bytes: Buffer): string =>
  tryOrLog('decoding a project file', () => decodeText('', bytes).text) ?? bytes.toString().replaceAll('\r\n', '\n');

export const keysOf = (value: unknown): string[] => (isRecord(value) ? Object.keys(value) : []);
/** Returns the strings of a value that may be one string or a list. */
export const stringsIn = (value: unknown): string[] => [value].flat().filter((item) => typeof item === 'string');

export class ProjectFiles {
  readonly #directory: string;
  readonly #reader: FileReader;
  readonly #signatures = new Map<string, string>();
  readonly #parsed = new Map<string, unknown>();
  /** The names of the directory's top-level entries, sorted. */
  readonly names: string[];

  constructor(directory: string, reader: FileReader = localReader) {
    this.#directory = directory;
    this.#reader = reader;
    this.#recordSignature(directory);
    this.names = reader.list(directory).toSorted();
  }

  /** The signature of each local path that was read. Results can be cached for as long as these are unchanged. */
  get signatures(): ReadonlyMap<string, string> {
    return this.#signatures;
  }

  matching(pattern: RegExp): string[] {
    return this.names.filter((name) => pattern.test(name));
  }

  text(name: string): string {
    if (!this.names.includes(name.split('/')[0] ?? '')) return '';
    this.#recordSignature(join(this.#directory, name));
    const bytes = tryOrLog(`reading the project's ${name}`, () =>
      readProjectFile(this.#reader, this.#directory, name, MAX_FILE_BYTES),
    );
    return bytes ? decode(bytes) : '';
  }

  /** Returns the value at a dotted key of a JSON, TOML or YAML file. */
  value(name: string, key: string): unknown {
    if (!this.#parsed.has(name)) {
      const text = this.text(name);
      const parse = PARSERS[extname(name)];
      const parsed = text ? tryOrLog(`parsing the project's ${name}`, () => parse?.(text)) : undefined;
      this.#parsed.set(name, parsed);
    }
    return valueAt(this.#parsed.get(name), key.split('.'));
  }

  /** Returns the first capture group of each match in a file. */
  captures(name: string, pattern: RegExp): string[] {
    return [...this.text(name).matchAll(pattern)].flatMap((match) => match[1] ?? []);
  }

  #recordSignature(path: string): void {
    if (this.#reader === localReader) this.#signatures.set(path, fileSignature(path));
  }
}
