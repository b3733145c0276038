// What Iris has put in each client's file, so that it takes out only that. It holds hashes, never an entry's values.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import lockfile from 'proper-lockfile';
import writeFileAtomic from 'write-file-atomic';
import * as z from 'zod';
import { isRecord, parseRecord } from '../../base/json.ts';
import { LIMITS } from '../../base/limits.ts';
import type { Paths } from '../../base/paths.ts';
import { privateDirectory } from '../../base/private.ts';
import { readTextFile } from '../../base/text-file.ts';

const page = z.object({
  /** Set when Iris made the section for servers. `blank` is all that the file held, if it had no settings; null if it was not there. */
  made: z.object({ blank: z.string().nullish() }).optional(),
  /** The fingerprint of each synced server, by name. */
  servers: z.record(z.string(), z.string()),
});

export type Page = z.output<typeof page>;

/** Gives the page of one file, to read and to change. */
export type Ledger = (file: string) => Page;

const sorted = (_key: string, value: unknown): unknown =>
  isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;

/** The same for equal values, whatever the order of their keys. */
export const fingerprint = (value: unknown): string =>
  createHash('sha256')
    .update(JSON.stringify([value], sorted))
    .digest('hex');

const fileOf = (paths: Paths): string => join(paths.home, 'clients.json');

/** With a ledger that is lost or damaged every entry counts as the user's, so nothing of theirs is touched. */
function readPages(paths: Paths): Record<string, Page> {
  const text = readTextFile(fileOf(paths), LIMITS.configBytes)?.text ?? '';
  return z.record(z.string(), page).safeParse(parseRecord(text)).data ?? {};
}

const ledgerOf =
  (pages: Record<string, Page>): Ledger =>
  (file) => {
    pages[file] ??= { servers: {} };
    return pages[file];
  };

export const readLedger = (paths: Paths): Ledger => ledgerOf(readPages(paths));

/** One command at a time changes the clients' files. */
export async function withLedger<T>(paths: Paths, work: (ledger: Ledger) => Promise<T>): Promise<T> {
  privateDirectory(paths.home);
  const retries = { retries: 600, minTimeout: 10, maxTimeout: 100, randomize: true };
  const unlock = await lockfile.lock(fileOf(paths), { realpath: false, retries });
  try {
    const pages = readPages(paths);
    const result = await work(ledgerOf(pages));
    const kept = Object.entries(pages).filter(([, { made, servers }]) => made || Object.keys(servers).length > 0);
    await writeFileAtomic(fileOf(paths), `${JSON.stringify(Object.fromEntries(kept), null, 2)}\n`, { mode: 0o600 });
    return result;
  } finally {
    await unlock();
  }
}
