// Reads and changes the servers in a client's settings, and leaves every other byte as it is.
import { existsSync, rmSync, statSync } from 'node:fs';
import { editTextFile } from '../../base/edit-file.ts';
import { IrisError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { realPath } from '../../base/paths.ts';
import { readTextFile } from '../../base/text-file.ts';
import type { Client } from '../../vendors/client.ts';
import { MAX_SETTINGS_BYTES } from '../../vendors/client.ts';
import type { RawEntry } from '../../vendors/server-entry.ts';
import { SETTINGS_FORMATS } from './formats.ts';
import { fingerprint, type Ledger, type Page } from './ledger.ts';

const leftAlone = (fault: string): IrisError =>
  new IrisError('config_invalid', fault, 'Iris has left the file alone. Mend it, and try again.');

function settingsIn(client: Client, file: string, text: string): { root: RawEntry; servers: RawEntry } {
  const { section } = client;
  const format = SETTINGS_FORMATS[client.format];
  const read = format.read(text);
  if ('line' in read) throw leftAlone(`${file}:${read.line}: this is not valid ${format.name} (${read.reason}).`);
  const servers = isRecord(read.value) ? (read.value[section] ?? {}) : undefined;
  if (isRecord(read.value) && isRecord(servers)) return { root: read.value, servers };
  throw leftAlone(`${file} does not hold an object with ${section}.`);
}

const own = (servers: RawEntry, name: string): unknown => (Object.hasOwn(servers, name) ? servers[name] : undefined);

export const entryIn = (client: Client, file: string, name: string): unknown =>
  own(settingsIn(client, file, readTextFile(file, MAX_SETTINGS_BYTES)?.text ?? '').servers, name);

/** The entry that the client goes by, and its file; or the file that a new one belongs in. */
export function locate(client: Client, name: string, env = process.env): { file: string; entry?: unknown } {
  const files = client.files(env);
  const held = files.map((file) => ({ file, entry: entryIn(client, file, name) }));
  const file = files.find(existsSync) ?? files.find((each) => each.endsWith(client.newFile ?? '')) ?? '';
  return held.find(({ entry }) => entry !== undefined) ?? { file };
}

export const othersCanRead = (file: string): boolean =>
  process.platform !== 'win32' && ((statSync(file, { throwIfNoEntry: false })?.mode ?? 0) & 0o044) !== 0;

/** The text with one entry set or removed. It is read back, and refused unless just that has changed. */
export function withEntry(client: Client, file: string, text: string, name: string, entry?: RawEntry): string {
  const { section } = client;
  const format = SETTINGS_FORMATS[client.format];
  const { root, servers } = settingsIn(client, file, text);
  const edited = entry ? format.set(text, [section, name], entry) : format.remove(text, [section, name]);
  const read = format.read(edited);
  const found = 'value' in read && isRecord(read.value) && { ...read.value, [section]: read.value[section] ?? {} };
  if (fingerprint(found) === fingerprint({ ...root, [section]: { ...servers, [name]: entry } })) return edited;
  throw leftAlone(`Iris cannot change ${section}.${name} in ${file} and nothing else. Is a key there twice?`);
}

/** Takes out what Iris made to hold servers, once none is left. Null: the file itself. */
function tidied(client: Client, file: string, text: string, { blank }: NonNullable<Page['made']>): string | null {
  const { section } = client;
  const format = SETTINGS_FORMATS[client.format];
  const rest = format.remove(text, [section]);
  const commentsIn = (part: string): number => part.match(/\/[/*]|#/g)?.length ?? 0;
  if (commentsIn(rest) < commentsIn(text)) return text;
  const isBare =
    rest.trim().replace(/\s*\{\}$/, '') === (blank ?? '').trim() &&
    Object.keys(settingsIn(client, file, rest).root).length === 0;
  return blank !== undefined && isBare ? blank : rest;
}

/** `change` gets the entry as it stands under the file's lock. It gives the new one, or nothing to remove it. */
export async function changeEntry(
  client: Client,
  file: string,
  name: string,
  ledger: Ledger,
  change: (old: unknown) => unknown,
): Promise<boolean> {
  if (!existsSync(file) && change(undefined) === undefined) return false;
  let { made } = ledger(file);
  let isUnwanted = false;
  const changed = await editTextFile(file, MAX_SETTINGS_BYTES, (existing) => {
    const { root, servers } = settingsIn(client, file, existing ?? '');
    const entry = change(own(servers, name));
    if (fingerprint(entry) === fingerprint(own(servers, name))) return undefined;
    const text = withEntry(client, file, existing ?? '', name, isRecord(entry) ? entry : undefined);
    if (!(client.section in root)) made = { blank: Object.keys(root).length > 0 ? undefined : (existing ?? null) };
    if (entry !== undefined || !made || Object.keys(servers).length > 1) return text;
    const rest = tidied(client, file, text, made);
    [made, isUnwanted] = [undefined, rest === null];
    return rest ?? text;
  });
  if (isUnwanted) rmSync(realPath(file));
  ledger(file).made = made;
  return changed;
}
