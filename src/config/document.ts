// The config as YAML: parsing, finding a key's line, and turning it into plain values.

import type { Node, YAMLError } from 'yaml';
import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { IrisError, messageOf } from '../base/errors.ts';
import type { KeyPath } from './shape.ts';

export interface Finding {
  line: number;
  key?: string;
  message: string;
  hint: string;
}

export interface ParsedYaml {
  document: Document;
  faults: Finding[];
  /** The line of a key, or of the nearest key above it that is there. */
  lineOf(path: KeyPath): number;
}

export const locate = (file: string, { line, key, message }: Finding): string =>
  `${file}:${line}: ${key ? `${key}: ` : ''}${message}`;

export const describeFinding = (file: string, finding: Finding): string => `${locate(file, finding)} ${finding.hint}`;

/** What YAML reads as "no value" when it is not quoted. */
export const NULL_WORDS = /^(~|null|Null|NULL|)$/;

function explain(error: YAMLError, line: number, source: string): Finding {
  if (error.code === 'TAB_AS_INDENT' || /^ *\t/.test(source)) {
    return { line, message: 'this line is indented with a tab.', hint: 'Indent with spaces.' };
  }
  if (source.includes('\u00a0')) {
    return {
      line,
      message: 'this line holds a no-break space, as text from a web page may.',
      hint: 'Type its spaces again.',
    };
  }
  if (error.code === 'DUPLICATE_KEY') {
    const key = source.trim().split(':')[0];
    return { line, key, message: 'this key is there twice.', hint: 'Remove or rename one of the two.' };
  }
  const hint = /[[{].*\$\{/.test(source)
    ? 'Inside [ ] or { }, put quotes around ${VAR}.'
    : 'Check the indentation, and put quotes around a value that holds ": " or starts with a symbol.';
  return { line, message: `this is not valid YAML: ${error.message}.`, hint };
}

/** YAML reads `color: #FF6B9D` as a comment, which nobody means. */
function recoverColors(text: string): string {
  return text.replace(/^( +color: +)(#[\da-f]{3,8})(?=\s|$)/gim, '$1"$2"');
}

export function parseYaml(text: string): ParsedYaml {
  const lineCounter = new LineCounter();
  // The failsafe schema leaves every scalar as the text that was typed, so `1.10` and `007` stay what they are.
  const options = { schema: 'failsafe', merge: true, prettyErrors: false, lineCounter } as const;
  const document: Document = parseDocument(recoverColors(text), options);
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const faults = document.errors.slice(0, 1).map((error) => {
    const line = lineAt(error.pos[0]);
    return explain(error, line, text.split('\n')[line - 1] ?? '');
  });
  // An alias's own `resolve` walks the whole document, which for thousands of aliases takes a minute.
  const anchors = new Map<string, Node>();
  visit(document, {
    Value(_, node) {
      if (node.anchor) anchors.set(node.anchor, node);
    },
    Alias(_, alias, ancestors) {
      const anchored = anchors.get(alias.source);
      if (anchored && !ancestors.includes(anchored)) return;
      const message = `*${alias.source} ${anchored ? 'holds itself' : 'names no anchor above it'}.`;
      faults.push({ line: lineAt(alias.range?.[0] ?? 0), message, hint: 'If it is text, put quotes around it.' });
    },
  });

  function lineOf(path: KeyPath): number {
    let node: unknown = document.contents;
    let offset: number = 0;
    for (const key of path) {
      if (isAlias(node)) node = node.resolve(document);
      const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && item.key.value === key) : undefined;
      const marker: unknown = isSeq(node) ? node.items[Number(key)] : pair?.key;
      if (!isNode(marker)) break;
      offset = marker.range?.[0] ?? offset;
      node = pair ? pair.value : marker;
    }
    return Math.max(1, lineAt(offset));
  }
  return { document, faults, lineOf };
}

/** Maps, lists, text and null. Throws when aliases expand without bound. */
export function plainValues(document: Document): unknown {
  const copy = document.clone();
  visit(copy, {
    Scalar(position, node, ancestors) {
      if (position === 'key' || node.type !== 'PLAIN' || !NULL_WORDS.test(String(node.value))) return;
      const pair = ancestors.at(-1);
      const isHomePath = node.value === '~' && pair && 'key' in pair && String(pair.key) === 'path';
      if (!isHomePath) node.value = null;
    },
  });
  return copy.toJS({ maxAliasCount: 1000 });
}

/** The plain values of a YAML file other than the config. Throws at its first fault. */
export function readYaml(file: string, text: string): Pick<ParsedYaml, 'lineOf'> & { value: unknown } {
  const { document, faults, lineOf } = parseYaml(text);
  if (faults[0]) throw new IrisError('config_invalid', locate(file, faults[0]), faults[0].hint);
  try {
    return { value: plainValues(document) ?? null, lineOf };
  } catch (error) {
    const message = `${file}: its aliases cannot be expanded: ${messageOf(error)}.`;
    throw new IrisError('config_invalid', message, 'Write the values out, with fewer aliases.');
  }
}
