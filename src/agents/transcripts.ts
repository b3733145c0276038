// For the agents whose conversations can be listed only from their files.
import { join } from 'node:path';
import { type FileReader, readTextOrEmpty } from '../base/disk.ts';
import { isRecord, parseRecord } from '../base/json.ts';

const HEAD_BYTES = 256 * 1024;

export function newestFirst(view: FileReader, folder: string, names: RegExp): { file: string; updatedAt: number }[] {
  return view
    .listDated(folder)
    .flatMap(({ name, updatedAt }) => (names.test(name) ? { file: join(folder, name), updatedAt } : []))
    .sort((a, b) => b.updatedAt - a.updatedAt);
}

/** The JSON lines at the start of a file. */
export const firstRecords = (view: FileReader, file: string): Record<string, unknown>[] =>
  readTextOrEmpty(view, file, HEAD_BYTES).split('\n').map(parseRecord).filter(isRecord);

/** What was said in a message, without the tagged blocks that agents add for themselves. */
export function spokenText(content: unknown): string | undefined {
  const texts = [content].flat().map((part) => (isRecord(part) ? part.text : part));
  return texts.find((text): text is string => typeof text === 'string' && /^\s*[^\s<]/.test(text));
}
