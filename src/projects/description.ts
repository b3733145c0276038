// Extracts a description of a project, a sentence or two long, from its manifest, README or agent instructions.
import { stripVTControlCharacters } from 'node:util';
import { clip } from '../base/text.ts';
import { fromAllVendors } from '../vendors/facts.ts';
import { type ProjectFiles, stringsIn } from './files.ts';

const MAX_DESCRIPTION_CHARS = 200;
/** How much of a document is searched for its introduction. */
const MAX_SCANNED_CHARS = 12_000;
const MAX_DOCUMENTS = 6;
const MIN_SENTENCE_LETTERS = 8;

const MANIFEST_DESCRIPTION_KEYS = [
  ['package.json', 'description'],
  ['pyproject.toml', 'project.description'],
  ['pyproject.toml', 'tool.poetry.description'],
  ['Cargo.toml', 'package.description'],
  ['composer.json', 'description'],
  ['pubspec.yaml', 'description'],
  ['Chart.yaml', 'description'],
] as const;

export const README_NAME = /^readme(\.(md|markdown|rst|txt))?$/i;
export const INSTRUCTION_FILES: string[] = fromAllVendors((vendor) => vendor.instructionsFile);

/** Text that project generators write, which says nothing about the particular project. */
const BOILERPLATE =
  /bootstrapped with|(was|is) generated (with|using|by)|^this template|^(add your|default template|todo\b)|^a new flutter|^a helm chart for kubernetes|^this (file|document) (provides|contains) (guidance|instructions)|^this readme would|^the skeleton application/i;

/** U+FFFD in the text means that its file was not decoded correctly. */
const isInformative = (text: string): boolean => text !== '' && !BOILERPLATE.test(text) && !text.includes('\ufffd');

/** Headings under which a document still says what the project is. */
const INTRO_HEADING = /\b(overview|about|introduction|description|purpose|summary|what is|what it)\b/i;

/** Headings, lists, tables, rules, code, directives, link definitions and imports. */
const NOT_PROSE = /^( {4}|\t)|^\s*(#|[-*+] |\d+[.)] |\||[-=~*_]{3,}\s*$|\.\. |:\w+:|\[[^\]]+\]:|@\S+$|> ?\[!|\$ )/;

/** Removes, in order: terminal escapes, images, link targets, HTML tags, quote and code marks, and emphasis. */
function stripMarkup(markup: string): string {
  return stripVTControlCharacters(markup)
    .replace(/!\[[^[\]]*\](\([^()]*\)|\[[^[\]]*\])/g, '')
    .replace(/\[([^[\]]*)\](\([^()]*\)|\[[^[\]]*\])/g, '$1')
    .replace(/<[^<>]*>|&nbsp;/g, ' ')
    .replace(/^ *> ?|[*`]/gm, '')
    .replace(/(?<!\w)__?(?=\w)|(?<=[^\s_])__?(?!\w)/g, '')
    .replaceAll('&amp;', '&');
}

/**
 * Splits a document into paragraphs, without its front matter, comments and fenced code. HTML and underlined headings
 * become `#` headings. Every heading is a paragraph of its own, and every bullet starts a new one.
 */
function splitParagraphs(document: string): string[] {
  return document
    .slice(0, MAX_SCANNED_CHARS)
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

/**
 * Distinguishes prose from a row of links or badges, which has hardly any letters outside its links and parentheses.
 */
function isSentence(paragraph: string): boolean {
  const withoutLinks = stripMarkup(paragraph.replace(/<a\b.*?(<\/a>|$)|!?\[[^[\]]*\](\([^()]*\)|\[[^[\]]*\])/gis, ''));
  const letters = withoutLinks.replace(/\([^()]*\)/g, '').match(/\p{L}/gu) ?? [];
  return letters.length >= MIN_SENTENCE_LETTERS;
}

/** Returns the first informative paragraph at the top, under the title, or under a heading such as "Overview". */
function findIntroParagraph(document: string): string | undefined {
  let headingCount = 0;
  let isInIntro = true;
  for (const paragraph of splitParagraphs(document)) {
    if (paragraph.startsWith('#')) {
      isInIntro = headingCount === 0 || INTRO_HEADING.test(paragraph);
      headingCount++;
    }
    if (!isInIntro || NOT_PROSE.test(paragraph) || !isSentence(paragraph)) continue;
    const text = stripMarkup(paragraph).trim();
    if (isInformative(text)) return text;
    // A section that starts with boilerplate is skipped entirely.
    isInIntro = false;
  }
  return undefined;
}

/** Returns one line without invisible characters. A long text is cut at the end of a sentence if possible. */
function shorten(text: string): string {
  const line = text
    .slice(0, MAX_DESCRIPTION_CHARS * 8)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .replace(/[\u202a-\u202e\u2066-\u2069\u{e0000}-\u{e007f}]/gu, '')
    .trim();
  if (line.length <= MAX_DESCRIPTION_CHARS) return line.replace(/:$/, '.');
  return (
    /^.{40,}([.!?](?= )|。)/.exec(line.slice(0, MAX_DESCRIPTION_CHARS + 1))?.[0] ?? clip(line, MAX_DESCRIPTION_CHARS)
  );
}

export function findDescription(files: ProjectFiles): { description?: string; describedBy?: string } {
  for (const [name, key] of MANIFEST_DESCRIPTION_KEYS) {
    // `npm init` copies in the first line of the README, whatever markup that is.
    const text = stringsIn(files.value(name, key))[0]?.slice(0, MAX_SCANNED_CHARS) ?? '';
    const description = NOT_PROSE.test(text) ? '' : shorten(stripMarkup(text));
    if (isInformative(description)) return { description, describedBy: name };
  }
  const instructions = files.names.filter((name) => INSTRUCTION_FILES.includes(name));
  for (const name of [...files.matching(README_NAME), ...instructions].slice(0, MAX_DOCUMENTS)) {
    const intro = findIntroParagraph(files.text(name));
    if (intro) return { description: shorten(intro), describedBy: name };
  }
  return {};
}
