import { execFile } from 'node:child_process';
import { closeSync, lstatSync, openSync, readdirSync, readSync, type Stats, statSync } from 'node:fs';
import { readdir, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import { promisify } from 'node:util';
import { CAPTURE, type Disk, type FileReader, type FileState } from './disk.ts';
import { tryLookup } from './ignored.ts';
import { realPath } from './paths.ts';

const STATS_AT_ONCE = 1000;

const statOf = (path: string): Stats | undefined =>
  tryLookup('checking a file', () => statSync(path, { throwIfNoEntry: false }));
const names = (folder: string): string[] => tryLookup('listing a folder', () => readdirSync(folder)) ?? [];

export const localReader: FileReader = {
  home: homedir(),
  realPath: realPath,
  stat(path) {
    const stats = statOf(path);
    return stats && { kind: stats.isFile() ? 'file' : stats.isDirectory() ? 'directory' : 'other', size: stats.size };
  },
  readStart(path, maxBytes) {
    const stats = statSync(path);
    // Opening a pipe would wait for ever.
    if (!stats.isFile()) throw new Error('it is not a file');
    const bytes = Buffer.alloc(Math.min(stats.size, maxBytes));
    const descriptor = openSync(path, 'r');
    try {
      return bytes.subarray(0, readSync(descriptor, bytes));
    } finally {
      closeSync(descriptor);
    }
  },
  list: names,
  listDated: (folder) => names(folder).map((name) => ({ name, updatedAt: statOf(join(folder, name))?.mtimeMs ?? 0 })),
};

export const localDisk: Disk = {
  read: async (ask) => ask(localReader),
  write: (path, text) => writeFile(path, text, { mode: 0o600 }),
  async capture([program = '', ...args], { cwd, env: added, timeoutMs }) {
    const options = { cwd, env: { ...process.env, ...added }, windowsHide: true };
    const limits = { timeout: timeoutMs, maxBuffer: CAPTURE.maxBytes };
    return (await promisify(execFile)(program, args, { ...options, ...limits })).stdout;
  },
  async walk(root, skipped, max) {
    const found: string[] = [];
    const folders = [''];
    for (const folder of folders) {
      for (const entry of await readdir(join(root, folder), { withFileTypes: true }).catch(() => [])) {
        if (skipped.includes(entry.name)) continue;
        if (entry.isDirectory()) {
          folders.push(`${folder}${entry.name}/`);
        } else {
          found.push(folder + entry.name);
        }
      }
      if (found.length + folders.length > max) return undefined;
    }
    return found;
  },
  async states(root, wanted) {
    const found: FileState[] = [];
    for (const [index, name] of wanted.entries()) {
      if (index % STATS_AT_ONCE === STATS_AT_ONCE - 1) await breathe();
      const stats = tryLookup("reading a file's times", () => lstatSync(join(root, name)));
      if (!stats || stats.isDirectory()) continue;
      const { size, mtimeMs, ctimeMs, ino } = stats;
      found.push({ name, stamp: `${size} ${mtimeMs} ${ctimeMs} ${ino}`, changedAt: ctimeMs });
    }
    return found;
  },
};
