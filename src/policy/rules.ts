// Matches tool calls against rules such as `Edit`, `Bash(npm test*)`, `Read(secrets/**)` and `list_teams`. When a match
// is uncertain, a rule that allows does not apply, and a rule that restricts does.
import { isAbsolute, relative, resolve, sep } from 'node:path';
import picomatch from 'picomatch';
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { contains, expandHome } from '../base/paths.ts';
import { parseShell, possibleCommands } from './shell.ts';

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

/** The absolute path in a call's path argument, if it has one. */
export function fileOf({ input }: ToolCall, reader: WorkdirReader): string | undefined {
  const path = input.file_path ?? input.notebook_path ?? input.path;
  return typeof path === 'string' ? resolve(reader.directory, expandHome(path, reader.home)) : undefined;
}

/** `*` matches any text. This uses no regular expression, so that a long command cannot make it slow. */
function matchesWildcard(pattern: string, text: string): boolean {
  const [prefix = '', ...middleParts] = pattern.split('*');
  const suffix = middleParts.pop();
  if (suffix === undefined) return pattern === text;
  if (!text.startsWith(prefix)) return false;
  let position = prefix.length;
  for (const part of middleParts) {
    const index = text.indexOf(part, position);
    if (index < 0) return false;
    position = index + part.length;
  }
  return text.length - suffix.length >= position && text.endsWith(suffix);
}

function matchesToolName(ruleName: string, tool: string): boolean {
  if (ruleName === 'Edit') return EDIT_TOOLS.includes(tool);
  // `mcp__server` covers every tool of that server.
  if (ruleName.startsWith('mcp__') && tool.startsWith(`${ruleName}__`)) return true;
  if (matchesWildcard(ruleName.toLowerCase(), tool.toLowerCase())) return true;
  // Iris's own tools may be named without their prefix.
  return tool.startsWith(IRIS_PREFIX) && matchesWildcard(ruleName, tool.slice(IRIS_PREFIX.length));
}

/** Parses the rules, and keeps those that name the call's tool. */
function rulesForTool(rules: string[], { tool }: ToolCall): Rule[] {
  return rules.flatMap((text) => {
    const [, name = '', pattern] = RULE_SYNTAX.exec(text.trim()) ?? [];
    if (!matchesToolName(name.trim(), tool)) return [];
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

const withForwardSlashes = (path: string): string => path.replaceAll(sep, '/');

/** A glob that matches a folder also matches everything in it. */
const matchesGlob = (glob: string, path: string): boolean =>
  picomatch([glob, `${glob}/**`], { dot: true })(withForwardSlashes(path));

/**
 * As in .gitignore, a pattern is relative to the team's directory, and a bare name matches at any depth. A pattern that
 * starts with `~/` is relative to the home directory, and one that starts with `//` is absolute.
 */
function matchesPath(
  pattern: string,
  file: string,
  { directory, home }: Pick<WorkdirReader, 'directory' | 'home'>,
): boolean {
  const glob = withForwardSlashes(expandHome(pattern, home)).replace(/^\/\//, '/').replace(/\/$/, '');
  if (isAbsolute(glob) && matchesGlob(glob, file)) return true;
  const relativeGlob = pattern.includes('/') ? glob.replace(/^\.?\//, '') : `**/${glob}`;
  return relativeGlob !== '' && contains(directory, file) && matchesGlob(relativeGlob, relative(directory, file));
}

/** Like `matchesPath`, after following symbolic links. */
function matchesRealPath(pattern: string, file: string, { realPath, directory, home }: WorkdirReader): boolean {
  return matchesPath(pattern, realPath(file), { directory: realPath(directory), home });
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
  const candidates = rulesForTool(rules, call);
  const command = commandOf(call);
  if (command !== undefined) return findRulesAllowingCommand(candidates, command);
  const file = fileOf(call, reader);
  if (file) return findMatchingRule(candidates, (pattern) => matchesRealPath(pattern, file, reader));
  return findMatchingRule(candidates, (pattern) => matchesOtherArgument(pattern, call));
}

/** Returns the first of the rules for the call's own tool that restricts it. */
function findDirectRestriction(rules: string[], call: ToolCall, reader: WorkdirReader): string | undefined {
  const candidates = rulesForTool(rules, call);
  if (candidates.length === 0) return undefined;

  const command = commandOf(call);
  if (command !== undefined) {
    const lines = possibleCommands(command);
    // When there is no telling what the command runs, every rule applies.
    if (!lines) return candidates[0]?.text;
    const allLines = [command, ...lines];
    return findMatchingRule(candidates, (pattern) => allLines.some((line) => matchesCommand(pattern, line)));
  }

  const file = fileOf(call, reader);
  if (!file) return findMatchingRule(candidates, (pattern) => matchesOtherArgument(pattern, call));
  return findMatchingRule(
    candidates,
    (pattern) => matchesPath(pattern, file, reader) || matchesRealPath(pattern, file, reader),
  );
}

/** The absolute paths that a search or a command may read. Every argument of a command counts as a path. */
export function pathsNamedBy(call: ToolCall, reader: WorkdirReader): string[] {
  const command = commandOf(call);
  if (command === undefined) return call.tool === 'Grep' ? [fileOf(call, reader) ?? reader.directory] : [];
  const args = parseShell(command).commands.flatMap((words) => words.slice(1));
  return args.map((arg) => resolve(reader.directory, String(call.input.cwd ?? ''), expandHome(arg, reader.home)));
}

/** Returns the first rule that covers any part of what the call may do. */
export function findRestrictingRule(rules: string[], call: ToolCall, reader: WorkdirReader): string | undefined {
  const directRule = findDirectRestriction(rules, call, reader);
  if (directRule) return directRule;
  // A rule against reading a path also applies to the commands and searches that name that path.
  const readRules = rules.filter((text) => READ_PATH_RULE.test(text));
  if (readRules.length === 0) return undefined;
  return pathsNamedBy(call, reader)
    .map((path) => findDirectRestriction(readRules, { tool: 'Read', input: { path }, summary: path }, reader))
    .find(Boolean);
}
