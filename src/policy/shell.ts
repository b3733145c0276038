// Parses a shell command well enough to match it against a rule.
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

/** A longer command is treated as one that could run anything. */
export const MAX_SOURCE_CHARS = 100_000;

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
