// Helpers for shortening, escaping and quoting text. The dashboard uses them too.
/** Moves an index back when it would split a surrogate pair. */
export function characterBoundary(text: string, index: number): number {
  return (text.codePointAt(index - 1) ?? 0) > 0xffff ? index - 1 : index;
}

/** Truncates text to at most `max` characters, including the ellipsis. */
export function clip(text: string, max: number): string {
  return text.length <= max ? text : `${text.slice(0, characterBoundary(text, max - 1))}…`;
}

/** Returns the start of a text, on one line. */
export function preview(text: string, max = 160): string {
  // Cutting first keeps this fast for a long text. The margin allows for whitespace that collapses.
  const start = text.trimStart().slice(0, max * 8);
  return clip(start.replace(/\s+/g, ' ').trimEnd(), max);
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Control characters other than tab and newline, and those that reorder text. */
const UNPRINTABLE = /[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu;

const toUnicodeEscape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Escapes control characters, so that a terminal or a dialog displays them instead of acting on them. */
export const printable = (text: string): string => text.replaceAll('\r\n', '\n').replace(UNPRINTABLE, toUnicodeEscape);

/** Wraps text in a Markdown code fence that is longer than any run of backticks in the text. */
export function fenced(text: string): string {
  const longest = (text.match(/`{3,}/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}\n${text.replace(/\n$/, '')}\n${fence}`;
}

/** Formats text as a Markdown block quote, so that none of its lines becomes a heading of the surrounding document. */
export const quoted = (text: string): string => text.trim().replace(/^/gm, '> ');

/** Undefined when there is none. */
export const joinNotices = (...notices: (string | undefined)[]): string | undefined =>
  notices.filter(Boolean).join(' ') || undefined;

/** Keeps a file's name on one line. Other control characters are escaped when it is printed. */
export const escapeLineBreaks = (path: string): string => path.replaceAll('\n', '\\n');
