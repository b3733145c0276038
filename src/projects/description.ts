// What a project says that it is, in a sentence or two.
import { stripVTControlCharacters } from 'node:util';
import { clip } from '../base/text.ts';
import { fromAllVendors } from '../vendors/facts.ts';
import { type ProjectFiles, textsIn } from './files.ts';

const MAX_CHARS = 200;
/** How far into a page its opening paragraph is looked for. */
const HEAD_CHARS = 12_000;

const MANIFESTS = [
  ['package.json', 'description'],
  ['pyproject.toml', 'project.description'],
  ['pyproject.toml', 'tool.poetry.description'],
  ['Cargo.toml', 'package.description'],
  ['composer.json', 'description'],
  ['pubspec.yaml', 'description'],
  ['Chart.yaml', 'description'],
] as const;

export const README = /^readme(\.(md|markdown|rst|txt))?$/i;
export const INSTRUCTION_FILES: string[] = fromAllVendors((vendor) => vendor.instructionsFile);

/** What generators write, which is the same for all of their projects. */
const BOILERPLATE =
  /bootstrapped with|(was|is) generated (with|using|by)|^this template|^(add your|default template|todo\b)|^a new flutter|^a helm chart for kubernetes|^this (file|document) (provides|contains) (guidance|instructions)|^this readme would|^the skeleton application/i;

const isTelling = (text: string): boolean => text !== '' && !BOILERPLATE.test(text) && !text.includes('\ufffd');

/** Headings under which a page still says what the project is. */
const OPENING = /\b(overview|about|introduction|description|purpose|summary|what is|what it)\b/i;

/** Headings, lists, tables, rules, code, directives, link definitions and imports. */
const NOT_PROSE = /^( {4}|\t)|^\s*(#|[-*+] |\d+[.)] |\||[-=~*_]{3,}\s*$|\.\. |:\w+:|\[[^\]]+\]:|@\S+$|> ?\[!|\$ )/;

function plainText(markup: string): string {
  return stripVTControlCharacters(markup)
    .replace(/!\[[^[\]]*\](\([^()]*\)|\[[^[\]]*\])/g, '')
    .replace(/\[([^[\]]*)\](\([^()]*\)|\[[^[\]]*\])/g, '$1')
    .replace(/<[^<>]*>|&nbsp;/g, ' ')
    .replace(/^ *> ?|[*`]/gm, '')
    .replace(/(?<!\w)__?(?=\w)|(?<=[^\s_])__?(?!\w)/g, '')
    .replaceAll('&amp;', '&');
}

/** Without front matter, comments and code, and with every kind of heading as a `#` line of its own. A list ends a paragraph. */
function paragraphsOf(page: string): string[] {
  return page
    .slice(0, HEAD_CHARS)
    .replace(/^\s*---\n.*?\n---\n/s, '')
    .replace(/<!--.*?(-->|$)/gs, '')
    .replace(/(```|~~~(?!~)(?<!~{4})).*?(\1|$)/gs, '\n\n')
    .replace(/<h([1-6])[^<>]*>(.*?)(<\/h\1>|$)/gis, (_, level, title) => `\n${'#'.repeat(level)} ${title.trim()}\n`)
    .replace(/^(\S.*)\n([-=~])\2{2,} *$/gm, (_, title, rule) => `${rule === '=' ? '#' : '##'} ${title}`)
    .replace(/^#.*$/gm, '\n$&\n')
    .replace(/^(?= {0,3}[-*+] )/gm, '\n')
    .replace(/^[ \t]+(?=<)/gm, '')
    .split(/\n[ \t]*\n/)
    .map((paragraph) => paragraph.replace(/^\n+/, ''));
}

/** A row of links or badges has next to no words of its own. */
function isSentence(paragraph: string): boolean {
  const own = plainText(paragraph.replace(/<a\b.*?(<\/a>|$)|!?\[[^[\]]*\](\([^()]*\)|\[[^[\]]*\])/gis, ''));
  return (own.replace(/\([^()]*\)/g, '').match(/\p{L}/gu)?.length ?? 0) >= 8;
}

function openingOf(page: string): string | undefined {
  let headings = 0;
  let inOpening = true;
  for (const paragraph of paragraphsOf(page)) {
    if (paragraph.startsWith('#')) inOpening = headings++ === 0 || OPENING.test(paragraph);
    if (!inOpening || NOT_PROSE.test(paragraph) || !isSentence(paragraph)) continue;
    const text = plainText(paragraph).trim();
    if (isTelling(text)) return text;
    inOpening = false;
  }
  return undefined;
}

/** One line, cut at the end of a sentence where there is one. */
function shorten(text: string): string {
  const line = text
    .slice(0, MAX_CHARS * 8)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .replace(/[\u202a-\u202e\u2066-\u2069\u{e0000}-\u{e007f}]/gu, '')
    .trim();
  if (line.length <= MAX_CHARS) return line.replace(/:$/, '.');
  return /^.{40,}([.!?](?= )|。)/.exec(line.slice(0, MAX_CHARS + 1))?.[0] ?? clip(line, MAX_CHARS);
}

export function findDescription(files: ProjectFiles): { description?: string; describedBy?: string } {
  for (const [name, key] of MANIFESTS) {
    // `npm init` copies in the first line of the README, whatever markup that is.
    const text = textsIn(files.value(name, key))[0]?.slice(0, HEAD_CHARS) ?? '';
    const description = NOT_PROSE.test(text) ? '' : shorten(plainText(text));
    if (isTelling(description)) return { description, describedBy: name };
  }
  const instructions = files.names.filter((name) => INSTRUCTION_FILES.includes(name));
  for (const name of [...files.matching(README), ...instructions].slice(0, 6)) {
    const opening = openingOf(files.text(name));
    if (opening) return { description: shorten(opening), describedBy: name };
  }
  return {};
}
