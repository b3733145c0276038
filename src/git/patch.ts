// Patches, limited to one directory, which may be a single package of a larger repository.
import type { Directory } from '../base/disk.ts';
import { resolveCommit } from './repository.ts';
import { git, splitNames } from './run.ts';

/** The names come apart from the text, so that a caller can check them before any content is read. */
export interface Patch {
  /** The files that it touches, relative to the directory. A renamed file is listed under both names. */
  files(): Promise<string[]>;
  text(): Promise<string>;
}

const PLAIN_OUTPUT = ['--no-color', '--no-ext-diff', '--no-textconv', '--relative', '--ignore-submodules=dirty'];

function patchFrom(directory: Directory, command: string[]): Patch {
  const run = (...args: string[]): Promise<string> =>
    git(directory, [...command, ...PLAIN_OUTPUT, ...args, '--', '.'], { skipRepositoryFilters: true });
  return {
    files: async () => splitNames(await run('--format=', '--name-only', '--no-renames', '-z')),
    text: () => run('--submodule=short'),
  };
}

/** The changes to tracked files since the last commit. Before the first commit, what is staged. */
export async function uncommittedPatch(directory: Directory): Promise<Patch> {
  const head = await resolveCommit(directory, 'HEAD');
  return patchFrom(directory, ['diff', head ?? '--cached']);
}

/** A commit's message and changes. A merge is compared with its first parent. */
export function commitPatch(directory: Directory, commitId: string): Patch {
  return patchFrom(directory, ['show', '--format=medium', '--no-show-signature', '-m', '--first-parent', commitId]);
}
