// Changes one property of a JSON file and no other byte. jsonc-parser's own `modify` reformats the lines around its
// edit and drops the comments next to a property that it removes, so it is used here only to parse.
import { createScanner, findNodeAtLocation, type Node, parseTree } from 'jsonc-parser';
import { splice } from './splice.ts';

/** How far before a property to look for a line comment. */
const COMMENT_LOOKBEHIND_CHARS = 500;

const endOf = (node: Node): number => node.offset + node.length;

function findNode(text: string, path: string[]): Node | undefined {
  const root = parseTree(text, [], { allowTrailingComma: true });
  return root && findNodeAtLocation(root, path);
}

/** Returns the offset of the comma that follows a node, skipping whitespace and comments. */
function findCommaAfter(text: string, node: Node): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(endOf(node));
  scanner.scan();
  return text[scanner.getTokenOffset()] === ',' ? scanner.getTokenOffset() : undefined;
}

/** Whether an object holds nothing but this property, not even a comment. */
function isOnlyContent(text: string, object: Node, property: Node): boolean {
  const remainder = text.slice(object.offset, property.offset) + text.slice(endOf(property), endOf(object));
  return /^\{[\s,]*\}$/.test(remainder);
}

/** Returns where the removal of a property starts, which is normally before the whitespace that precedes it. */
function findRemovalStart(text: string, property: Node): number {
  const before = text.slice(0, property.offset);
  const followsLineComment = /\/\/.*\n\s*$/.test(before.slice(-COMMENT_LOOKBEHIND_CHARS));
  const endsItsLine = /^,?[ \t]*\n/.test(text.slice(endOf(property)));
  // Without the preceding line break, the rest of this line would become part of the comment.
  return followsLineComment && !endsItsLine ? property.offset : before.trimEnd().length;
}

export function removeProperty(text: string, path: string[]): string {
  const property = findNode(text, path)?.parent;
  if (!property) return text;
  const { parent } = property;
  if (parent && isOnlyContent(text, parent, property)) return splice(text, parent.offset, endOf(parent), '{}');

  const start = findRemovalStart(text, property);
  const ownComma = findCommaAfter(text, property);
  if (ownComma !== undefined) {
    const withoutComma = splice(text, ownComma, ownComma + 1);
    return splice(withoutComma, start, endOf(property));
  }
  // The property is the last one, so the comma before it is removed instead.
  const withoutProperty = splice(text, start, endOf(property));
  const siblings = parent?.children ?? [];
  const previous = siblings[siblings.indexOf(property) - 1];
  const previousComma = previous && findCommaAfter(text, previous);
  return previousComma === undefined ? withoutProperty : splice(withoutProperty, previousComma, previousComma + 1);
}

/** Follows the file's indentation, and creates missing parent objects. A new property goes first in its object. */
export function setProperty(text: string, path: string[], value: object): string {
  const parentPath = path.slice(0, -1);
  const key = path.at(-1) ?? '';
  const isOneLine = /^\s*\{.*".*\}\s*$/.test(text);
  const indent = isOneLine ? '' : (/^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ');
  const newline = (depth: number): string => (isOneLine ? '' : `\n${indent.repeat(depth)}`);
  const json = JSON.stringify(value, null, indent).replaceAll('\n', newline(path.length));

  const existing = findNode(text, path);
  if (existing) {
    const wasOneLine = !text.slice(existing.offset, endOf(existing)).includes('\n');
    const keepsOneLine = Array.isArray(value) && wasOneLine && !isOneLine;
    const replacement = keepsOneLine ? `[${value.map((item) => JSON.stringify(item)).join(', ')}]` : json;
    return splice(text, existing.offset, endOf(existing), replacement);
  }
  const parent = findNode(text, parentPath);
  if (parent?.type !== 'object') return setProperty(text, parentPath, { [key]: value });

  let insertion = `${newline(path.length)}${JSON.stringify(key)}: ${json}`;
  if (parent.children?.length) {
    insertion += ',';
  } else if (parent.length === '{}'.length) {
    insertion += newline(parentPath.length);
  }
  const afterBrace = parent.offset + 1;
  return splice(text, afterBrace, afterBrace, insertion);
}
