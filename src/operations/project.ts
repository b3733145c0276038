// What can be learnt of a team's directory without starting its agent.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { clip } from '../base/text.ts';
import { INSTRUCTIONS, README } from '../projects/description.ts';
import { ProjectFiles } from '../projects/files.ts';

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

function topOf(files: ProjectFiles, names: RegExp, lines: number): string {
  const name = files.matching(names).findLast((entry) => entry !== 'GEMINI.md') ?? files.matching(names)[0];
  return clip((name ? files.text(name) : '').trim().split('\n', lines).join('\n'), lines * 200);
}

export async function describeProject(directory: string, lines: number): Promise<Project> {
  const git = await gitState(directory).catch(() => undefined);
  const files = new ProjectFiles(directory);
  return { git, instructions: topOf(files, INSTRUCTIONS, lines), readme: topOf(files, README, lines) };
}
