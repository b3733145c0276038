// Sets or removes one table in a TOML file, and keeps the rest of the text, including comments and formatting.
import { type AST, getStaticTOMLValue, parseTOML } from 'toml-eslint-parser';
import { tomlKey, tomlPairs } from '../../base/inline-toml.ts';
import { splice } from './splice.ts';

type Statement = AST.TOMLTable | AST.TOMLKeyValue;

const syntaxTree = (text: string): AST.TOMLProgram => parseTOML(text, { tomlVersion: '1.1' });

export const tomlValue = (text: string): unknown => getStaticTOMLValue(syntaxTree(text));

/** Yields every table and key/value pair, in file order, with its full key path. */
function* walkStatements(body: Statement[], parentKey: string[] = []): Generator<[Statement, string[]]> {
  for (const node of body) {
    const key = [...parentKey, ...getStaticTOMLValue(node.key)];
    yield [node, key];
    const content = node.type === 'TOMLTable' ? node : node.value;
    if ('body' in content) yield* walkStatements(content.body, key);
  }
}

const listStatements = (text: string): [Statement, string[]][] => [...walkStatements(syntaxTree(text).body[0].body)];

/** Returns the statements whose key is `path` or starts with it. */
function findStatementsUnder(text: string, path: string[]): Statement[] {
  return listStatements(text)
    .filter(([, key]) => path.every((part, index) => key[index] === part))
    .map(([node]) => node);
}

function findStatementAt(text: string, path: string[]): Statement | undefined {
  return listStatements(text).find(([, key]) => key.join('\n') === path.join('\n'))?.[0];
}

function endOfLine(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end < 0 ? text.length : end;
}

function removeStatement(text: string, node: Statement): string {
  const [start, end] = node.range;
  if (node.parent.type === 'TOMLInlineTable') {
    const { body, range } = node.parent;
    const index = body.indexOf(node as AST.TOMLKeyValue);
    const previous = body[index - 1];
    const next = body[index + 1];
    if (next) return splice(text, start, next.range[0]);
    return previous ? splice(text, previous.range[1], end) : splice(text, ...range, '{}');
  }
  const before = text.slice(0, text.lastIndexOf('\n', start) + 1);
  const after = text.slice(endOfLine(text, end));
  if (before === '') return after.replace(/^\n{1,2}/, '');
  // The empty line above a table is removed with the table.
  const newlinesToRemove = node.type === 'TOMLTable' && before.endsWith('\n\n') ? 2 : 1;
  return before.slice(0, -newlinesToRemove) + after;
}

/** Removes one statement at a time and parses again, because each removal shifts the offsets of the others. */
export function removeTable(text: string, path: string[]): string {
  const [first] = findStatementsUnder(text, path);
  return first ? removeTable(removeStatement(text, first), path) : text;
}

function addToInlineTable(text: string, table: AST.TOMLInlineTable, key: string, value: object): string {
  const [pair = ''] = tomlPairs({ [key]: value });
  const firstPairStart = table.body[0]?.range[0];
  if (firstPairStart === undefined) return splice(text, ...table.range, `{ ${pair} }`);
  return splice(text, firstPairStart, firstPairStart, `${pair}, `);
}

/** A table that already has a `[header]` is replaced in place. A new table is appended to the file. */
export function setTable(text: string, path: string[], value: object): string {
  const table = [`[${path.map(tomlKey).join('.')}]`, ...tomlPairs(value)].join('\n');
  const [first, ...others] = findStatementsUnder(text, path);
  if (first?.type === 'TOMLTable') {
    // Parts of the table that come later in the file, such as subtables, are removed first.
    const laterPart = others.find((node) => node.range[0] >= first.range[1]);
    if (laterPart) return setTable(removeStatement(text, laterPart), path, value);
    return splice(text, ...first.range, table);
  }
  const remainder = removeTable(text, path);
  const parent = findStatementAt(remainder, path.slice(0, -1));
  // TOML does not allow a header to extend an inline table.
  if (parent?.type === 'TOMLKeyValue' && parent.value.type === 'TOMLInlineTable') {
    return addToInlineTable(remainder, parent.value, path.at(-1) ?? '', value);
  }
  if (remainder === '') return `${table}\n`;
  return remainder.endsWith('\n') ? `${remainder}\n${table}\n` : `${remainder}\n\n${table}`;
}
