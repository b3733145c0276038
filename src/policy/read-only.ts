// Which calls a read-only team may make. Anything that is not known to be harmless counts as writing.
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { commandOf, isIrisTool } from './rules.ts';
import { parseShell } from './shell.ts';
import { isTextOnlySkill } from './skills.ts';

export const READING_TOOLS = ['Read', 'Grep', 'Glob', 'WebFetch', 'WebSearch'];

/** Tools that act only within the conversation. A subagent's own calls are screened one by one. */
const CONVERSATION_TOOLS = [
  'Agent',
  'Task',
  'AskUserQuestion',
  'ToolSearch',
  'TodoWrite',
  'ReportFindings',
  'LSP',
  'TaskCreate',
  'TaskGet',
  'TaskList',
  'TaskUpdate',
  'ListMcpResourcesTool',
  'ReadMcpResourceTool',
];

/** Programs that are read-only whatever their arguments. */
const READ_ONLY_PROGRAMS = new Set([
  'ls',
  'cat',
  'head',
  'tail',
  'wc',
  'grep',
  'egrep',
  'fgrep',
  'pwd',
  'cd',
  'echo',
  'stat',
  'du',
  'df',
  'which',
  'basename',
  'dirname',
  'realpath',
  'readlink',
  'diff',
  'cmp',
  'cut',
  'tr',
  'nl',

  'true',
  'sleep',
]);
export const READ_ONLY_GIT_SUBCOMMANDS = new Set([
  'log',
  'show',
  'diff',
  'status',
  'blame',
  'grep',
  'ls-files',
  'ls-tree',
  'cat-file',
  'rev-parse',
  'rev-list',
  'shortlog',
  'merge-base',
]);

/** `--output`, `--open-files-in-pager` (`-O`) and `--ext-diff`. Git accepts any unambiguous prefix of a long option. */
const UNSAFE_GIT_OPTION = /^--(ou|op|ext-)|^-\w*O/;
const GIT_BRANCH_LIST_OPTION = /^(-[arv]+|--show-current|--list|--all)$/;
const UNSAFE_FIND_OPTION = /^-(exec|ok|delete|fprint|fls)/;
const UNSAFE_RG_OPTION = /^--(pre|hostname-bin)/;
/** `--output` (`-o`) and `--compress-program`. */
const UNSAFE_SORT_OPTION = /^--(o|co)|^-\w*o/;

/** The environment holds keys, and what an `.envrc` loaded from files that a rule may restrict. */
const JQ_READS_ENVIRONMENT = /\$\s*ENV\b|(?<![\w./-])env(?![\w/-]|\.json)/;

const hasOption = (args: string[], option: RegExp): boolean => args.some((arg) => option.test(arg));

function isReadOnlyGit(args: string[]): boolean {
  const [first = '', ...rest] = args;
  if (first === '--no-pager') return isReadOnlyGit(rest);
  if (first === '-C') return isReadOnlyGit(rest.slice(1));
  if (first === 'branch') return rest.every((arg) => GIT_BRANCH_LIST_OPTION.test(arg));
  return READ_ONLY_GIT_SUBCOMMANDS.has(first) && !hasOption(rest, UNSAFE_GIT_OPTION);
}

/** Accepts only the form that prints a range of lines, such as `sed -n 10,20p file`. */
function isReadOnlySed([flag, script = '', ...files]: string[]): boolean {
  return flag === '-n' && /^\d+(,(\d+|\$))?p$/.test(script) && !hasOption(files, /^-/);
}

/** Programs that write, or run another program, only with certain arguments. A check passes for safe arguments. */
const ARGUMENT_CHECKS = new Map<string, (args: string[]) => boolean>([
  ['git', isReadOnlyGit],
  ['find', (args) => !hasOption(args, UNSAFE_FIND_OPTION)],
  ['rg', (args) => !hasOption(args, UNSAFE_RG_OPTION)],
  ['sort', (args) => !hasOption(args, UNSAFE_SORT_OPTION)],
  ['uniq', (args) => args.every((arg) => /^-[cdui]+$/.test(arg))],
  ['sed', isReadOnlySed],
  ['jq', (args) => !hasOption(args, JQ_READS_ENVIRONMENT)],
]);

function isReadOnlyCommand([program = '', ...args]: string[]): boolean {
  return READ_ONLY_PROGRAMS.has(program) || ARGUMENT_CHECKS.get(program)?.(args) === true;
}

function isReadOnlyTool({ tool, input }: ToolCall): boolean {
  if (READING_TOOLS.includes(tool) || isIrisTool(tool)) return true;
  // A subagent with `isolation` gets a new git worktree, and creating that is a write.
  return CONVERSATION_TOOLS.includes(tool) && !input.isolation;
}

export function isReadOnlyCall(call: ToolCall, reader: WorkdirReader): boolean {
  if (call.tool === 'Skill') return isTextOnlySkill(call, reader);
  const command = commandOf(call);
  if (command === undefined) return isReadOnlyTool(call);
  const { commands, isPlain } = parseShell(command);
  return isPlain && commands.every(isReadOnlyCommand);
}
