import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const TIMEOUT_MS = 20_000;
const MAX_BYTES = 2 ** 26;

/** The hub may have been started from a git hook, whose variables name another repository. */
const LOCATING = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY|PREFIX)$/;

/** A repository's own config may name a program as its file monitor. */
const QUIET = ['--no-optional-locks', '-c', 'core.fsmonitor=false', '-c', 'core.quotePath=false'];

/** For a command that does not look into the working tree's files. Throws when git fails. */
export async function git(cwd: string, args: string[], settings: Record<string, string> = {}): Promise<string> {
  const own = Object.entries(process.env).filter(([name]) => !LOCATING.test(name));
  const env = { ...Object.fromEntries(own), GIT_TERMINAL_PROMPT: '0', GIT_NO_LAZY_FETCH: '1', ...settings };
  const options = { cwd, env, timeout: TIMEOUT_MS, maxBuffer: MAX_BYTES, windowsHide: true };
  return (await promisify(execFile)('git', [...QUIET, ...args], options)).stdout;
}

/** For a command that does. Git would pass those files through programs that the repository names. */
export async function gitOnFiles(cwd: string, args: string[]): Promise<string> {
  const listed = await git(cwd, ['config', '--show-scope', '--name-only', '--get-regexp', '^filter\\.']).catch(
    () => '',
  );
  const keys = listed.split('\n').flatMap((line) => /^(?:local|worktree)\t(.+)/.exec(line)?.[1] ?? []);
  const blanks = keys.flatMap((key, index) => [
    [`GIT_CONFIG_KEY_${index}`, key],
    [`GIT_CONFIG_VALUE_${index}`, ''],
  ]);
  return git(cwd, args, { GIT_CONFIG_COUNT: String(keys.length), ...Object.fromEntries(blanks) });
}

export const namesIn = (listing: string): string[] => listing.split('\0').filter(Boolean);
