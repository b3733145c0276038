// Iris can enforce rules on some agents only by making them ask about every call. This file picks out the calls that an
// agent would not normally ask about, which are allowed without a request.
import { basename, resolve } from 'node:path';
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { contains, expandHome } from '../base/paths.ts';
import { editsProjectFile } from './grants.ts';
import { isReadOnly, type Policy } from './policy.ts';
import { isReadOnlyCall } from './read-only.ts';
import { commandOf, fileOf, findAllowingRule } from './rules.ts';
import { parseShell } from './shell.ts';

/** `.env` and its variants, except for templates such as `.env.example`. */
export const SECRET_FILE_NAME = /^\.env(?!\.(example|sample|template)$)(\W.*)?$/;

/** A path such as `~alice`, which `expandHome` does not resolve. */
const OTHER_USERS_HOME = /^~[^/]/;
const GLOB_CHARACTER = /[*?[]/;

/** Whether the path is inside the project and is not a file of secrets, also after following symbolic links. */
function isFreelyReadable(path: string, reader: WorkdirReader): boolean {
  const realPath = reader.realPath(path);
  if (!contains(reader.realPath(reader.directory), realPath)) return false;
  return !SECRET_FILE_NAME.test(basename(path)) && !SECRET_FILE_NAME.test(basename(realPath));
}

/** Any argument may be a path, and an option may hold one as its value: `-fpath` or `--file=path`. */
function possiblePathsIn(arg: string): string[] {
  if (!arg.startsWith('-')) return [arg];
  const afterShortOption = arg.slice('-f'.length);
  const afterEqualsSign = arg.replace(/^[^=]*=/, '');
  return [afterShortOption, afterEqualsSign];
}

function isSafeArgument(arg: string, cwd: string, reader: WorkdirReader): boolean {
  if (OTHER_USERS_HOME.test(arg)) return false;
  const path = resolve(cwd, expandHome(arg, reader.home));
  // An argument that names no file and is not a glob, such as the search text `/api/users`, is not a path.
  if (!reader.stat(path) && !GLOB_CHARACTER.test(arg)) return true;
  return isFreelyReadable(path, reader);
}

function touchesOnlyProjectFiles(command: string, initialCwd: string, reader: WorkdirReader): boolean {
  let cwd = initialCwd;
  for (const [program, ...args] of parseShell(command).commands) {
    for (const arg of args.flatMap(possiblePathsIn)) {
      if (!isSafeArgument(arg, cwd, reader)) return false;
    }
    if (program !== 'cd') continue;
    const [target] = args;
    // A bare `cd`, `cd -` or a `cd` with options could lead anywhere.
    if (!target || target.startsWith('-')) return false;
    cwd = resolve(cwd, expandHome(target, reader.home));
  }
  return true;
}

export function isImplicitlyAllowed(policy: Policy, call: ToolCall, reader: WorkdirReader): boolean {
  const { team } = policy;
  const mode = isReadOnly(policy) ? undefined : team.permissionMode;
  if (mode === 'bypass') return true;
  if (mode === 'acceptEdits' && editsProjectFile(call, reader)) return true;
  if (!isReadOnlyCall(call, reader)) return false;

  const command = commandOf(call);
  if (command !== undefined) {
    const cwd = String(call.input.cwd ?? reader.realPath(reader.directory));
    return touchesOnlyProjectFiles(command, cwd, reader);
  }
  // `allowedTools` is applied to commands later, by `evaluate`. Here it lets a reading tool go outside the project.
  if (findAllowingRule(team.allowedTools, call, reader)) return true;
  const file = fileOf(call, reader);
  if (file) return isFreelyReadable(file, reader);
  // WebFetch and WebSearch change nothing here, but they send data off the machine.
  return !call.tool.startsWith('Web');
}
