// Detects changes to a directory's files from their names and times, inside git or outside it. No file is read.
import { createHash } from 'node:crypto';
import { join, posix } from 'node:path';
import type { Directory, FileState } from '../base/disk.ts';
import { resolveCommit } from './repository.ts';
import { splitNames, tryGit } from './run.ts';

/** Outside git nothing says what to ignore, and the directory may be a whole home. */
const MAX_FILES_OUTSIDE_GIT = 20_000;
const SKIPPED_OUTSIDE_GIT = ['.git', 'node_modules', '.venv', '__pycache__'];
/** With `sessionMcpEnabled`, Iris itself writes an agent's MCP config into the project. */
export const IRIS_MCP_CONFIG = /(^|\/)iris-mcp-[\w-]+\.json$/;

interface Listing {
  inGit: boolean;
  /** Relative and sorted, with `/`. */
  names: string[];
}

/** The files of a directory at one moment, to compare with later. */
export interface FileBaseline extends Listing {
  /** The baselines of the repositories inside it, such as submodules, by name. */
  nested: Map<string, FileBaseline>;
}

/** The files that git tracks or would track. */
async function listWithGit(directory: Directory): Promise<string[] | undefined> {
  const args = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  const output = await tryGit(directory, args);
  return output === undefined ? undefined : splitNames(output);
}

const listWithoutGit = ({ disk, root }: Directory): Promise<string[] | undefined> =>
  disk.walk(root, SKIPPED_OUTSIDE_GIT, MAX_FILES_OUTSIDE_GIT);

const normalize = (names: string[]): string[] =>
  [...new Set(names)].filter((name) => !IRIS_MCP_CONFIG.test(name)).sort();

/** Undefined outside git when there are too many files. */
async function listFiles(directory: Directory): Promise<Listing | undefined> {
  const known = await listWithGit(directory);
  // An empty list may mean that a repository further up ignores this whole directory.
  if (known?.length) return { inGit: true, names: normalize(known) };
  const found = await listWithoutGit(directory);
  return found && { inGit: false, names: normalize(found) };
}

/** git lists a submodule, or another repository inside this one, as a single name. */
async function findNestedRepositories(
  { disk, root }: Directory,
  names: string[],
  files: FileState[],
): Promise<string[]> {
  const fileNames = new Set(files.map(({ name }) => name));
  // Inside a submodule whose `.git` is broken, git lists the submodule itself.
  const children = names.filter((name) => !fileNames.has(name) && name !== './');
  if (children.length === 0) return [];
  return disk.read((reader) => children.filter((name) => reader.stat(join(root, name, '.git')) !== undefined));
}

const subdirectory = ({ disk, root }: Directory, name: string): Directory => ({ disk, root: join(root, name) });

/** A hash that changes with each commit and each change to a file, also in a submodule. Undefined when the files cannot be listed. */
export async function fingerprint(directory: Directory): Promise<string | undefined> {
  const listing = await listFiles(directory);
  if (!listing) return undefined;
  const hash = createHash('sha256');
  if (listing.inGit) hash.update((await resolveCommit(directory, 'HEAD')) ?? '');
  const files = await directory.disk.fileStates(directory.root, listing.names);
  for (const { name, stamp } of files) hash.update(`${name}\0${stamp}\0`);
  for (const name of await findNestedRepositories(directory, listing.names, files)) {
    const nested = await fingerprint(subdirectory(directory, name));
    if (nested === undefined) return undefined;
    hash.update(`${name}\0${nested}\0`);
  }
  return hash.digest('base64url');
}

/** Records which files exist now. Undefined when they cannot be listed. */
export async function takeBaseline(directory: Directory): Promise<FileBaseline | undefined> {
  const listing = await listFiles(directory);
  if (!listing) return undefined;
  // git also lists tracked files that have been deleted.
  const existing = await directory.disk.fileStates(directory.root, listing.names);
  const nested = await takeNestedBaselines(directory, listing.names, existing);
  return nested && { inGit: listing.inGit, names: existing.map(({ name }) => name), nested };
}

/** The baseline of each repository among `names`. Those of `files` are known not to be one. */
export async function takeNestedBaselines(
  directory: Directory,
  names: string[],
  files: FileState[] = [],
): Promise<FileBaseline['nested'] | undefined> {
  const nested = new Map<string, FileBaseline>();
  for (const name of await findNestedRepositories(directory, names, files)) {
    const baseline = await takeBaseline(subdirectory(directory, name));
    if (!baseline) return undefined;
    nested.set(name, baseline);
  }
  return nested;
}

export async function nestedFilesChangedSince(
  directory: Directory,
  nested: FileBaseline['nested'],
  since: number,
): Promise<string[] | undefined> {
  const changed: string[] = [];
  for (const [folder, baseline] of nested) {
    const inFolder = await filesChangedSince(subdirectory(directory, folder), baseline, since);
    if (!inFolder) return undefined;
    for (const name of inFolder) changed.push(posix.join(folder, name));
  }
  return changed;
}

/** The files that were added or deleted since the baseline, or written after `since` (Unix milliseconds). */
export async function filesChangedSince(
  directory: Directory,
  baseline: FileBaseline,
  since: number,
): Promise<string[] | undefined> {
  const listed = baseline.inGit ? await listWithGit(directory) : await listWithoutGit(directory);
  if (!listed) return undefined;
  const states = await directory.disk.fileStates(directory.root, normalize([...listed, ...baseline.names]));
  const existedBefore = new Set(baseline.names);
  const existsNow = new Set(states.map(({ name }) => name));
  const written = states.filter(({ name, changedAt }) => !existedBefore.has(name) || changedAt > since);
  const deleted = baseline.names.filter((name) => !existsNow.has(name));
  const inNested = await nestedFilesChangedSince(directory, baseline.nested, since);
  return inNested && [...written.map(({ name }) => name), ...deleted, ...inNested].sort();
}
