// For the agents whose conversations can be listed only from their files.
import { closeSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord, parseRecord } from '../base/json.ts';
import { isDirectory } from '../base/paths.ts';

const HEAD_BYTES = 256 * 1024;

export const entriesOf = (folder: string): string[] => (isDirectory(folder) ? readdirSync(folder) : []);

export function newestFirst(folder: string, names: RegExp): { file: string; updatedAt: number }[] {
  return entriesOf(folder)
    .filter((name) => names.test(name))
    .map((name) => join(folder, name))
    .map((file) => ({ file, updatedAt: statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0 }))
    .sort((a, b) => b.updatedAt - a.updatedAt);
}

/** The JSON lines at the start of a file. */
export function firstRecords(file: string): Record<string, unknown>[] {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    const head = Buffer.alloc(HEAD_BYTES);
    const lines = head.toString('utf8', 0, readSync(descriptor, head)).split('\n');
    return lines.map(parseRecord).filter(isRecord);
  } catch {
    return [];
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** What was said in a message, without the tagged blocks that agents add for themselves. */
export function spokenText(content: unknown): string | undefined {
  const texts = [content].flat().map((part) => (isRecord(part) ? part.text : part));
  return texts.find((text): text is string => typeof text === 'string' && /^\s*[^\s<]/.test(text));
}
