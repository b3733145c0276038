// The files that Gemini CLI reads only when it starts.
import { join } from 'node:path';
import type { LocatedProgram } from '../../agents/program.ts';
import { inFolder, inFolderAndParents, type StartupFiles, withImports } from '../../agents/startup-files.ts';
import type { FileReader } from '../../base/disk.ts';
import { parseRecord } from '../../base/json.ts';

import { geminiHome } from './chats.ts';
import { trustFileOf } from './trust.ts';

export function listStartupFiles(program: LocatedProgram, reader: FileReader): StartupFiles {
  const { cwd } = program.command;
  const userFolder = geminiHome(program, reader);
  const folders = [join(cwd, '.gemini'), userFolder];
  const instructions = [
    ...inFolderAndParents(cwd, ['GEMINI.md']),
    join(cwd, 'AGENTS.md'),
    join(userFolder, 'GEMINI.md'),
  ];
  return {
    files: [
      ...withImports(reader, instructions),
      ...folders.flatMap((folder) => inFolder(folder, ['settings.json', '.env'])),
      join(cwd, '.env'),
      trustFileOf(program, reader),
    ],
    folders: folders.flatMap((folder) => inFolder(folder, ['policies', 'skills'])),
    rewritten: [{ path: join(userFolder, 'google_accounts.json'), relevantPart: (text) => parseRecord(text)?.active }],
  };
}
