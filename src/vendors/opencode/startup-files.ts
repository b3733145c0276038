// The files that opencode reads only when it starts.
import { join } from 'node:path';
import { parse } from 'jsonc-parser';
import type { LocatedProgram } from '../../agents/program.ts';
import { inFolder, inFolderAndParents, type StartupFiles, withoutTokens } from '../../agents/startup-files.ts';
import type { FileReader } from '../../base/disk.ts';
import { readTextOrEmpty } from '../../base/disk.ts';
import { isRecord } from '../../base/json.ts';
import { LIMITS } from '../../base/limits.ts';
import { recentModels, stateFolderOf } from './model.ts';

const CONFIG_NAMES = ['opencode.json', 'opencode.jsonc'];

/** opencode adds `$schema` to a config that lacks it, and creates the user's config if there is none. */
function withoutSchema(text: string): unknown {
  const config: unknown = parse(text);
  return isRecord(config) ? { ...config, $schema: undefined } : {};
}

function hasModel(configText: string): boolean {
  const config: unknown = parse(configText);
  return isRecord(config) && config.model !== undefined;
}

export function listStartupFiles(program: LocatedProgram, reader: FileReader): StartupFiles {
  const { cwd } = program.command;
  const userFolder = join(program.variable('XDG_CONFIG_HOME') ?? join(reader.home, '.config'), 'opencode');
  const dataFolder = join(program.variable('XDG_DATA_HOME') ?? join(reader.home, '.local/share'), 'opencode');
  const settingsFolders = [join(cwd, '.opencode'), userFolder];
  const configs = [
    ...inFolderAndParents(cwd, CONFIG_NAMES),
    ...settingsFolders.flatMap((folder) => inFolder(folder, CONFIG_NAMES)),
  ];
  const namesModel =
    program.team.model !== undefined ||
    configs.some((path) => hasModel(readTextOrEmpty(reader, path, LIMITS.configBytes)));
  const lastChosenModel = {
    path: join(stateFolderOf(program, reader), 'model.json'),
    relevantPart: (text: string) => recentModels(text)[0],
  };
  return {
    // It reads AGENTS.md again for each message.
    files: [],
    folders: settingsFolders.flatMap((folder) => inFolder(folder, ['agents', 'plugins', 'skills', 'tools'])),
    rewritten: [
      ...configs.map((path) => ({ path, relevantPart: withoutSchema })),
      { path: join(dataFolder, 'auth.json'), relevantPart: withoutTokens },
      ...(namesModel ? [] : [lastChosenModel]),
    ],
  };
}
