// The files that Gemini CLI reads only when it starts.
import { join } from 'node:path';
import type { LocatedProgram } from '../../agents/program.ts';
import { inFolder, inFolderAndParents, type StartupFiles, withImports } from '../../agents/startup-files.ts';
import { type FileReader, readTextOrEmpty } from '../../base/disk.ts';
import { parseRecord } from '../../base/json.ts';

import { geminiHome } from './chats.ts';

const MAX_SETTINGS_BYTES = 2 ** 20;

/** The project's folder of settings, and the user's. */
const settingsFolders = (program: LocatedProgram, reader: FileReader): string[] => [
  join(program.command.cwd, '.gemini'),
  geminiHome(program, reader),
];

export function listStartupFiles(program: LocatedProgram, reader: FileReader): StartupFiles {
  const { cwd } = program.command;
  const userFolder = geminiHome(program, reader);
  const folders = settingsFolders(program, reader);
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
    ],
    folders: folders.flatMap((folder) => inFolder(folder, ['policies', 'skills'])),
    rewritten: [{ path: join(userFolder, 'google_accounts.json'), relevantPart: (text) => parseRecord(text)?.active }],
  };
}

/** Whether a policy or a setting may let Gemini CLI use a tool without asking. */
export function mayHaveAllowRules(program: LocatedProgram, reader: FileReader): boolean {
  return settingsFolders(program, reader).some((folder) => {
    const settings = readTextOrEmpty(reader, join(folder, 'settings.json'), MAX_SETTINGS_BYTES);
    return /"(allowed|core|trust)"\s*:/.test(settings) || reader.list(join(folder, 'policies')).length > 0;
  });
}
