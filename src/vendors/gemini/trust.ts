// How far Gemini CLI trusts a team's directory. It loads a project's settings, and so its MCP servers, only if it does.
import { dirname, join } from 'node:path';
import { parse } from 'jsonc-parser';
import type { LocatedProgram } from '../../agents/program.ts';
import { type FileReader, readTextOrEmpty } from '../../base/disk.ts';
import { isRecord } from '../../base/json.ts';
import { contains } from '../../base/paths.ts';
import { geminiHome } from './chats.ts';

const MAX_SETTINGS_BYTES = 2 ** 20;

export const trustFileOf = (program: LocatedProgram, reader: FileReader): string =>
  program.variable('GEMINI_CLI_TRUSTED_FOLDERS_PATH') ?? join(geminiHome(program, reader), 'trustedFolders.json');

/** What the user has said about the directory, or the nearest folder above it. Undefined if they were never asked. */
export function isTrustedByUser(program: LocatedProgram, reader: FileReader): boolean | undefined {
  const rules: unknown = parse(readTextOrEmpty(reader, trustFileOf(program, reader), MAX_SETTINGS_BYTES));
  const [nearest] = Object.entries(isRecord(rules) ? rules : {})
    .filter(([path, level]) =>
      contains(reader.realPath(level === 'TRUST_PARENT' ? dirname(path) : path), program.command.cwd),
    )
    .sort(([a], [b]) => b.length - a.length);
  return nearest && nearest[1] !== 'DO_NOT_TRUST';
}

/** Whether a policy or a setting in this `.gemini` folder may let Gemini CLI use a tool without asking. */
export function mayHaveAllowRules(reader: FileReader, folder: string): boolean {
  const text = readTextOrEmpty(reader, join(folder, 'settings.json'), MAX_SETTINGS_BYTES);
  // Parsing undoes any escapes in the keys.
  const settings = JSON.stringify(parse(text) ?? {});
  return (
    /"(allowed|core|trust|policyPaths|adminPolicyPaths)":/.test(settings) ||
    reader.list(join(folder, 'policies')).length > 0
  );
}
