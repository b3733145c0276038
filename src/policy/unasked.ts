// Some agents can be screened only by having them ask about every call. This is what they need not have asked.
import { existsSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { ToolCall } from '../agents/agent.ts';
import { contains, expandHome, realPath } from '../base/paths.ts';
import { editsProjectFile } from './grants.ts';
import type { Policy } from './policy.ts';
import { onlyReads } from './read-only.ts';
import { allowedBy, commandOf, fileOf } from './rules.ts';
import { readShell } from './shell.ts';

export const SECRETS = /^\.env(?!\.(example|sample|template)$)(\W.*)?$/;

function isOpenToRead(path: string, root: string): boolean {
  const real = realPath(path);
  return contains(root, real) && ![path, real].some((file) => SECRETS.test(basename(file)));
}

/** Any word may be a path, or hold one as an option's value. One that leads nowhere, such as `/api/users`, is just a word. */
function namesOnlyProjectFiles(command: string, start: string, root: string): boolean {
  let folder = start;
  for (const [program, ...args] of readShell(command).commands) {
    const words = args.flatMap((arg) => (arg.startsWith('-') ? [arg.slice(2), arg.replace(/^[^=]*=/, '')] : arg));
    for (const word of words) {
      const path = resolve(folder, expandHome(word));
      if (/^~[^/]/.test(word) || ((existsSync(path) || /[*?[]/.test(word)) && !isOpenToRead(path, root))) return false;
    }
    if (program !== 'cd') continue;
    if (!args[0] || args[0].startsWith('-')) return false;
    folder = resolve(folder, expandHome(args[0]));
  }
  return true;
}

export function needsNoAsking({ team, readOnlyFor }: Policy, call: ToolCall): boolean {
  const mode = readOnlyFor ? undefined : team.permissionMode;
  if (mode === 'bypass' || (mode === 'acceptEdits' && editsProjectFile(call, team.path))) return true;
  if (!onlyReads(call)) return false;
  const [command, file, root] = [commandOf(call), fileOf(call, team.path), realPath(team.path)];
  if (command !== undefined) return namesOnlyProjectFiles(command, String(call.input.cwd ?? root), root);
  if (allowedBy(team.allowedTools, call, team.path)) return true;
  return file ? isOpenToRead(file, root) : !call.tool.startsWith('Web');
}
