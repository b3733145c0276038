// The config as YAML: parsing, finding a key's line, and turning it into plain values.

import type { Node, YAMLError } from 'yaml';
import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { IrisError, messageOf } from '../base/errors.ts';
import type { KeyPath } from './shape.ts';

/** A problem or a warning about one line of a file. */
export interface Finding {
  line: number;
  key?: string;
  message: string;
  hint: string;
}

export interface ParsedYaml {
  document: Document;
  problems: Finding[];
  /** Returns the line of a key or, if the key is missing, of its nearest ancestor. */
  lineOf(path: KeyPath): number;
  /** Whether a key's value, or a section around it, has an anchor such as `&shared`. */
  isAnchored(path: KeyPath): boolean;
}

/** Formats a finding as `file:line: key: message`, without its hint. */
export const formatLocatedMessage = (file: string, { line, key, message }: Finding): string =>
  `${file}:${line}: ${key ? `${key}: ` : ''}${message}`;

export const describeFinding = (file: string, finding: Finding): string =>
  `${formatLocatedMessage(file, finding)} ${finding.hint}`;

/** The scalars that YAML reads as null when they are not quoted. */
export const NULL_SCALAR = /^(~|null|Null|NULL|)$/;

function explainSyntaxError(error: YAMLError, line: number, lineText: string): Finding {
  if (error.code === 'TAB_AS_INDENT' || /^ *\t/.test(lineText)) {
    return { line, message: 'this line is indented with a tab.', hint: 'Indent with spaces.' };
  }
  if (lineText.includes('\u00a0')) {
    return {
      line,
      message: 'this line contains a no-break space, as text copied from a web page often does.',
      hint: 'Type its spaces again.',
    };
  }
  if (error.code === 'DUPLICATE_KEY') {
    const key = lineText.trim().split(':')[0];
    return { line, key, message: 'this key is there twice.', hint: 'Remove or rename one of the two.' };
  }
  const hint = /[[{].*\$\{/.test(lineText)
    ? 'Inside [ ] or { }, put quotes around ${VAR}.'
    : 'Check the indentation, and put quotes around a value that holds ": " or starts with a symbol.';
  return { line, message: `this is not valid YAML: ${error.message}.`, hint };
}

/** Adds quotes to `color: #FF6B9D`, since YAML would read the value as a comment. */
function quoteColors(text: string): string {
  return text.replace(/^( +color: +)(#[\da-f]{3,8})(?=\s|$)/gim, '$1"$2"');
}

/** Finds the aliases that have no earlier anchor, or that are inside the node they refer to. */
function findBrokenAliases(document: Document, lineAt: (offset: number) => number): Finding[] {
  const problems: Finding[] = [];
  // `Alias.resolve` walks the whole document, which for thousands of aliases takes a minute.
  const anchors = new Map<string, Node>();
  visit(document, {
    Value(_, node) {
      if (node.anchor) anchors.set(node.anchor, node);
    },
    Alias(_, alias, ancestors) {
      const anchored = anchors.get(alias.source);
      if (anchored && !ancestors.includes(anchored)) return;
      const message = `*${alias.source} ${anchored ? 'refers to itself' : 'names no anchor above it'}.`;
      problems.push({ line: lineAt(alias.range?.[0] ?? 0), message, hint: 'If it is text, put quotes around it.' });
    },
  });
  return problems;
}

export function parseYaml(text: string): ParsedYaml {
  const lineCounter = new LineCounter();
  // The failsafe schema leaves every scalar as the text that was typed, so `1.10` and `007` stay what they are.
  const options = { schema: 'failsafe', merge: true, prettyErrors: false, lineCounter } as const;
  const document: Document = parseDocument(quoteColors(text), options);
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const syntaxErrors = document.errors.slice(0, 1).map((error) => {
    const line = lineAt(error.pos[0]);
    return explainSyntaxError(error, line, text.split('\n')[line - 1] ?? '');
  });
  const problems = [...syntaxErrors, ...findBrokenAliases(document, lineAt)];

  function lineOf(path: KeyPath): number {
    let node: unknown = document.contents;
    let offset = 0;
    for (const key of path) {
      if (isAlias(node)) node = node.resolve(document);
      const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && item.key.value === key) : undefined;
      const keyOrItem: unknown = isSeq(node) ? node.items[Number(key)] : pair?.key;
      if (!isNode(keyOrItem)) break;
      offset = keyOrItem.range?.[0] ?? offset;
      node = pair ? pair.value : keyOrItem;
    }
    return Math.max(1, lineAt(offset));
  }

  function isAnchored(path: KeyPath): boolean {
    const nodes = path.map((_, index) => document.getIn(path.slice(0, index + 1), true));
    return nodes.some((node) => isNode(node) && !isAlias(node) && node.anchor !== undefined);
  }
  return { document, problems, lineOf, isAnchored };
}

/** Converts a document to objects, arrays, strings and null. Throws when its aliases expand too much. */
export function toPlainValues(document: Document): unknown {
  const copy = document.clone();
  visit(copy, {
    Scalar(position, node, ancestors) {
      if (position === 'key' || node.type !== 'PLAIN' || !NULL_SCALAR.test(String(node.value))) return;
      const pair = ancestors.at(-1);
      // `path: ~` means the home directory, not null.
      const isHomePath = node.value === '~' && pair && 'key' in pair && String(pair.key) === 'path';
      if (!isHomePath) node.value = null;
    },
  });
  return copy.toJS({ maxAliasCount: 1000 });
}

/** Parses a YAML file other than the config into plain values. Throws for its first problem. */
export function readYaml(file: string, text: string): Pick<ParsedYaml, 'lineOf'> & { value: unknown } {
  const { document, problems, lineOf } = parseYaml(text);
  if (problems[0]) throw new IrisError('config_invalid', formatLocatedMessage(file, problems[0]), problems[0].hint);
  try {
    return { value: toPlainValues(document) ?? null, lineOf };
  } catch (error) {
    const message = `${file}: its aliases cannot be expanded: ${messageOf(error)}.`;
    throw new IrisError('config_invalid', message, 'Write the values out, with fewer aliases.');
  }
}
