// The values that snapshots, merges and writes pass to each other. They are plain data, and can be stored as JSON.
import type { ByteString } from '../../base/bytes.ts';

/** A path from the top of a checkout, with `/`. */
export type GitPath = ByteString;

export const MODES = { file: '100644', executable: '100755', link: '120000', submodule: '160000' };

/** One state of a file. Its blob has the file's exact bytes, unless `isFiltered`. */
export interface FileVersion {
  mode: string;
  id: string;
  /** The blob is the output of the repository's filter, such as git-crypt's or Git LFS's. */
  isFiltered?: true;
  /** All the permission bits, where they are known. git's mode has only one. */
  permissions?: number;
}

/** A side on which the file does not exist has no version. */
export interface FileChange {
  path: GitPath;
  before?: FileVersion;
  after?: FileVersion;
}

export type Files = Map<GitPath, FileVersion>;

export const isSameVersion = (a: FileVersion | undefined, b: FileVersion | undefined): boolean =>
  a?.id === b?.id && a?.mode === b?.mode;

export const isRegular = (version: FileVersion | undefined): version is FileVersion =>
  version !== undefined && version.mode !== MODES.link;

export const pathsOf = (changes: FileChange[]): GitPath[] => changes.map(({ path }) => path);

export const reverse = (changes: FileChange[]): FileChange[] =>
  changes.map(({ path, before, after }) => ({ path, before: after, after: before }));

/** The files that exist on one side of the changes. */
export function filesOn(side: 'before' | 'after', changes: FileChange[]): Files {
  const files: Files = new Map();
  for (const { path, [side]: version } of changes) {
    if (version) files.set(path, version);
  }
  return files;
}

/** The folders above a path, nearest first. */
export function parentsOf(path: GitPath): GitPath[] {
  const end = path.lastIndexOf('/');
  return end < 0 ? [] : [path.slice(0, end), ...parentsOf(path.slice(0, end))];
}

/** Whether the path is one of `paths`, or lies in a folder that is. */
export const isWithin = (paths: Set<GitPath>, path: GitPath): boolean =>
  paths.has(path) || parentsOf(path).some((parent) => paths.has(parent));

const RAW_RECORD = /:(\d+) (\d+) (\w+) (\w+) \w+\0([^\0]*)\0/g;

const toVersion = (mode = '', id = ''): FileVersion | undefined => (Number(mode) === 0 ? undefined : { mode, id });

/** Parses the output of a `git diff-* --raw -z` that does not look for renames. */
export function parseRawDiff(output: ByteString): FileChange[] {
  return [...output.matchAll(RAW_RECORD)].map(([, oldMode, newMode, oldId, newId, path = '']) => ({
    path,
    before: toVersion(oldMode, oldId),
    after: toVersion(newMode, newId),
  }));
}
