// Parses a shell command well enough to match it against a rule.
import { basename } from 'node:path';
import { forEachChild, parse, type SyntaxNode, type Word } from 'unbash';

export interface ParsedShell {
  /** The words of each simple command in the source, however deeply nested. */
  commands: string[][];
  /** The source only runs those commands: no substitution, variable, assignment, loop or redirection to a file. */
  isPlain: boolean;
  /** There is no telling what the source runs, as with `$program` or broken syntax. */
  isOpaque: boolean;
}

const PLAIN_NODE_TYPES = new Set([
  'Script',
  'Statement',
  'AndOr',
  'Pipeline',
  'Command',
  'Word',
  'Literal',
  'SingleQuoted',
  'DoubleQuoted',
  'Glob',
  'Redirect',
  'FileDescriptor',
]);
/** Programs that run some of their arguments as another command. */
const WRAPPERS = new Set([
  'env',
  'sudo',
  'doas',
  'command',
  'builtin',
  'exec',
  'nohup',
  'time',
  'timeout',
  'nice',
  'ionice',
  'stdbuf',
  'setsid',
  'xargs',
  'find',
  'watch',
  'npx',
]);
/** Programs that run an argument as a script. */
const SHELLS = new Set(['sh', 'bash', 'zsh', 'dash', 'ksh', 'eval']);

// A command beyond one of these limits is treated as one that could run anything.
const MAX_SOURCE_CHARS = 100_000;
const MAX_WRAPPED_WORDS = 200;
const MAX_SCRIPT_DEPTH = 4;

export const runsOtherCommands = (program: string): boolean => WRAPPERS.has(program) || SHELLS.has(program);

function isPlainNode(node: SyntaxNode): boolean {
  if (node.type === 'Statement') return !node.background;
  if (node.type !== 'Redirect') return PLAIN_NODE_TYPES.has(node.type);
  // Discarding output, or redirecting it to stdout or stderr, writes no file.
  const target = node.target?.value ?? '';
  return target === '/dev/null' || (node.operator === '>&' && /^[12]$/.test(target));
}

/** Whether the shell would leave the word unexpanded. A lone `[` is the test command, not a glob. */
const isLiteral = (word: Word): boolean => word.value === '[' || !/[$`*?[{]/.test(word.text);

export function parseShell(source: string): ParsedShell {
  if (source.length > MAX_SOURCE_CHARS) return { commands: [], isPlain: false, isOpaque: true };
  const commands: string[][] = [];
  let hasOnlyPlainNodes = true;
  let isOpaque = false;

  function visit(node: SyntaxNode): void {
    if (!isPlainNode(node)) hasOnlyPlainNodes = false;
    if (node.type === 'Script' && node.errors?.length) isOpaque = true;
    if (node.type === 'Command' && node.name) {
      if (!isLiteral(node.name)) isOpaque = true;
      const args = node.suffix.flatMap((part) => {
        if (part.type === 'Word') return part.value;
        return part.type === 'Assignment' ? part.text : [];
      });
      commands.push([node.name.value, ...args]);
    }
    forEachChild(node, (child) => {
      visit(child);
    });
  }

  try {
    visit(parse(source));
  } catch {
    // The failure is the answer: a command that cannot be parsed could run anything.
    isOpaque = true;
  }
  return { commands, isPlain: hasOnlyPlainNodes && !isOpaque && commands.length > 0, isOpaque };
}

/** The command lines in the scripts that a shell is given as arguments. Undefined when they cannot be determined. */
function commandsInScripts(shell: string, args: string[], depth: number): string[] | undefined {
  const scripts = shell === 'eval' ? [args.join(' ')] : args.filter((arg) => !arg.startsWith('-'));
  // With no script among its arguments, a shell runs whatever is piped into it.
  if (scripts.length === 0) return undefined;
  const lines: string[] = [];
  for (const script of scripts) {
    const scriptLines = possibleCommands(script, depth + 1);
    if (!scriptLines) return undefined;
    lines.push(...scriptLines);
  }
  return lines;
}

/**
 * Every command line that the source may run, also through `sudo`, `xargs` or `sh -c`. Each is listed with and without
 * its program's directory. Returns undefined when they cannot be determined.
 */
export function possibleCommands(source: string, depth = 0): string[] | undefined {
  const { commands, isOpaque } = parseShell(source);
  if (isOpaque || depth > MAX_SCRIPT_DEPTH) return undefined;
  const lines: string[] = [];
  for (const words of commands) {
    const isWrapper = WRAPPERS.has(basename(words[0] ?? ''));
    if (isWrapper && words.length > MAX_WRAPPED_WORDS) return undefined;
    // A wrapper's own options are not parsed, so the wrapped command may start at any word.
    const startIndexes = isWrapper ? words.keys() : [0];
    for (const start of startIndexes) {
      const [program = '', ...args] = words.slice(start);
      lines.push([program, ...args].join(' '), [basename(program), ...args].join(' '));
      if (!SHELLS.has(basename(program))) continue;
      const scriptLines = commandsInScripts(program, args, depth);
      if (!scriptLines) return undefined;
      for (const line of scriptLines) lines.push(line);
    }
  }
  return lines;
}
