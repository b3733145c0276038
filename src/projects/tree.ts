// The state of a project's files, told from their names and times. No file is read.
import { createHash } from 'node:crypto';
import { lstatSync, type Stats } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import { git, namesIn } from './git.ts';

/** Outside git nothing says what to ignore, and the directory may be a whole home. */
const MAX_WALKED = 20_000;
const NOT_WALKED = new Set(['.git', 'node_modules', '.venv', '__pycache__']);
/** Iris's own, under `sessionMcpEnabled`. */
const PASS_FILE = /(^|\/)iris-mcp-[\w-]+\.json$/;
const STATS_AT_ONCE = 1000;

interface Listing {
  inGit: boolean;
  /** Relative, with `/`. */
  names: string[];
}

async function walk(root: string): Promise<string[] | undefined> {
  const [names, folders] = [[] as string[], ['']];
  for (const folder of folders) {
    for (const entry of await readdir(join(root, folder), { withFileTypes: true }).catch(() => [])) {
      if (NOT_WALKED.has(entry.name)) continue;
      if (entry.isDirectory()) folders.push(`${folder}${entry.name}/`);
      else names.push(folder + entry.name);
    }
    if (names.length + folders.length > MAX_WALKED) return undefined;
  }
  return names;
}

/** What git tracks or would track, else all that is there. Nothing when that is too much. */
async function list(root: string, inGit?: boolean): Promise<Listing | undefined> {
  const args = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  const known = inGit === false ? undefined : await git(root, args).then(namesIn, () => undefined);
  // A repository further up may ignore this whole directory.
  const usesGit = inGit ?? Boolean(known?.length);
  const names = usesGit ? known : await walk(root);
  return names && { inGit: usesGit, names: [...new Set(names)].filter((name) => !PASS_FILE.test(name)).sort() };
}

async function eachFile(root: string, names: string[], visit: (name: string, stats: Stats) => void): Promise<void> {
  for (const [index, name] of names.entries()) {
    if (index % STATS_AT_ONCE === STATS_AT_ONCE - 1) await breathe();
    try {
      const stats = lstatSync(join(root, name));
      if (!stats.isDirectory()) visit(name, stats);
    } catch {
      // It has been deleted.
    }
  }
}

/** Differs after a commit, and after any change to a file. Nothing when it cannot be told. */
export async function fingerprint(root: string): Promise<string | undefined> {
  const listing = await list(root);
  if (!listing) return undefined;
  const hash = createHash('sha256');
  if (listing.inGit) hash.update(await git(root, ['rev-parse', '--verify', '-q', 'HEAD']).catch(() => ''));
  await eachFile(root, listing.names, (name, { size, mtimeMs, ctimeMs, ino }) => {
    hash.update(`${name}\0${size} ${mtimeMs} ${ctimeMs} ${ino}\0`);
  });
  return hash.digest('base64url');
}

/** Notes which files there are. What it returns names those that were since added, deleted, or written after `since`. */
export async function markFiles(root: string, since: number): Promise<() => Promise<string[] | undefined>> {
  const [listing, before] = [await list(root), new Set<string>()];
  await eachFile(root, listing?.names ?? [], (name) => before.add(name));
  return async () => {
    const now = listing && (await list(root, listing.inGit));
    if (!now) return undefined;
    const [changed, gone] = [[] as string[], new Set(before)];
    await eachFile(root, [...new Set([...now.names, ...before])], (name, { ctimeMs }) => {
      if (!gone.delete(name) || ctimeMs > since) changed.push(name);
    });
    return [...changed, ...gone].sort();
  };
}
