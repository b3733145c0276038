// Formats values as single-line TOML. The library's `stringify` writes only whole documents.
import { stringify } from 'smol-toml';
import { isRecord } from './json.ts';

export const tomlKey = (key: string): string => (/^[\w-]+$/.test(key) ? key : inlineToml(key));

/** Formats a value on one line. A scalar is formatted by serialising `v = <value>` and removing the key. */
export function inlineToml(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inlineToml).join(', ')}]`;
  if (!isRecord(value) || value instanceof Date) return stringify({ v: value }).slice('v = '.length).trim();
  return `{ ${tomlPairs(value).join(', ')} }`;
}

/** Returns one `key = value` string for each entry. */
export const tomlPairs = (table: object): string[] =>
  Object.entries(table).map(([key, value]) => `${tomlKey(key)} = ${inlineToml(value)}`);
