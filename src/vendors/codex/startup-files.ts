// The files that Codex reads only when it starts.
import { join } from 'node:path';
import type { LocatedProgram } from '../../agents/program.ts';
import { inFolder, inFolderAndParents, type StartupFiles, withoutTokens } from '../../agents/startup-files.ts';
import type { FileReader } from '../../base/disk.ts';

const INSTRUCTIONS = ['AGENTS.md', 'AGENTS.override.md'];

/** The settings folder of the user that the agent runs as. */
export const codexHome = (program: LocatedProgram, reader: FileReader): string =>
  program.variable('CODEX_HOME') ?? join(reader.home, '.codex');

export function listStartupFiles(program: LocatedProgram, reader: FileReader): StartupFiles {
  const { cwd } = program.command;
  const userFolder = codexHome(program, reader);
  return {
    files: [
      ...inFolderAndParents(cwd, [...INSTRUCTIONS, '.codex/config.toml']),
      ...inFolder(userFolder, [...INSTRUCTIONS, 'config.toml', '.env']),
    ],
    folders: [join(cwd, '.codex/rules'), join(userFolder, 'rules')],
    rewritten: [{ path: join(userFolder, 'auth.json'), relevantPart: withoutTokens }],
  };
}
