// The scope of a grant: which later calls `iris approve --for` allows, along with the call that was approved.
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { contains } from '../base/paths.ts';
import type { GrantScope } from '../store/decisions.ts';
import { fromAllVendors } from '../vendors/facts.ts';
import { commandOf, EDIT_TOOLS, fileOf, findAllowingRule } from './rules.ts';
import { parseShell } from './shell.ts';
import { runsOtherCommands } from './wrappers.ts';

/** Programs whose first argument says what they do, so a grant covers only that subcommand. */
const PROGRAMS_WITH_SUBCOMMANDS = new Set([
  'git',
  'gh',
  'npm',
  'pnpm',
  'yarn',
  'bun',
  'cargo',
  'go',
  'docker',
  'kubectl',
  'helm',
  'make',
  'just',
  'pip',
  'uv',
  'poetry',
  'mvn',
  'gradle',
  'dotnet',
  'terraform',
  'aws',
  'gcloud',
]);
const SUBCOMMAND = /^\w[\w:-]*$/;
/** Programs for which one harmless use says nothing about the next. Also any name with a slash, a `*` or a space. */
const OPEN_ENDED_PROGRAM = /^(node|deno|python[\d.]*|perl|ruby|php|awk|sed|ssh|curl|wget|rm|dd|source|\.)$|[/*\s]/;
const GIT_HOOK_NAMES = ['.husky', '.githooks', '.pre-commit-config.yaml', 'lefthook.yml'];
/** Editing a file or folder with one of these names can make git, direnv, an editor, Iris or an agent run commands. */
const SETTINGS_NAMES = new Set([
  ...['.git', '.iris', '.envrc', '.vscode', '.idea'],
  ...GIT_HOOK_NAMES,
  ...fromAllVendors((vendor) => vendor.settingsNames),
]);

function isSettingsPath(path: string): boolean {
  const segments = path.toLowerCase().split(/[\\/]/);
  return segments.some((name) => SETTINGS_NAMES.has(name));
}

/** What a later call of the same tool must share with this one to count as the same call. */
function exactMatchKey(call: ToolCall, reader: WorkdirReader): string {
  return commandOf(call) ?? fileOf(call, reader) ?? JSON.stringify(call.input);
}

/** Whether the call edits a file inside the project, other than a settings file. */
export function editsProjectFile(call: ToolCall, reader: WorkdirReader): boolean {
  const file = reader.realPath(fileOf(call, reader) ?? '/');
  const root = reader.realPath(reader.directory);
  return EDIT_TOOLS.includes(call.tool) && contains(root, file) && !isSettingsPath(file.slice(root.length));
}

/** The program, with its subcommand if it takes one. Undefined when it is not safe to allow similar commands. */
function grantablePrefix(command: string): string | undefined {
  const { commands, isPlain } = parseShell(command);
  if (!isPlain || commands.length > 1) return undefined;
  const [program = '', subcommand = ''] = commands[0] ?? [];
  if (OPEN_ENDED_PROGRAM.test(program) || runsOtherCommands(program)) return undefined;
  if (!PROGRAMS_WITH_SUBCOMMANDS.has(program)) return program;
  return SUBCOMMAND.test(subcommand) ? `${program} ${subcommand}` : undefined;
}

/**
 * The scope that covers similar calls: edits within the project, the same MCP tool, or the same program and subcommand.
 * For any other call, the scope covers only that exact call.
 */
export function grantScopeOf(call: ToolCall, reader: WorkdirReader): GrantScope {
  if (editsProjectFile(call, reader)) return { projectEdits: true };
  const command = commandOf(call);
  if (command === undefined && call.tool.startsWith('mcp__')) return { rule: call.tool };
  const prefix = grantablePrefix(command ?? '');
  if (prefix) return { rule: `Bash(${prefix} *)` };
  return exactScopeOf(call, reader);
}

export function exactScopeOf(call: ToolCall, reader: WorkdirReader): GrantScope {
  return { tool: call.tool, exactly: exactMatchKey(call, reader) };
}

export function scopeCovers(scope: GrantScope, call: ToolCall, reader: WorkdirReader): boolean {
  if ('rule' in scope) return findAllowingRule([scope.rule], call, reader) !== undefined;
  if ('exactly' in scope) return scope.tool === call.tool && scope.exactly === exactMatchKey(call, reader);
  return editsProjectFile(call, reader);
}

export function describeScope(scope: GrantScope): string {
  if ('rule' in scope) return scope.rule;
  if ('exactly' in scope) return `exactly this ${scope.tool}: ${scope.exactly}`;
  return "edits to the project's files";
}
