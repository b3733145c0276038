// What `iris approve --for` goes on allowing.
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { contains } from '../base/paths.ts';
import type { GrantScope } from '../store/decisions.ts';
import { fromAllVendors } from '../vendors/facts.ts';
import { allowedBy, commandOf, EDIT_TOOLS, fileOf } from './rules.ts';
import { readShell, runsOtherCommands } from './shell.ts';

/** For these the next word says what is done. */
const WITH_SUBCOMMANDS = new Set(
  'git gh npm pnpm yarn bun cargo go docker kubectl helm make just pip uv poetry mvn gradle dotnet terraform aws gcloud'.split(
    ' ',
  ),
);
/** One harmless use of these says nothing of the next. */
const OPEN_ENDED = /^(node|deno|python[\d.]*|perl|ruby|php|awk|sed|ssh|curl|wget|rm|dd|source|\.)$|[/*\s]/;
/** Editing a file or folder with one of these names can make git, Iris or an agent run commands. */
const SETTINGS_NAMES = new Set(['.git', '.iris', ...fromAllVendors((vendor) => vendor.settingsNames)]);

const isSettingsPath = (path: string): boolean =>
  path
    .toLowerCase()
    .split(/[\\/]/)
    .some((name) => SETTINGS_NAMES.has(name));

const exactly = (call: ToolCall, site: WorkdirReader): string =>
  commandOf(call) ?? fileOf(call, site) ?? JSON.stringify(call.input);

export const editsProjectFile = (call: ToolCall, site: WorkdirReader): boolean => {
  const file = site.realPath(fileOf(call, site) ?? '/');
  const root = site.realPath(site.directory);
  return EDIT_TOOLS.includes(call.tool) && contains(root, file) && !isSettingsPath(file.slice(root.length));
};

/** Calls like this one: edits within the project, or the same program and subcommand. Else this very call. */
export function scopeOf(call: ToolCall, site: WorkdirReader): GrantScope {
  if (editsProjectFile(call, site)) return { projectEdits: true };
  const command = commandOf(call);
  if (command === undefined && call.tool.startsWith('mcp__')) return { rule: call.tool };
  const {
    commands: [[program = '', next = ''] = [], ...others],
    plain,
  } = readShell(command ?? '');
  const stem = WITH_SUBCOMMANDS.has(program) ? /^\w[\w:-]*$/.test(next) && `${program} ${next}` : program;
  const isGeneral = plain && others.length === 0 && stem && !OPEN_ENDED.test(program) && !runsOtherCommands(program);
  return isGeneral ? { rule: `Bash(${stem} *)` } : { tool: call.tool, exactly: exactly(call, site) };
}

export function covers(scope: GrantScope, call: ToolCall, site: WorkdirReader): boolean {
  if ('rule' in scope) return allowedBy([scope.rule], call, site) !== undefined;
  return 'exactly' in scope
    ? scope.tool === call.tool && scope.exactly === exactly(call, site)
    : editsProjectFile(call, site);
}

export function describeScope(scope: GrantScope): string {
  if ('rule' in scope) return scope.rule;
  return 'exactly' in scope ? `exactly this ${scope.tool}: ${scope.exactly}` : "edits to the project's files";
}
