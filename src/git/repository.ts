// Questions about the repository that a directory is in.
import type { Directory } from '../base/disk.ts';
import { git, splitNames, tryGit } from './run.ts';

export interface GitStatus {
  branch?: string;
  /** The short id of HEAD. */
  commit?: string;
  /** How many files are modified or untracked. */
  changedFiles: number;
}

/** Throws git's own error when the directory is in no repository. */
export async function requireRepository(directory: Directory): Promise<void> {
  await git(directory, ['rev-parse', '--git-dir']);
}

/** Undefined outside a repository. */
export async function gitStatus(directory: Directory): Promise<GitStatus | undefined> {
  const args = ['status', '--porcelain=v2', '--branch', '--ignore-submodules=dirty'];
  const output = await tryGit(directory, args, { skipRepositoryFilters: true });
  if (output === undefined) return undefined;
  return {
    branch: /^# branch\.head (.+)$/m.exec(output)?.[1],
    commit: /^# branch\.oid ([\da-f]{7})/m.exec(output)?.[1],
    changedFiles: output.match(/^[^#\n]/gm)?.length ?? 0,
  };
}

/** The full id of the commit that a revision names, if it names one. */
export async function resolveCommit(directory: Directory, revision: string): Promise<string | undefined> {
  const output = await tryGit(directory, ['rev-parse', '--verify', '-q', '--end-of-options', `${revision}^{commit}`]);
  // For a revision such as `^HEAD`, git prints the id after a caret.
  return /^[\da-f]+$/.exec(output?.trim() ?? '')?.[0];
}

/** The files that git neither tracks nor ignores, relative to the directory. */
export async function untrackedFiles(directory: Directory): Promise<string[]> {
  return splitNames(await git(directory, ['ls-files', '-z', '--others', '--exclude-standard']));
}

/** The URL of the remote `origin`. Any user name and password are removed, so that it can go on a command line. */
export async function originUrl(directory: Directory): Promise<string | undefined> {
  const url = await tryGit(directory, ['remote', 'get-url', 'origin']);
  return url?.trim().replace(/^(https?:\/\/)[^/@]*@/, '$1') || undefined;
}
