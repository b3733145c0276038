// Rules such as `Edit`, `Bash(npm test*)`, `Read(secrets/**)` and `list_teams`. In doubt, a rule that allows does not
// apply, and one that restricts does.
import { isAbsolute, relative, resolve, sep } from 'node:path';
import picomatch from 'picomatch';
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { contains, expandHome } from '../base/paths.ts';
import { possibleCommands, readShell } from './shell.ts';

export const IRIS_PREFIX = 'mcp__iris__';
export const EDIT_TOOLS = ['Edit', 'Write', 'MultiEdit', 'NotebookEdit'];

interface Rule {
  text: string;
  /** What stands in the brackets. */
  pattern?: string;
}

/** No double underscore in the rest, which would make it a tool of a server such as `iris__x`. */
export const isIrisTool = (tool: string): boolean => /^mcp__iris__[a-z]+(_[a-z]+)*$/.test(tool);

/** `*` is any text. No regular expression, so that a long command cannot make it slow. */
function fits(pattern: string, text: string): boolean {
  const [first = '', ...rest] = pattern.split('*');
  const last = rest.pop();
  if (last === undefined) return pattern === text;
  let at = text.startsWith(first) ? first.length : -1;
  for (const part of rest) {
    const found = at < 0 ? -1 : text.indexOf(part, at);
    at = found < 0 ? -1 : found + part.length;
  }
  return at >= 0 && text.length - last.length >= at && text.endsWith(last);
}

function namesTool(name: string, tool: string): boolean {
  if (name === 'Edit') return EDIT_TOOLS.includes(tool);
  if (name.startsWith('mcp__') && tool.startsWith(`${name}__`)) return true;
  return (
    fits(name.toLowerCase(), tool.toLowerCase()) ||
    (tool.startsWith(IRIS_PREFIX) && fits(name, tool.slice(IRIS_PREFIX.length)))
  );
}

function rulesFor(rules: string[], { tool }: ToolCall): Rule[] {
  return rules.flatMap((text) => {
    const [, name = '', pattern] = /^([^(]*)(?:\((.*)\))?$/s.exec(text.trim()) ?? [];
    return namesTool(name.trim(), tool) ? { text, pattern: pattern === '*' ? undefined : pattern } : [];
  });
}

/** `git push *`, and its older spelling `git push:*`, also cover a bare `git push`. */
function fitsCommand(pattern: string, line: string): boolean {
  const stem = /^(.*)[ :]\*$/s.exec(pattern)?.[1];
  return stem === undefined ? fits(pattern, line) : fits(stem, line) || fits(`${stem} *`, line);
}

export const commandOf = ({ tool, input }: ToolCall): string | undefined =>
  tool === 'Bash' && typeof input.command === 'string' ? input.command : undefined;

export function fileOf({ input }: ToolCall, site: WorkdirReader): string | undefined {
  const path = input.file_path ?? input.notebook_path ?? input.path;
  return typeof path === 'string' ? resolve(site.directory, expandHome(path, site.home)) : undefined;
}

/** As in .gitignore: relative to the team's directory, and a bare name at any depth. `~/` and `//` start elsewhere. */
function fitsFile(
  pattern: string,
  file: string,
  { directory, home }: Pick<WorkdirReader, 'directory' | 'home'>,
): boolean {
  const slashed = (path: string): string => path.replaceAll(sep, '/');
  const glob = slashed(expandHome(pattern, home)).replace(/^\/\//, '/').replace(/\/$/, '');
  const matches = (globs: string, path: string): boolean =>
    picomatch([globs, `${globs}/**`], { dot: true })(slashed(path));
  if (isAbsolute(glob) && matches(glob, file)) return true;
  const local = pattern.includes('/') ? glob.replace(/^\.?\//, '') : `**/${glob}`;
  return local !== '' && contains(directory, file) && matches(local, relative(directory, file));
}

const reallyFits = (pattern: string, file: string, { realPath, directory, home }: WorkdirReader): boolean =>
  fitsFile(pattern, realPath(file), { directory: realPath(directory), home });

function fitsOther(pattern: string, { input, summary }: ToolCall): boolean {
  if (!pattern.startsWith('domain:')) {
    return fits(pattern.toLowerCase(), String(input.toTeam ?? input.team ?? summary).toLowerCase());
  }
  return (
    typeof input.url === 'string' && URL.canParse(input.url) && fits(pattern.slice(7), new URL(input.url).hostname)
  );
}

/** The rule that allows all that this call does. For a command, each of its parts needs one. */
export function allowedBy(rules: string[], call: ToolCall, site: WorkdirReader): string | undefined {
  const candidates = rulesFor(rules, call);
  const find = (test: (pattern: string) => boolean): string | undefined =>
    candidates.find(({ pattern }) => pattern === undefined || test(pattern))?.text;
  const command = commandOf(call);
  const file = fileOf(call, site);
  if (command === undefined) {
    return find((pattern) => (file ? reallyFits(pattern, file, site) : fitsOther(pattern, call)));
  }
  const whole = find((pattern) => pattern === command);
  if (whole || candidates.length === 0) return whole;
  const { commands, plain } = readShell(command);
  const each = commands.map((words) => find((pattern) => fitsCommand(pattern, words.join(' '))));
  return plain && each.every(Boolean) ? [...new Set(each)].join(', ') : undefined;
}

function restrictedAsItIs(rules: string[], call: ToolCall, site: WorkdirReader): string | undefined {
  const candidates = rulesFor(rules, call);
  if (candidates.length === 0) return undefined;
  const command = commandOf(call);
  const file = fileOf(call, site);
  const lines = command === undefined ? undefined : possibleCommands(command);
  const covers = (pattern: string): boolean => {
    if (command !== undefined) return !lines || [command, ...lines].some((line) => fitsCommand(pattern, line));
    if (!file) return fitsOther(pattern, call);
    return fitsFile(pattern, file, site) || reallyFits(pattern, file, site);
  };
  return candidates.find(({ pattern }) => pattern === undefined || covers(pattern))?.text;
}

/** The files that a command or a search names. */
export function filesNamed(call: ToolCall, site: WorkdirReader): string[] {
  const command = commandOf(call);
  if (command === undefined) return call.tool === 'Grep' ? [fileOf(call, site) ?? site.directory] : [];
  const words = readShell(command).commands.flatMap(([, ...args]) => args);
  return words.map((word) => resolve(site.directory, String(call.input.cwd ?? ''), expandHome(word, site.home)));
}

/** The first rule that covers any part of what this call may do. */
export function restrictedBy(rules: string[], call: ToolCall, site: WorkdirReader): string | undefined {
  const direct = restrictedAsItIs(rules, call, site);
  const onReading = direct ? [] : rules.filter((text) => /^Read\((?!\*+\))/.test(text));
  if (onReading.length === 0) return direct;
  return filesNamed(call, site)
    .map((path) => restrictedAsItIs(onReading, { tool: 'Read', input: { path }, summary: path }, site))
    .find(Boolean);
}
