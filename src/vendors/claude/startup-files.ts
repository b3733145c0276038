// The files that Claude Code reads only when it starts.
import { join } from 'node:path';
import type { LocatedProgram } from '../../agents/program.ts';
import { inFolder, inFolderAndParents, type StartupFiles, withImports } from '../../agents/startup-files.ts';
import type { FileReader } from '../../base/disk.ts';
import { isRecord, parseRecord } from '../../base/json.ts';
import { contains } from '../../base/paths.ts';

/** The settings folder of the user that the agent runs as. */
export const claudeHome = (program: LocatedProgram, reader: FileReader): string =>
  program.variable('CLAUDE_CONFIG_DIR') ?? join(reader.home, '.claude');

const SERVER_KEYS = ['mcpServers', 'disabledMcpServers', 'enabledMcpjsonServers', 'disabledMcpjsonServers'];

const recordOf = (value: unknown): Record<string, unknown> => (isRecord(value) ? value : {});

/** The servers of one scope. An empty list is the same as none, because Claude Code adds those by itself. */
function serversIn(scope: Record<string, unknown>): unknown[] {
  return SERVER_KEYS.flatMap((key) => Object.entries(scope[key] ?? {}).map((entry) => [key, entry]));
}

/** `.claude.json` holds the account and the servers that `claude mcp add` adds, among much that changes all the time. */
function accountAndServers(text: string, cwd: string): unknown {
  const state = parseRecord(text) ?? {};
  const { accountUuid, organizationUuid } = recordOf(state.oauthAccount);
  const projects = Object.entries(recordOf(state.projects)).filter(([path]) => contains(path, cwd));
  const scopes = [state, ...projects.map(([, project]) => recordOf(project))];
  return [accountUuid, organizationUuid, state.primaryApiKey, scopes.flatMap(serversIn)];
}

function withSubfolders(reader: FileReader, folder: string): string[] {
  const subfolders = inFolder(folder, reader.list(folder)).filter((path) => reader.stat(path)?.kind === 'directory');
  return [folder, ...subfolders];
}

export function listStartupFiles(program: LocatedProgram, reader: FileReader): StartupFiles {
  const { cwd } = program.command;
  const userFolder = claudeHome(program, reader);
  const projectFolder = join(cwd, '.claude');
  const instructions = [
    ...inFolderAndParents(cwd, ['CLAUDE.md', 'CLAUDE.local.md']),
    ...inFolder(cwd, ['.claude/CLAUDE.md', 'AGENTS.md']),
    join(userFolder, 'CLAUDE.md'),
  ];
  const stateFile = join(program.variable('CLAUDE_CONFIG_DIR') ?? reader.home, '.claude.json');
  return {
    files: [
      ...withImports(reader, instructions),
      ...inFolderAndParents(cwd, ['.mcp.json']),
      ...inFolder(projectFolder, ['settings.json', 'settings.local.json']),
      join(userFolder, 'settings.json'),
    ],
    folders: [projectFolder, userFolder]
      .flatMap((folder) => inFolder(folder, ['rules', 'agents']))
      .flatMap((folder) => withSubfolders(reader, folder)),
    rewritten: [{ path: stateFile, relevantPart: (text) => accountAndServers(text, cwd) }],
  };
}
