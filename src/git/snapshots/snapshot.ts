// Takes a snapshot of a checkout: a copy of its index, and copies of the files that differ from HEAD. It costs about one
// `git status`, and touches neither the repository's index nor its refs nor its objects.
import { encodeUtf8 } from '../../base/bytes.ts';
import { type FileVersion, type GitPath, isWithin, parentsOf } from './changes.ts';
import { type Checkout, pathspecOf } from './checkout.ts';
import { findIrregularFiles } from './line-endings.ts';
import type { ObjectStore } from './object-store.ts';
import { joinNames, plumbing, runPlumbing } from './plumbing.ts';
import { MAX_FILE_BYTES, readEntries, readWorkingFiles, SNAPSHOT_BUDGET } from './working-files.ts';

/** Plain data. The rest of a snapshot is in its object store. */
export interface Snapshot {
  /** Absent before the first commit. */
  head?: string;
  /** The files for which the copied index is not to be trusted. One that did not exist has no version. */
  copied: { path: GitPath; version?: FileVersion }[];
  /** The ignored files and folders. */
  ignored: GitPath[];
  /** Submodules, and other repositories inside this one. */
  nested: GitPath[];
  /** The files that were too large or too many to copy, or unreadable. */
  skipped: GitPath[];
}

interface Status extends Pick<Snapshot, 'head' | 'ignored' | 'nested'> {
  modified: GitPath[];
  untracked: GitPath[];
}

/** Looking for irregular line endings reads every file, which only a small project can afford before each job. */
const MAX_SCANNED_FILES = 5000;

const STATUS_ARGS = [
  'status',
  '--porcelain=v2',
  '-z',
  '--branch',
  '--no-ahead-behind',
  '--no-renames',
  '--untracked-files=all',
  '--ignored=matching',
  '--ignore-submodules=all',
];
/** An ordinary entry that is not a staged deletion, or an unmerged one. */
const MODIFIED_ENTRY = /^(?:1 (?!D)(?:\S+ ){7}|u (?:\S+ ){9})(.*)$/s;
/** An entry of `ls-files -v --stage` that is a submodule, or has a flag that hides it from `git status`. */
const SPECIAL_ENTRY = /\0(?:(\w) 160000|([a-zS]) \d+) \w+ \d\t([^\0]*)/g;

export const indexFileOf = ({ folder }: ObjectStore): string => `${folder}/index`;

/** Runs a command in the repository, with the snapshot's copy of the index. */
export function gitWithCopiedIndex(store: ObjectStore, args: string[]): Promise<string> {
  const { checkout } = store;
  return plumbing(checkout, [...args, ...pathspecOf(checkout)], { env: { GIT_INDEX_FILE: indexFileOf(store) } });
}

async function readStatus(store: ObjectStore): Promise<Status> {
  const status: Status = { modified: [], untracked: [], ignored: [], nested: [] };
  for (const entry of (await gitWithCopiedIndex(store, STATUS_ARGS)).split('\0')) {
    const path = entry.slice(2).replace(/\/$/, '');
    const modified = MODIFIED_ENTRY.exec(entry)?.[1];
    if (modified) status.modified.push(modified);
    if (entry.startsWith('! ')) status.ignored.push(path);
    if (entry.startsWith('? ')) status[entry.endsWith('/') ? 'nested' : 'untracked'].push(path);
    status.head ??= /^# branch\.oid (\w+)$/.exec(entry)?.[1];
  }
  return status;
}

/** Finds the tracked entries that `git status` says too little about. */
async function scanIndex(store: ObjectStore): Promise<{ isEmpty: boolean; submodules: GitPath[]; hidden: GitPath[] }> {
  const { checkout } = store;
  const listing = await gitWithCopiedIndex(store, ['ls-files', '-v', '--stage', '-z']);
  const submodules: GitPath[] = [];
  const flagged: GitPath[] = [];
  for (const [, submoduleTag, flag, path = ''] of `\0${listing}`.matchAll(SPECIAL_ENTRY)) {
    if (submoduleTag) submodules.push(path);
    // In a sparse checkout, `S` marks the many files that are left out.
    if (flag && !(flag === 'S' && checkout.isSparse)) flagged.push(path);
  }
  const isSmall = listing.split('\0', MAX_SCANNED_FILES + 2).length <= MAX_SCANNED_FILES + 1;
  const irregular = isSmall ? await findIrregularFiles(checkout, indexFileOf(store)) : [];
  return { isEmpty: listing === '', submodules, hidden: [...flagged, ...irregular] };
}

/** A tracked file does not count as ignored, whatever the patterns say. */
async function isIgnored(store: ObjectStore, path: GitPath): Promise<boolean> {
  const options = { env: { GIT_INDEX_FILE: indexFileOf(store) }, input: joinNames([`./${path}`]), mayAnswerNo: true };
  return (await runPlumbing(store.checkout, ['check-ignore', '-z', '--stdin'], options)).code === 0;
}

function copyIndex(store: ObjectStore, { disk, indexFile }: Checkout): Promise<void> {
  // The copy keeps its time, by which git knows the entries that may have changed within the same instant.
  const copy = { type: 'copy', from: encodeUtf8(indexFile), path: encodeUtf8(indexFileOf(store)) } as const;
  return disk.apply([...store.creationSteps(), copy]);
}

/** Creates `store`, and fills it. Returns undefined if the repository ignores the whole folder. */
export async function takeSnapshot(store: ObjectStore): Promise<Snapshot | undefined> {
  const { checkout } = store;
  await copyIndex(store, checkout);
  const [status, index] = await Promise.all([readStatus(store), scanIndex(store)]);
  if (index.isEmpty && checkout.prefix && (await isIgnored(store, encodeUtf8(checkout.prefix)))) return undefined;

  const paths = [...new Set([...status.modified, ...index.hidden, ...status.untracked])];
  const { files, skipped } = await readWorkingFiles(store, paths, SNAPSHOT_BUDGET);
  const skippedPaths = new Set(skipped);
  return {
    head: status.head,
    copied: paths.filter((path) => !skippedPaths.has(path)).map((path) => ({ path, version: files.get(path) })),
    ignored: status.ignored,
    nested: [...status.nested, ...index.submodules],
    skipped,
  };
}

/** The files and folders whose earlier state the snapshot does not have. */
export const uncoveredPaths = ({ ignored, nested, skipped }: Snapshot): Set<GitPath> =>
  new Set([...ignored, ...nested, ...skipped]);

/** Whether a change that is made to this file now would be found, and could be reverted. */
export async function coversFile(store: ObjectStore, snapshot: Snapshot, path: GitPath): Promise<boolean> {
  if (/(^|\/)\.git(\/|$)/i.test(path) || isWithin(uncoveredPaths(snapshot), path)) return false;
  const nestedGitDirs = parentsOf(path).map((parent) => `${parent}/.git`);
  const [entries, ignored] = await Promise.all([
    readEntries(store.checkout, [path, ...nestedGitDirs]),
    isIgnored(store, path),
  ]);
  const { kind = 'file', size = 0 } = entries.get(path) ?? {};
  return !ignored && kind === 'file' && size <= MAX_FILE_BYTES && !nestedGitDirs.some((name) => entries.has(name));
}
