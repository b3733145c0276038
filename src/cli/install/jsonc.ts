// Changes one property of a JSON file and no other byte. jsonc-parser's own `modify` reformats the lines around its
// edit and drops the comments next to a property that it removes, so it is used here only to parse.
import { createScanner, findNodeAtLocation, type Node, parseTree } from 'jsonc-parser';
import { splice } from './splice.ts';

const endOf = (node: Node): number => node.offset + node.length;

function nodeAt(text: string, path: string[]): Node | undefined {
  const root = parseTree(text, [], { allowTrailingComma: true });
  return root && findNodeAtLocation(root, path);
}

function commaAfter(text: string, node: Node): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(endOf(node));
  scanner.scan();
  return text[scanner.getTokenOffset()] === ',' ? scanner.getTokenOffset() : undefined;
}

export function removeProperty(text: string, path: string[]): string {
  const property = nodeAt(text, path)?.parent;
  if (!property) return text;
  const { parent } = property;
  const siblings = parent?.children ?? [];
  const around = parent && text.slice(parent.offset, property.offset) + text.slice(endOf(property), endOf(parent));
  if (parent && /^\{[\s,]*\}$/.test(around ?? '')) return splice(text, parent.offset, endOf(parent), '{}');
  const previous = siblings[siblings.indexOf(property) - 1];
  const before = text.slice(0, property.offset);
  // The line break stays when it ends a comment and something else follows on this line.
  const keepsBreak = /\/\/.*\n\s*$/.test(before.slice(-500)) && !/^,?[ \t]*\n/.test(text.slice(endOf(property)));
  const start = keepsBreak ? property.offset : before.trimEnd().length;
  const after = commaAfter(text, property);
  if (after !== undefined) return splice(splice(text, after, after + 1), start, endOf(property));
  const rest = splice(text, start, endOf(property));
  const comma = previous && commaAfter(text, previous);
  return comma === undefined ? rest : splice(rest, comma, comma + 1);
}

/** Each object on the way to `path` is made if it is missing. */
export function setProperty(text: string, path: string[], value: object): string {
  const parentPath = path.slice(0, -1);
  const key = path.at(-1) ?? '';
  const isOneLine = /^\s*\{.*".*\}\s*$/.test(text);
  const unit = isOneLine ? '' : (/^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ');
  const newline = (depth: number): string => (isOneLine ? '' : `\n${unit.repeat(depth)}`);
  const json = JSON.stringify(value, null, unit).replaceAll('\n', newline(path.length));

  const existing = nodeAt(text, path);
  if (existing) return splice(text, existing.offset, endOf(existing), json);
  const parent = nodeAt(text, parentPath);
  if (parent?.type !== 'object') return setProperty(text, parentPath, { [key]: value });
  const tail = parent.children?.length ? ',' : parent.length === 2 ? newline(parentPath.length) : '';
  return splice(
    text,
    parent.offset + 1,
    parent.offset + 1,
    `${newline(path.length)}${JSON.stringify(key)}: ${json}${tail}`,
  );
}
