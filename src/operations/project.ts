// What can be learnt of a team's directory without starting its agent.

import { clip } from '../base/text.ts';
import { INSTRUCTIONS, README } from '../projects/description.ts';
import { ProjectFiles } from '../projects/files.ts';
import { gitOnFiles, type Tree } from '../projects/git.ts';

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

async function gitState(tree: Tree): Promise<GitState> {
  const stdout = await gitOnFiles(tree, ['status', '--porcelain=v2', '--branch', '--ignore-submodules=dirty']);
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

export async function describeProject(tree: Tree, lines: number): Promise<Project> {
  const git = await gitState(tree).catch(() => undefined);
  return tree.disk.look((view) => {
    const files = new ProjectFiles(tree.root, view);
    return { git, instructions: topOf(files, INSTRUCTIONS, lines), readme: topOf(files, README, lines) };
  });
}
