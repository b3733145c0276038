// What can be shown of a team's directory without starting its agent.
import type { Directory } from '../base/disk.ts';
import { clip } from '../base/text.ts';
import { type GitStatus, gitStatus } from '../git/repository.ts';
import { INSTRUCTION_FILES, README_NAME } from '../projects/description.ts';
import { ProjectFiles } from '../projects/files.ts';

export interface Project {
  git?: GitStatus;
  instructions?: string;
  readme?: string;
}

const MAX_AVERAGE_LINE_CHARS = 200;

function readFirstLines(files: ProjectFiles, name: string | undefined, lines: number): string {
  const text = name ? files.text(name) : '';
  return clip(text.trim().split('\n', lines).join('\n'), lines * MAX_AVERAGE_LINE_CHARS);
}

/** Returns the git status, and the first `lines` lines of the agent's instructions and of the README. */
export async function describeProject(directory: Directory, lines: number): Promise<Project> {
  const git = await gitStatus(directory);
  return directory.disk.read((reader) => {
    const files = new ProjectFiles(directory.root, reader);
    const instructions = INSTRUCTION_FILES.find((name) => files.names.includes(name));
    const readme = files.matching(README_NAME).at(-1);
    return {
      git,
      instructions: readFirstLines(files, instructions, lines),
      readme: readFirstLines(files, readme, lines),
    };
  });
}
