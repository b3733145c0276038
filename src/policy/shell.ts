// Reads a shell command well enough to hold it against a rule.
import { basename } from 'node:path';
import { forEachChild, parse, type SyntaxNode, type Word } from 'unbash';

export interface ShellCommand {
  /** The words of each simple command in it, however deeply nested. */
  commands: string[][];
  /** It does nothing but run those: no substitution, variable, assignment, loop, or redirection to a file. */
  plain: boolean;
  /** What it runs cannot be told, as with `$program` or broken syntax. */
  opaque: boolean;
}

const PLAIN_NODES = new Set(
  'Script Statement AndOr Pipeline Command Word Literal SingleQuoted DoubleQuoted Glob Redirect FileDescriptor'.split(
    ' ',
  ),
);
/** These run the words that follow them. */
const WRAPPERS = new Set(
  'env sudo doas command builtin exec nohup time timeout nice ionice stdbuf setsid xargs find watch npx'.split(' '),
);
/** These run a word as a script. */
const SHELLS = new Set('sh bash zsh dash ksh eval'.split(' '));
const MAX_CHARS = 100_000;
const MAX_WRAPPED_WORDS = 200;
const MAX_NESTING = 4;

export const runsOtherCommands = (program: string): boolean => WRAPPERS.has(program) || SHELLS.has(program);

function isPlain(node: SyntaxNode): boolean {
  if (node.type === 'Statement') return !node.background;
  if (node.type !== 'Redirect') return PLAIN_NODES.has(node.type);
  const target = node.target?.value ?? '';
  return target === '/dev/null' || (node.operator === '>&' && /^[12]$/.test(target));
}

const isLiteral = (word: Word): boolean => word.value === '[' || !/[$`*?[{]/.test(word.text);

export function readShell(source: string): ShellCommand {
  const read: ShellCommand = { commands: [], plain: true, opaque: false };
  function visit(node: SyntaxNode): void {
    read.plain &&= isPlain(node);
    if (node.type === 'Script' && node.errors?.length) read.opaque = true;
    if (node.type === 'Command' && node.name) {
      read.opaque ||= !isLiteral(node.name);
      const args = node.suffix.flatMap((part) =>
        part.type === 'Word' ? part.value : part.type === 'Assignment' ? part.text : [],
      );
      read.commands.push([node.name.value, ...args]);
    }
    forEachChild(node, (child) => void visit(child));
  }
  try {
    if (source.length > MAX_CHARS) {
      read.opaque = true;
    } else {
      visit(parse(source));
    }
  } catch {
    read.opaque = true;
  }
  return { ...read, plain: read.plain && !read.opaque && read.commands.length > 0 };
}

/** Every command line that this may run, also through `sudo`, `xargs` or `sh -c`. Nothing when that cannot be told. */
export function possibleCommands(source: string, nesting = 0): string[] | undefined {
  const { commands, opaque } = readShell(source);
  if (opaque || nesting > MAX_NESTING) return undefined;
  const lines: string[] = [];
  for (const words of commands) {
    const wraps = WRAPPERS.has(basename(words[0] ?? ''));
    if (wraps && words.length > MAX_WRAPPED_WORDS) return undefined;
    for (const start of wraps ? words.keys() : [0]) {
      const [program = '', ...args] = words.slice(start);
      lines.push([program, ...args].join(' '), [basename(program), ...args].join(' '));
      if (!SHELLS.has(basename(program))) continue;
      const scripts = program === 'eval' ? [args.join(' ')] : args.filter((arg) => !arg.startsWith('-'));
      // With no script among its arguments, a shell runs whatever is piped into it.
      if (scripts.length === 0) return undefined;
      for (const script of scripts) {
        const inner = possibleCommands(script, nesting + 1);
        if (!inner) return undefined;
        lines.push(...inner);
      }
    }
  }
  return lines;
}
