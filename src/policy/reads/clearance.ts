// Decides whether a command or a search is "clear": certain to read no file that a `Read` rule restricts, even one whose
// path it does not spell out. Only programs that may run without asking are checked. The others need permission anyway.
import { dirname, resolve } from 'node:path';
import type { Word } from 'unbash';
import type { ToolCall } from '../../agents/agent.ts';
import { toolCall } from '../../agents/calls.ts';
import type { WorkdirReader } from '../../base/disk.ts';
import type { Team } from '../../config/types.ts';
import {
  commandOf,
  cwdOf,
  fileOf,
  findAllowingRule,
  powerShellScriptOf,
  readRulesIn,
  unreadableFiles,
} from '../rules.ts';
import { commandStarts, programName } from '../wrappers.ts';
import { isWritingSubcommand } from './git.ts';
import { type LocatedCommand, locateCommands } from './locate.ts';
import { PROGRAM_CHECKS, type ProgramCheck } from './programs.ts';
import { isRipgrepClear } from './ripgrep.ts';
import { isFileClear, type ReadScope } from './scope.ts';
import { expandWord } from './words.ts';

/** What an agent can do instead of a call that is not cleared. */
export const READ_ADVICE =
  "Name each file, search a folder that holds no such file, or filter by name (grep --include='*.ts', rg -g '*.ts'). " +
  'With git, list the files with --stat, then name them after --, and write a commit id as abc1234~0.';

const isInputClear: ProgramCheck = (files, scope) => files.every((file) => isFileClear(file, scope));

function passesCheck(
  check: ProgramCheck,
  words: Word[],
  { folders, isPiped }: LocatedCommand,
  scope: ReadScope,
): boolean {
  return folders.every((cwd) => {
    if (cwd === undefined) return false;
    const args = words.map((word) => expandWord(word, cwd, scope.reader));
    return args.every((arg) => arg !== undefined) && check(args.flat(), { ...scope, cwd }, isPiped);
  });
}

function isCommandClear(command: LocatedCommand, scope: ReadScope): boolean {
  const { program, args } = command;
  if (program === undefined) return passesCheck(isInputClear, args, command, scope);
  const words = [program, ...args.map(({ value }) => value)];
  return commandStarts(words).every((start) => {
    const name = programName(words[start] ?? '');
    const check = PROGRAM_CHECKS.get(name);
    if (!check || (name === 'git' && isWritingSubcommand(words[start + 1] ?? ''))) return true;
    // These two add arguments of their own.
    if (start > 0 && ['xargs', 'find'].includes(programName(program))) return false;
    return passesCheck(check, args.slice(start), command, scope);
  });
}

/** An agent's own search tool, as the `rg` command that reads at least as much. */
function searchToolArguments(call: ToolCall, reader: WorkdirReader): string[] {
  const { glob, type, dir_path: folder = '.', no_ignore: searchesIgnored } = call.input;
  const args = ['--hidden', '--regexp=.'];
  // Claude Code splits a list of globs.
  if (typeof glob === 'string' && glob !== '') args.push(`--glob=${/\s|,(?![^{]*\})/.test(glob) ? '*' : glob}`);
  if (type) args.push(`--type=${type}`);
  if (searchesIgnored) args.push('--no-ignore');
  const path = fileOf(call, reader) ?? resolve(reader.directory, String(folder));
  // Given a file, opencode searches the folder that holds it.
  return [...args, '--', reader.stat(path)?.kind === 'directory' ? path : dirname(path)];
}

function isAllowedByRule({ program, args }: LocatedCommand, allowRules: string[], reader: WorkdirReader): boolean {
  if (program === undefined) return false;
  const command = [program, ...args.map(({ text }) => text)].join(' ');
  return findAllowingRule(allowRules, toolCall('Bash', { command }), reader) !== undefined;
}

function isCallClear(call: ToolCall, rules: string[], reader: WorkdirReader, allowRules: string[]): boolean {
  if (powerShellScriptOf(call) !== undefined) return false;
  const command = commandOf(call);
  if (command === undefined && call.tool !== 'Grep') return true;
  const restricted = unreadableFiles(rules, reader);
  if (command === undefined) {
    return isRipgrepClear(searchToolArguments(call, reader), { cwd: reader.directory, restricted, reader });
  }
  const cwd = cwdOf(call, reader);
  // A shell may start at the folder's real path, from which `cd ..` leads elsewhere.
  const commands = locateCommands(command, [...new Set([cwd, reader.realPath(cwd)])], reader);
  const isClear = (part: LocatedCommand): boolean =>
    isAllowedByRule(part, allowRules, reader) || isCommandClear(part, { cwd, restricted, reader });
  return commands?.every(isClear) ?? false;
}

/** The team's rules that restrict reading. */
const readRulesOf = ({ approvalPolicy, disallowedTools }: Team): string[] =>
  readRulesIn([...approvalPolicy.deny, ...disallowedTools, ...approvalPolicy.requireApproval]);

/**
 * Undefined when the call is clear. Otherwise the rules that it may break, joined by commas. A part of a command that one
 * of `allowRules` covers needs no clearing.
 */
export function findUnclearedRules(
  team: Team,
  call: ToolCall,
  reader: WorkdirReader,
  allowRules: string[] = [],
): string | undefined {
  const { requireApproval } = team.approvalPolicy;
  const isAppliedByAgent = (rule: string): boolean =>
    call.skipsDeniedFiles === true && rule.startsWith('Read(') && !requireApproval.includes(rule);
  const rules = readRulesOf(team).filter((rule) => !isAppliedByAgent(rule));
  return rules.length === 0 || isCallClear(call, rules, reader, allowRules) ? undefined : rules.join(', ');
}

/** A paragraph for the system prompt, or nothing. Only Claude Code passes the reason for a denial on to its model. */
export function adviceOnReading(team: Team): string {
  const rules = readRulesOf(team);
  if (rules.length === 0) return '';
  return `\n\nA command or search that may read a file under ${rules.join(', ')} is denied. ${READ_ADVICE}`;
}
