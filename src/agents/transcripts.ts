// Reads transcript files, for the agents whose conversations can be listed in no other way.
import { join } from 'node:path';
import { type FileReader, readTextOrEmpty } from '../base/disk.ts';
import { isRecord, parseRecord } from '../base/json.ts';

const MAX_HEAD_BYTES = 256 * 1024;

export interface TranscriptFile {
  file: string;
  updatedAt: number;
}

export function listNewestFirst(reader: FileReader, folder: string, namePattern: RegExp): TranscriptFile[] {
  return reader
    .listDated(folder)
    .filter(({ name }) => namePattern.test(name))
    .map(({ name, updatedAt }) => ({ file: join(folder, name), updatedAt }))
    .sort((a, b) => b.updatedAt - a.updatedAt);
}

/** Parses the JSON lines at the start of a file. */
export function readFirstRecords(reader: FileReader, file: string): Record<string, unknown>[] {
  return readTextOrEmpty(reader, file, MAX_HEAD_BYTES).split('\n').map(parseRecord).filter(isRecord);
}

/** The first text in a message's content that the user wrote. Skips the `<tagged>` blocks that agents add. */
export function findUserText(content: unknown): string | undefined {
  const texts = [content].flat().map((part) => (isRecord(part) ? part.text : part));
  return texts.find((text): text is string => typeof text === 'string' && /^\s*[^\s<]/.test(text));
}
