import { type AST, getStaticTOMLValue, parseTOML } from 'toml-eslint-parser';
import { tomlKey, tomlPairs } from '../../base/inline-toml.ts';
import { splice } from './splice.ts';

type Statement = AST.TOMLTable | AST.TOMLKeyValue;

const syntaxTree = (text: string): AST.TOMLProgram => parseTOML(text, { tomlVersion: '1.1' });

export const tomlValue = (text: string): unknown => getStaticTOMLValue(syntaxTree(text));

/** Every table and pair, in the order of the file, with its whole key. */
function* statements(body: Statement[], above: string[] = []): Generator<[Statement, string[]]> {
  for (const node of body) {
    const key = [...above, ...getStaticTOMLValue(node.key)];
    yield [node, key];
    const inner = node.type === 'TOMLTable' ? node : node.value;
    if ('body' in inner) yield* statements(inner.body, key);
  }
}

const statementsOf = (text: string): [Statement, string[]][] => [...statements(syntaxTree(text).body[0].body)];

const findUnder = (text: string, path: string[]): Statement[] =>
  statementsOf(text).flatMap(([node, key]) => (path.every((part, index) => key[index] === part) ? [node] : []));

function endOfLine(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end < 0 ? text.length : end;
}

function without(text: string, node: Statement): string {
  const [start, end] = node.range;
  if (node.parent.type === 'TOMLInlineTable') {
    const { body, range } = node.parent;
    const at = body.indexOf(node as AST.TOMLKeyValue);
    const previous = body[at - 1];
    const next = body[at + 1];
    if (next) return splice(text, start, next.range[0]);
    return previous ? splice(text, previous.range[1], end) : splice(text, ...range, '{}');
  }
  const before = text.slice(0, text.lastIndexOf('\n', start) + 1);
  const after = text.slice(endOfLine(text, end));
  if (before === '') return after.replace(/^\n{1,2}/, '');
  // A table takes the empty line above it along.
  return before.slice(0, node.type === 'TOMLTable' && before.endsWith('\n\n') ? -2 : -1) + after;
}

export function removeTable(text: string, path: string[]): string {
  const [first] = findUnder(text, path);
  return first ? removeTable(without(text, first), path) : text;
}

/** A table that has a header keeps its place. A new one goes to the end. */
export function setTable(text: string, path: string[], value: object): string {
  const table = [`[${path.map(tomlKey).join('.')}]`, ...tomlPairs(value)].join('\n');
  const [first, ...others] = findUnder(text, path);
  if (first?.type === 'TOMLTable') {
    const later = others.find((node) => node.range[0] >= first.range[1]);
    return later ? setTable(without(text, later), path, value) : splice(text, ...first.range, table);
  }
  const rest = removeTable(text, path);
  const [parent] = statementsOf(rest).find(([, key]) => key.join('\n') === path.slice(0, -1).join('\n')) ?? [];
  // No header may add to a table that is written in braces.
  if (parent?.type === 'TOMLKeyValue' && parent.value.type === 'TOMLInlineTable') {
    const [pair = ''] = tomlPairs({ [path.at(-1) ?? '']: value });
    const at = parent.value.body[0]?.range[0];
    return at === undefined ? splice(rest, ...parent.value.range, `{ ${pair} }`) : splice(rest, at, at, `${pair}, `);
  }
  if (rest === '') return `${table}\n`;
  return rest.endsWith('\n') ? `${rest}\n${table}\n` : `${rest}\n\n${table}`;
}
