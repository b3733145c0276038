import { type Disk, siteOf } from '../base/disk.ts';

/** A directory, and the disk that it is on. */
export interface Tree {
  disk: Disk;
  root: string;
}

export const treeAt = async (disk: Disk, path: string): Promise<Tree> => ({
  disk,
  root: await disk.look((view) => siteOf(view, path).directory),
});

/** The hub may have been started from a git hook, whose variables name another repository. */
const LOCATING = ['DIR', 'WORK_TREE', 'INDEX_FILE', 'COMMON_DIR', 'OBJECT_DIRECTORY', 'PREFIX'];
const ENVIRONMENT = {
  ...Object.fromEntries(LOCATING.map((name) => [`GIT_${name}`, undefined])),
  GIT_TERMINAL_PROMPT: '0',
  GIT_NO_LAZY_FETCH: '1',
};

/** A repository's own config may name a program as its file monitor. */
const QUIET = ['--no-optional-locks', '-c', 'core.fsmonitor=false', '-c', 'core.quotePath=false'];

/** For a command that does not look into the working tree's files. Throws when git fails. */
export const git = ({ disk, root }: Tree, args: string[], settings: Record<string, string> = {}): Promise<string> =>
  disk.capture(root, ['git', ...QUIET, ...args], { ...ENVIRONMENT, ...settings });

/** For a command that does. Git would pass those files through programs that the repository names. */
export async function gitOnFiles(tree: Tree, args: string[]): Promise<string> {
  const listed = await git(tree, ['config', '--show-scope', '--name-only', '--get-regexp', '^filter\\.']).catch(
    () => '',
  );
  const keys = listed.split('\n').flatMap((line) => /^(?:local|worktree)\t(.+)/.exec(line)?.[1] ?? []);
  const blanks = keys.flatMap((key, index) => [
    [`GIT_CONFIG_KEY_${index}`, key],
    [`GIT_CONFIG_VALUE_${index}`, ''],
  ]);
  return git(tree, args, { GIT_CONFIG_COUNT: String(keys.length), ...Object.fromEntries(blanks) });
}

export const namesIn = (listing: string): string[] => listing.split('\0').filter(Boolean);
