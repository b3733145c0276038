// Matches tool calls against rules such as `Edit`, `Bash(npm test*)`, `Read(secrets/**)` and `list_teams`. When a match
// is uncertain, a rule that allows does not apply, and a rule that restricts does.
import { basename, resolve } from 'node:path';
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { expandHome } from '../base/paths.ts';
import { allowsFile, type FileSet, restrictedFiles } from './path-patterns.ts';
import { pathsInCommand, pathsInWindowsScript } from './reads/named-paths.ts';
import { parseShell } from './shell.ts';
import { matchesWildcard } from './wildcard.ts';
import { windowsCommands } from './windows-shell.ts';
import { possibleCommands, programName } from './wrappers.ts';

export const IRIS_PREFIX = 'mcp__iris__';
export const EDIT_TOOLS = ['Edit', 'Write', 'MultiEdit', 'NotebookEdit'];

const DOMAIN_PREFIX = 'domain:';
/** `Name` or `Name(pattern)`. */
const RULE_SYNTAX = /^([^(]*)(?:\((.*)\))?$/s;
/** A `Read` rule for particular paths, unlike `Read`, `Read(*)` and `Read(**)`. */
const READ_PATH_RULE = /^Read\((?!\*+\))/;

interface Rule {
  text: string;
  /** The text in the parentheses. Undefined when the rule covers every call of its tool. */
  pattern?: string;
}

/** A second `__` after the prefix is rejected, because it would mean a tool of another server, such as `iris__x`. */
export const isIrisTool = (tool: string): boolean => /^mcp__iris__[a-z]+(_[a-z]+)*$/.test(tool);

/** The command of a shell call. Undefined for any other call. */
export const commandOf = ({ tool, input }: ToolCall): string | undefined =>
  tool === 'Bash' && typeof input.command === 'string' ? input.command : undefined;

/** The script of a call to `PowerShell`, which is Claude Code's shell on Windows. Undefined for any other call. */
export const powerShellScriptOf = ({ tool, input }: ToolCall): string | undefined =>
  tool === 'PowerShell' ? String(input.command) : undefined;

/** The folder in which a shell call starts. */
export const cwdOf = ({ input }: ToolCall, reader: WorkdirReader): string =>
  resolve(reader.directory, String(input.cwd ?? ''));

/** The absolute path in a call's path argument, if it has one. */
export function fileOf({ input }: ToolCall, reader: WorkdirReader): string | undefined {
  const path = input.file_path ?? input.notebook_path ?? input.path;
  return typeof path === 'string' ? resolve(reader.directory, expandHome(path, reader.home)) : undefined;
}

function matchesToolName(ruleName: string, tool: string): boolean {
  if (ruleName === 'Edit') return EDIT_TOOLS.includes(tool);
  // `mcp__server` covers every tool of that server.
  if (ruleName.startsWith('mcp__') && tool.startsWith(`${ruleName}__`)) return true;
  if (matchesWildcard(ruleName.toLowerCase(), tool.toLowerCase())) return true;
  // Iris's own tools may be named without their prefix.
  return tool.startsWith(IRIS_PREFIX) && matchesWildcard(ruleName, tool.slice(IRIS_PREFIX.length));
}

/** Parses the rules, and keeps those that name one of the tools. */
function rulesForTools(rules: string[], tools: string[]): Rule[] {
  return rules.flatMap((text) => {
    const [, name = '', pattern] = RULE_SYNTAX.exec(text.trim()) ?? [];
    if (!tools.some((tool) => matchesToolName(name.trim(), tool))) return [];
    return { text, pattern: pattern === '*' ? undefined : pattern };
  });
}

/** The text of the first rule that has no pattern, or whose pattern matches. */
function findMatchingRule(rules: Rule[], matches: (pattern: string) => boolean): string | undefined {
  return rules.find(({ pattern }) => pattern === undefined || matches(pattern))?.text;
}

/** `git push *`, and its older spelling `git push:*`, also match a bare `git push`. */
function matchesCommand(pattern: string, commandLine: string): boolean {
  const prefix = /^(.*)[ :]\*$/s.exec(pattern)?.[1];
  if (prefix === undefined) return matchesWildcard(pattern, commandLine);
  return matchesWildcard(prefix, commandLine) || matchesWildcard(`${prefix} *`, commandLine);
}

/** For a call with no command or file: matches its URL's domain, or the team that it names, or its summary. */
function matchesOtherArgument(pattern: string, { input, summary }: ToolCall): boolean {
  if (pattern.startsWith(DOMAIN_PREFIX)) {
    if (typeof input.url !== 'string' || !URL.canParse(input.url)) return false;
    return matchesWildcard(pattern.slice(DOMAIN_PREFIX.length), new URL(input.url).hostname);
  }
  const argument = String(input.toTeam ?? input.team ?? summary);
  return matchesWildcard(pattern.toLowerCase(), argument.toLowerCase());
}

/** Unless a rule covers the command as a whole, the command must be plain and each of its parts needs a rule. */
function findRulesAllowingCommand(candidates: Rule[], command: string): string | undefined {
  if (candidates.length === 0) return undefined;
  const wholeCommandRule = findMatchingRule(candidates, (pattern) => pattern === command);
  if (wholeCommandRule) return wholeCommandRule;
  const { commands, isPlain } = parseShell(command);
  const ruleForEachPart = commands.map((words) =>
    findMatchingRule(candidates, (pattern) => matchesCommand(pattern, words.join(' '))),
  );
  if (!isPlain || !ruleForEachPart.every(Boolean)) return undefined;
  return [...new Set(ruleForEachPart)].join(', ');
}

/** Returns the rule that allows everything the call does. If a command needs several, they are joined by commas. */
export function findAllowingRule(rules: string[], call: ToolCall, reader: WorkdirReader): string | undefined {
  const candidates = rulesForTools(rules, [call.tool]);
  const command = commandOf(call);
  if (command !== undefined) return findRulesAllowingCommand(candidates, command);
  const file = fileOf(call, reader);
  if (file) return findMatchingRule(candidates, (pattern) => allowsFile(pattern, file, reader));
  return findMatchingRule(candidates, (pattern) => matchesOtherArgument(pattern, call));
}

/** `commands` is undefined when there is no telling what the script runs, and then every rule applies. */
function findRuleAgainstScript(
  candidates: Rule[],
  script: string,
  commands: string[][] | undefined,
): string | undefined {
  if (!commands) return candidates[0]?.text;
  const lines = commands.flatMap(([program = '', ...args]) => {
    const spellings = new Set([program, basename(program), programName(program)]);
    return [...spellings].map((spelling) => [spelling, ...args].join(' '));
  });
  const allLines = [script, ...lines];
  return findMatchingRule(candidates, (pattern) => {
    const withLowerCaseProgram = pattern.replace(/^\S+/, (program) => program.toLowerCase());
    return allLines.some((line) => matchesCommand(pattern, line) || matchesCommand(withLowerCaseProgram, line));
  });
}

function findRuleAgainstFiles(candidates: Rule[], files: string[], reader: WorkdirReader): string | undefined {
  if (files.length === 0) return undefined;
  return findMatchingRule(candidates, (pattern) => {
    const restricted = restrictedFiles([pattern], reader);
    return files.some((file) => restricted.has(file) || restricted.has(reader.realPath(file)));
  });
}

/** Returns the first of the rules for the call's own tool that restricts it. */
function findDirectRestriction(rules: string[], call: ToolCall, reader: WorkdirReader): string | undefined {
  const script = powerShellScriptOf(call);
  const candidates = rulesForTools(rules, script === undefined ? [call.tool] : [call.tool, 'Bash']);
  if (candidates.length === 0) return undefined;
  if (script !== undefined) return findRuleAgainstScript(candidates, script, windowsCommands(script));

  const command = commandOf(call);
  if (command !== undefined) return findRuleAgainstScript(candidates, command, possibleCommands(command));
  const file = fileOf(call, reader);
  if (file) return findRuleAgainstFiles(candidates, [file], reader);
  return findMatchingRule(candidates, (pattern) => matchesOtherArgument(pattern, call));
}

/** The absolute paths that a search or a command names. Every argument of a command counts as a path. */
export function pathsNamedBy(call: ToolCall, reader: WorkdirReader): string[] {
  if (call.tool === 'Grep') return [fileOf(call, reader) ?? reader.directory];
  const script = powerShellScriptOf(call);
  if (script !== undefined) return pathsInWindowsScript(script, cwdOf(call, reader), reader);
  const command = commandOf(call);
  return command === undefined ? [] : pathsInCommand(command, cwdOf(call, reader), reader);
}

/** Returns the first rule that covers any part of what the call may do. */
export function findRestrictingRule(rules: string[], call: ToolCall, reader: WorkdirReader): string | undefined {
  const directRule = findDirectRestriction(rules, call, reader);
  if (directRule) return directRule;
  // A rule against reading a path also applies to the commands and searches that name that path.
  const readRules = rules.filter((text) => READ_PATH_RULE.test(text));
  if (readRules.length === 0) return undefined;
  return findRuleAgainstFiles(rulesForTools(readRules, ['Read']), pathsNamedBy(call, reader), reader);
}

/** The rules that are about the tool `Read`. */
export const readRulesIn = (rules: string[]): string[] => rulesForTools(rules, ['Read']).map(({ text }) => text);

/** The files that rules about `Read` restrict. */
export function unreadableFiles(readRules: string[], reader: WorkdirReader): FileSet {
  const patterns = rulesForTools(readRules, ['Read']).map(({ pattern }) => pattern ?? '//**');
  return restrictedFiles(patterns, reader);
}
