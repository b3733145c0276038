// What can be learnt of a team's directory without starting its agent.
import { execFile } from 'node:child_process';
import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { LIMITS } from '../base/limits.ts';
import { contains } from '../base/paths.ts';
import { clip } from '../base/text.ts';

export interface GitState {
  branch?: string;
  commit?: string;
  changedFiles: number;
}

export interface Project {
  git?: GitState;
  instructions?: string;
  readme?: string;
}

async function gitState(cwd: string): Promise<GitState> {
  // A repository's own config may name a program as its file monitor.
  const args = ['--no-optional-locks', '-c', 'core.fsmonitor=false', 'status', '--porcelain=v2', '--branch'];
  const { stdout } = await promisify(execFile)('git', args, {
    cwd,
    timeout: 5000,
    maxBuffer: 2 ** 24,
    windowsHide: true,
  });
  return {
    branch: /^# branch\.head (.+)$/m.exec(stdout)?.[1],
    commit: /^# branch\.oid ([\da-f]{7})/m.exec(stdout)?.[1],
    changedFiles: stdout.match(/^[^#\n]/gm)?.length ?? 0,
  };
}

async function topOf(directory: string, names: RegExp, lines: number): Promise<string | undefined> {
  const name = (await readdir(directory)).sort().findLast((entry) => names.test(entry));
  if (!name) return undefined;
  const file = await realpath(join(directory, name));
  const stats = await stat(file);
  // A cloned repository's README may be a link to any file of the user's.
  if (!contains(await realpath(directory), file) || !stats.isFile() || stats.size > LIMITS.configBytes)
    return undefined;
  return clip((await readFile(file, 'utf8')).trim().split(/\r?\n/, lines).join('\n'), lines * 200);
}

export async function describeProject(directory: string, lines: number): Promise<Project> {
  const absent = (): undefined => undefined;
  const [git, instructions, readme] = await Promise.all([
    gitState(directory).catch(absent),
    topOf(directory, /^(CLAUDE|AGENTS)\.md$/, lines).catch(absent),
    topOf(directory, /^readme(\.(md|rst|txt))?$/i, lines).catch(absent),
  ]);
  return { git, instructions, readme };
}
