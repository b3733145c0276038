import { stringify } from 'smol-toml';
import { isRecord } from './json.ts';

export const tomlKey = (key: string): string => (/^[\w-]+$/.test(key) ? key : inlineToml(key));

/** A value as TOML, on one line. */
export function inlineToml(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inlineToml).join(', ')}]`;
  if (!isRecord(value) || value instanceof Date) return stringify({ v: value }).slice('v = '.length).trim();
  return `{ ${tomlPairs(value).join(', ')} }`;
}

export const tomlPairs = (table: object): string[] =>
  Object.entries(table).map(([key, value]) => `${tomlKey(key)} = ${inlineToml(value)}`);
