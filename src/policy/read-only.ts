// What a read-only team may try. Anything that is not known to be harmless counts as writing.
import type { ToolCall } from '../agents/agent.ts';
import { commandOf, isIrisTool } from './rules.ts';
import { readShell } from './shell.ts';

export const READING_TOOLS = ['Read', 'Grep', 'Glob', 'WebFetch', 'WebSearch'];

/** These act only within the conversation. A subagent's own calls are screened one by one. */
const INWARD_TOOLS = [
  ...['Agent', 'Task', 'AskUserQuestion', 'ToolSearch', 'TodoWrite', 'ReportFindings', 'LSP'],
  ...['TaskCreate', 'TaskGet', 'TaskList', 'TaskUpdate', 'ListMcpResourcesTool', 'ReadMcpResourceTool'],
];

const HARMLESS = new Set(
  'ls cat head tail wc grep egrep fgrep pwd cd echo stat du df which basename dirname realpath readlink diff cmp cut tr nl jq true sleep'.split(
    ' ',
  ),
);
const GIT_READS = new Set(
  'log show diff status blame grep ls-files ls-tree cat-file rev-parse rev-list shortlog merge-base'.split(' '),
);

const without =
  (option: RegExp) =>
  (args: string[]): boolean =>
    !args.some((arg) => option.test(arg));

function gitReads(args: string[]): boolean {
  const [first = '', ...rest] = args;
  if (first === '--no-pager') return gitReads(rest);
  if (first === '-C') return gitReads(rest.slice(1));
  if (first === 'branch') return rest.every((arg) => /^(-[arv]+|--show-current|--list|--all)$/.test(arg));
  // git takes any unambiguous start of a long option.
  return GIT_READS.has(first) && without(/^--(ou|op|ext-)|^-\w*O/)(rest);
}

/** Programs that write, or run another, only when told to. */
const HARMLESS_IF = new Map<string, (args: string[]) => boolean>([
  ['git', gitReads],
  ['find', without(/^-(exec|ok|delete|fprint|fls)/)],
  ['rg', without(/^--(pre|hostname-bin)/)],
  ['sort', without(/^--(o|co)|^-\w*o/)],
  ['uniq', (args) => args.every((arg) => /^-[cdui]+$/.test(arg))],
  [
    'sed',
    ([quiet, range = '', ...files]) => quiet === '-n' && /^\d+(,(\d+|\$))?p$/.test(range) && without(/^-/)(files),
  ],
]);

export function onlyReads(call: ToolCall): boolean {
  const command = commandOf(call);
  if (command === undefined) {
    // An isolated subagent is given a new git worktree.
    return (
      READING_TOOLS.includes(call.tool) ||
      isIrisTool(call.tool) ||
      (INWARD_TOOLS.includes(call.tool) && !call.input.isolation)
    );
  }
  const { commands, plain } = readShell(command);
  return (
    plain &&
    commands.every(([program = '', ...args]) => HARMLESS.has(program) || HARMLESS_IF.get(program)?.(args) === true)
  );
}
