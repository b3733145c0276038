// Runs git in a directory, on this machine or another. Nothing in this folder knows about teams or jobs.
import type { Directory } from '../base/disk.ts';
import { systemCode } from '../base/errors.ts';
import { logIgnored } from '../base/ignored.ts';

export interface GitOptions {
  /** The default suits a command that a caller is waiting on. */
  timeoutMs?: number;
  /**
   * A command that reads working files passes them through the filters in the repository's own config, which can be any
   * program. Set this where Iris only looks at a project, so that looking runs none of its code.
   */
  skipRepositoryFilters?: boolean;
}

const DEFAULT_TIMEOUT_MS = 20_000;

/** The hub may have been started from a git hook, whose variables point at another repository. */
const REPOSITORY_VARIABLES = ['DIR', 'WORK_TREE', 'INDEX_FILE', 'COMMON_DIR', 'OBJECT_DIRECTORY', 'PREFIX'];
const ENVIRONMENT = {
  ...Object.fromEntries(REPOSITORY_VARIABLES.map((name) => [`GIT_${name}`, undefined])),
  GIT_TERMINAL_PROMPT: '0',
  GIT_NO_LAZY_FETCH: '1',
};

/** The file monitor is off because a repository's own config may name any program as one. */
const GLOBAL_ARGS = ['--no-optional-locks', '-c', 'core.fsmonitor=false', '-c', 'core.quotePath=false'];

/** Variables that blank each filter setting of the repository. The user's own filters, such as git-lfs, still apply. */
async function filterOverrides(directory: Directory): Promise<Record<string, string>> {
  const listing = await tryGit(directory, ['config', '--show-scope', '--name-only', '--get-regexp', '^filter\\.']);
  const keys = (listing ?? '').split('\n').flatMap((line) => /^(?:local|worktree)\t(.+)/.exec(line)?.[1] ?? []);
  const env: Record<string, string> = { GIT_CONFIG_COUNT: String(keys.length) };
  for (const [index, key] of keys.entries()) {
    env[`GIT_CONFIG_KEY_${index}`] = key;
    env[`GIT_CONFIG_VALUE_${index}`] = '';
  }
  return env;
}

/** Returns git's stdout. When git fails, the error has its `stderr`. */
export async function git(directory: Directory, args: string[], options: GitOptions = {}): Promise<string> {
  const { timeoutMs = DEFAULT_TIMEOUT_MS, skipRepositoryFilters = false } = options;
  const overrides = skipRepositoryFilters ? await filterOverrides(directory) : {};
  const env = { ...ENVIRONMENT, ...overrides };
  return directory.disk.capture(['git', ...GLOBAL_ARGS, ...args], { cwd: directory.root, env, timeoutMs });
}

/** Whether git ran and said that there is no such thing: by a silent failure, or with one of its messages for that. */
function isNotFoundAnswer(error: unknown): boolean {
  const { stderr, killed } = error as { stderr?: string; killed?: boolean };
  if (stderr === undefined || killed || systemCode(error) !== undefined) return false;
  return stderr === '' || /not a git repository|no such remote/i.test(stderr);
}

/** For a query that git answers with a failure when there is no such thing. Returns undefined for any failure. */
export async function tryGit(directory: Directory, args: string[], options?: GitOptions): Promise<string | undefined> {
  try {
    return await git(directory, args, options);
  } catch (error) {
    // git's own words say more than the error's message, which starts with the command line.
    const cause = (error as { stderr?: string }).stderr || error;
    if (!isNotFoundAnswer(error)) logIgnored(`running git ${args[0]} in ${directory.root}`, cause);
    return undefined;
  }
}

/** The file names in the output of a command that was given `-z`. */
export const splitNames = (output: string): string[] => output.split('\0').filter(Boolean);
