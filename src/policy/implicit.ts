// Some agents can be screened only by having them ask about every call. This is what they need not have asked.

import { basename, resolve } from 'node:path';
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { contains, expandHome } from '../base/paths.ts';
import { editsProjectFile } from './grants.ts';
import type { Policy } from './policy.ts';
import { isReadOnly } from './policy.ts';
import { onlyReads } from './read-only.ts';
import { allowedBy, commandOf, fileOf } from './rules.ts';
import { readShell } from './shell.ts';

export const SECRETS = /^\.env(?!\.(example|sample|template)$)(\W.*)?$/;

function isOpenToRead(path: string, site: WorkdirReader): boolean {
  const real = site.realPath(path);
  return contains(site.realPath(site.directory), real) && ![path, real].some((file) => SECRETS.test(basename(file)));
}

/** Any word may be a path, or hold one as an option's value. One that leads nowhere, such as `/api/users`, is just a word. */
function namesOnlyProjectFiles(command: string, start: string, site: WorkdirReader): boolean {
  let folder = start;
  for (const [program, ...args] of readShell(command).commands) {
    const words = args.flatMap((arg) => (arg.startsWith('-') ? [arg.slice(2), arg.replace(/^[^=]*=/, '')] : arg));
    for (const word of words) {
      const path = resolve(folder, expandHome(word, site.home));
      if (/^~[^/]/.test(word) || ((site.stat(path) || /[*?[]/.test(word)) && !isOpenToRead(path, site))) return false;
    }
    if (program !== 'cd') continue;
    if (!args[0] || args[0].startsWith('-')) return false;
    folder = resolve(folder, expandHome(args[0], site.home));
  }
  return true;
}

export function isImplicitlyAllowed(policy: Policy, call: ToolCall, site: WorkdirReader): boolean {
  const { team } = policy;
  const mode = isReadOnly(policy) ? undefined : team.permissionMode;
  if (mode === 'bypass' || (mode === 'acceptEdits' && editsProjectFile(call, site))) return true;
  if (!onlyReads(call)) return false;
  const command = commandOf(call);
  const file = fileOf(call, site);
  if (command !== undefined) {
    return namesOnlyProjectFiles(command, String(call.input.cwd ?? site.realPath(site.directory)), site);
  }
  if (allowedBy(team.allowedTools, call, site)) return true;
  return file ? isOpenToRead(file, site) : !call.tool.startsWith('Web');
}
