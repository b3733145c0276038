// Reads and changes the servers in a client's settings, and leaves every other byte as it is.
import { existsSync, rmSync, statSync } from 'node:fs';
import { editTextFile } from '../../base/edit-file.ts';
import { IrisError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { realPath } from '../../base/paths.ts';
import { readTextFile } from '../../base/text-file.ts';
import type { Client, SettingsSection } from '../../vendors/client.ts';
import { MAX_SETTINGS_BYTES } from '../../vendors/client.ts';
import type { RawEntry } from '../../vendors/server-entry.ts';
import { SETTINGS_FORMATS } from './formats.ts';
import { type FileRecord, fingerprint, type InstallRecord } from './install-record.ts';

const GROUP_OR_OTHERS_READ = 0o044;

const settingsError = (message: string): IrisError =>
  new IrisError('config_invalid', message, 'Iris has left the file alone. Fix it, and try again.');

function parseSettings(client: SettingsSection, file: string, text: string): { root: RawEntry; servers: RawEntry } {
  const { section } = client;
  const format = SETTINGS_FORMATS[client.format];
  const parsed = format.read(text);
  if ('line' in parsed) {
    throw settingsError(`${file}:${parsed.line}: this is not valid ${format.name} (${parsed.reason}).`);
  }
  const root = parsed.value;
  if (isRecord(root)) {
    const servers = root[section] ?? {};
    if (isRecord(servers)) return { root, servers };
  }
  throw settingsError(`${file} does not hold an object with ${section}.`);
}

/** Ignores inherited properties, because a server may have a name such as "constructor". */
function getServer(servers: RawEntry, name: string): unknown {
  return Object.hasOwn(servers, name) ? servers[name] : undefined;
}

export function readEntry(client: Client, file: string, name: string): unknown {
  const text = readTextFile(file, MAX_SETTINGS_BYTES)?.text ?? '';
  return getServer(parseSettings(client, file, text).servers, name);
}

/**
 * Returns the entry that the client uses, and its file. If there is no entry, returns the file that a new one
 * belongs in.
 */
export function locateEntry(client: Client, name: string, env = process.env): { file: string; entry?: unknown } {
  const files = client.files(env);
  const entries = files.map((file) => ({ file, entry: readEntry(client, file, name) }));
  const defaultFile = files.find(existsSync) ?? files.find((file) => file.endsWith(client.newFile ?? '')) ?? '';
  return entries.find(({ entry }) => entry !== undefined) ?? { file: defaultFile };
}

export function othersCanRead(file: string): boolean {
  if (process.platform === 'win32') return false;
  const mode = statSync(file, { throwIfNoEntry: false })?.mode ?? 0;
  return (mode & GROUP_OR_OTHERS_READ) !== 0;
}

/** Returns the text with one entry set or removed. Parses the result, and throws if anything else has changed. */
export function withEntry(client: SettingsSection, file: string, text: string, name: string, entry?: object): string {
  const { section } = client;
  const format = SETTINGS_FORMATS[client.format];
  const { root, servers } = parseSettings(client, file, text);
  const edited = entry ? format.set(text, [section, name], entry) : format.remove(text, [section, name]);
  const parsed = format.read(edited);
  if ('value' in parsed && isRecord(parsed.value)) {
    const actual = { ...parsed.value, [section]: parsed.value[section] ?? {} };
    const expected = { ...root, [section]: { ...servers, [name]: entry } };
    if (fingerprint(actual) === fingerprint(expected)) return edited;
  }
  throw settingsError(`Iris cannot change ${section}.${name} in ${file} and nothing else. Is a key there twice?`);
}

const countCommentMarkers = (text: string): number => text.match(/\/[/*]|#/g)?.length ?? 0;

/**
 * Removes the empty servers section that Iris created, unless that would lose a comment.
 * Returns null if Iris created the file too and nothing else is in it, so that the file should be deleted.
 */
function removeEmptySection(
  client: SettingsSection,
  file: string,
  text: string,
  { blank: originalText }: NonNullable<FileRecord['made']>,
): string | null {
  const format = SETTINGS_FORMATS[client.format];
  const remainder = format.remove(text, [client.section]);
  if (countCommentMarkers(remainder) < countCommentMarkers(text)) return text;
  const hasNothingNew =
    remainder.trim().replace(/\s*\{\}$/, '') === (originalText ?? '').trim() &&
    Object.keys(parseSettings(client, file, remainder).root).length === 0;
  return originalText !== undefined && hasNothingNew ? originalText : remainder;
}

/**
 * Changes one server's entry in a file, and returns whether the file changed. `change` receives the current entry,
 * read under the file's lock, and returns the new entry, or undefined to remove it.
 */
export async function changeEntry(
  client: SettingsSection,
  file: string,
  name: string,
  installRecord: InstallRecord,
  change: (existing: unknown) => unknown,
): Promise<boolean> {
  if (!existsSync(file) && change(undefined) === undefined) return false;
  let createdSection = installRecord(file).made;
  let shouldDeleteFile = false;
  const changed = await editTextFile(file, MAX_SETTINGS_BYTES, (oldText) => {
    const { root, servers } = parseSettings(client, file, oldText ?? '');
    const entry = change(getServer(servers, name));
    if (fingerprint(entry) === fingerprint(getServer(servers, name))) return undefined;
    const newText = withEntry(
      client,
      file,
      oldText ?? '',
      name,
      isRecord(entry) || Array.isArray(entry) ? entry : undefined,
    );
    if (!(client.section in root)) {
      const hadSettings = Object.keys(root).length > 0;
      createdSection = { blank: hadSettings ? undefined : (oldText ?? null) };
    }
    const removesLastServer = entry === undefined && Object.keys(servers).length <= 1;
    if (!removesLastServer || !createdSection) return newText;
    const cleanedText = removeEmptySection(client, file, newText, createdSection);
    createdSection = undefined;
    shouldDeleteFile = cleanedText === null;
    return cleanedText ?? newText;
  });
  if (shouldDeleteFile) rmSync(realPath(file));
  installRecord(file).made = createdSection;
  return changed;
}
