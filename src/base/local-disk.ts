// The `Disk` and `FileReader` of the local machine.
import { execFile } from 'node:child_process';
import {
  accessSync,
  closeSync,
  constants,
  type Dirent,
  lstatSync,
  openSync,
  readdirSync,
  readSync,
  type Stats,
  statSync,
} from 'node:fs';
import { readdir, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { promisify } from 'node:util';
import { encodeUtf8, toBuffer } from './bytes.ts';
import {
  CAPTURE,
  type Disk,
  type Entry,
  type FileReader,
  type FileState,
  type RunOptions,
  type RunResult,
  type Stamp,
  type TypedEntry,
  unsetVariables,
} from './disk.ts';
import { expectedError, isNotFound, logIgnored, tryLookup } from './ignored.ts';
import { runLocalStep } from './local-steps.ts';
import { realPath } from './paths.ts';

/** `lstatSync` blocks, so other work gets a turn after this many calls. */
const STATS_PER_YIELD = 1000;

const tryStat = (path: string): Stats | undefined =>
  tryLookup('checking a file', () => statSync(path, { throwIfNoEntry: false }));
const listNames = (folder: string): string[] => tryLookup('listing a folder', () => readdirSync(folder)) ?? [];

function kindOf(stats: Stats): 'file' | 'directory' | 'other' {
  if (stats.isFile()) return 'file';
  return stats.isDirectory() ? 'directory' : 'other';
}

function toTypedEntry(entry: Dirent): TypedEntry {
  if (entry.isSymbolicLink()) return { name: entry.name, kind: 'link' };
  return { name: entry.name, kind: entry.isDirectory() ? 'directory' : 'file' };
}

/** Treats a folder that is missing or unreadable as empty. */
function listEntries(folder: string): Promise<Dirent[]> {
  return readdir(folder, { withFileTypes: true }).catch((error: unknown) => {
    if (!isNotFound(error)) logIgnored('walking a folder', error);
    return [];
  });
}

function isReadable(path: Buffer): boolean {
  try {
    accessSync(path, constants.R_OK);
    return true;
  } catch {
    // The failure is the answer.
    return false;
  }
}

function readEntry(path: Buffer): Entry | undefined {
  const stats = tryLookup('checking a file', () => lstatSync(path, { throwIfNoEntry: false }));
  if (!stats) return undefined;
  const kind = stats.isSymbolicLink() ? 'link' : kindOf(stats);
  const isUnreadable = kind === 'file' && !isReadable(path);
  return { kind: isUnreadable ? 'other' : kind, size: stats.size, permissions: stats.mode & 0o777 };
}

function run([program = '', ...args]: string[], options: RunOptions): Promise<RunResult> {
  const { cwd, input = '', unsetPrefix, timeoutMs: timeout } = options;
  const env = { ...process.env, ...unsetVariables(process.env, unsetPrefix), ...options.env };
  const settings = { cwd, env, timeout, maxBuffer: CAPTURE.maxBytes, windowsHide: true, encoding: 'buffer' as const };
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, settings, (error, stdout, stderr) => {
      const code = error ? error.code : 0;
      if (typeof code !== 'number') return reject(error);
      resolve({ code, stdout: stdout.toString('latin1'), stderr: stderr.toString() });
    });
    // A program that exits without reading its input says why through its exit code.
    child.stdin?.on('error', expectedError).end(toBuffer(input));
  });
}

export const localReader: FileReader = {
  home: homedir(),
  realPath,
  stat(path) {
    const stats = tryStat(path);
    return stats && { kind: kindOf(stats), size: stats.size };
  },
  readStart(path, maxBytes) {
    const stats = statSync(path);
    // Opening a named pipe would block forever.
    if (!stats.isFile()) throw new Error('it is not a file');
    const bytes = Buffer.alloc(Math.min(stats.size, maxBytes));
    const descriptor = openSync(path, 'r');
    try {
      return bytes.subarray(0, readSync(descriptor, bytes));
    } finally {
      closeSync(descriptor);
    }
  },
  list: listNames,
  listDated: (folder) =>
    listNames(folder).map((name) => ({ name, updatedAt: tryStat(join(folder, name))?.mtimeMs ?? 0 })),
  listTyped: (folder) =>
    tryLookup('listing a folder', () => readdirSync(folder, { withFileTypes: true }).map(toTypedEntry)) ?? [],
};

export const localDisk: Disk = {
  read: async (query) => query(localReader),
  write: (path, text) => writeFile(path, text, { mode: 0o600 }),
  async capture([program = '', ...args], { cwd, env: extraEnv, timeoutMs }) {
    const options = { cwd, env: { ...process.env, ...extraEnv }, windowsHide: true };
    const limits = { timeout: timeoutMs, maxBuffer: CAPTURE.maxBytes };
    return (await promisify(execFile)(program, args, { ...options, ...limits })).stdout;
  },
  run,
  async entries(root, names) {
    const found = new Map<string, Entry>();
    const folder = encodeUtf8(root);
    for (const [index, name] of names.entries()) {
      if (index % STATS_PER_YIELD === STATS_PER_YIELD - 1) await yieldToEventLoop();
      const entry = readEntry(toBuffer(`${folder}/${name}`));
      if (entry) found.set(name, entry);
    }
    return found;
  },
  async apply(steps) {
    for (const step of steps) await runLocalStep(step);
  },
  async walk(root, skipped, max) {
    const found: string[] = [];
    const folders = [''];
    for (const folder of folders) {
      for (const entry of await listEntries(join(root, folder))) {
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
  async stamps(paths) {
    const found = new Map<string, Stamp>();
    for (const path of paths) {
      const stats = tryStat(path);
      if (stats) found.set(path, { inode: String(stats.ino), version: `${stats.size} ${stats.mtimeMs}` });
    }
    return found;
  },
  async fileStates(root, names) {
    const found: FileState[] = [];
    for (const [index, name] of names.entries()) {
      if (index % STATS_PER_YIELD === STATS_PER_YIELD - 1) await yieldToEventLoop();
      const stats = tryLookup("reading a file's times", () => lstatSync(join(root, name)));
      if (!stats || stats.isDirectory()) continue;
      const { size, mtimeMs, ctimeMs, ino } = stats;
      found.push({ name, stamp: `${size} ${mtimeMs} ${ctimeMs} ${ino}`, changedAt: ctimeMs });
    }
    return found;
  },
};
