// The install record (clients.json): what Iris has added to each client's settings file, so that it removes only that.
// It holds hashes of entries, never their values.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import lockfile from 'proper-lockfile';
import writeFileAtomic from 'write-file-atomic';
import * as z from 'zod';
import { isRecord, parseRecord } from '../../base/json.ts';
import { LIMITS } from '../../base/limits.ts';
import type { Paths } from '../../base/paths.ts';
import { ensurePrivateDirectory } from '../../base/private-directory.ts';
import { readTextFile } from '../../base/text-file.ts';

const fileRecordSchema = z.object({
  /**
   * Set when Iris created the file's section for servers. If the file had no settings before, `blank` is its original
   * text, or null if it did not exist.
   */
  made: z.object({ blank: z.string().nullish() }).optional(),
  /** The fingerprint of each synced server, by name. */
  servers: z.record(z.string(), z.string()),
  /** The rules that Iris added to the file's list of allowed tools, and whether it made that list. */
  allowed: z.object({ rules: z.array(z.string()), madeList: z.boolean() }).optional(),
});

export type FileRecord = z.output<typeof fileRecordSchema>;

/** Returns the record of one settings file, creating it if necessary. Callers change the record in place. */
export type InstallRecord = (file: string) => FileRecord;

const LOCK_RETRIES = { retries: 600, minTimeout: 10, maxTimeout: 100, randomize: true };

/** A replacer for `JSON.stringify`. */
function sortKeys(_key: string, value: unknown): unknown {
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Returns a hash that is the same for equal values, whatever the order of their keys. */
export function fingerprint(value: unknown): string {
  // The array makes `undefined` serialisable.
  const json = JSON.stringify([value], sortKeys);
  return createHash('sha256').update(json).digest('hex');
}

const recordPath = (paths: Paths): string => join(paths.home, 'clients.json');

/** If the record is lost or damaged, every entry counts as the user's, so nothing of theirs is touched. */
function readFileRecords(paths: Paths): Record<string, FileRecord> {
  const text = readTextFile(recordPath(paths), LIMITS.configBytes)?.text ?? '';
  return z.record(z.string(), fileRecordSchema).safeParse(parseRecord(text)).data ?? {};
}

function toInstallRecord(fileRecords: Record<string, FileRecord>): InstallRecord {
  return (file) => {
    fileRecords[file] ??= { servers: {} };
    return fileRecords[file];
  };
}

/** Takes no lock, and changes to the result are not saved. */
export const readInstallRecord = (paths: Paths): InstallRecord => toInstallRecord(readFileRecords(paths));

/**
 * Runs `work` and then saves the record. Holds a lock, so that only one command at a time changes the clients'
 * files.
 */
export async function withInstallRecord<T>(
  paths: Paths,
  work: (installRecord: InstallRecord) => Promise<T>,
): Promise<T> {
  ensurePrivateDirectory(paths.home);
  const unlock = await lockfile.lock(recordPath(paths), { realpath: false, retries: LOCK_RETRIES });
  try {
    const fileRecords = readFileRecords(paths);
    const result = await work(toInstallRecord(fileRecords));
    const nonEmpty = Object.entries(fileRecords).filter(
      ([, { made, servers, allowed }]) => made || allowed || Object.keys(servers).length > 0,
    );
    const json = JSON.stringify(Object.fromEntries(nonEmpty), null, 2);
    await writeFileAtomic(recordPath(paths), `${json}\n`, { mode: 0o600 });
    return result;
  } finally {
    await unlock();
  }
}
