/** Moves an index back when it would split a surrogate pair. */
export function characterBoundary(text: string, index: number): number {
  return (text.codePointAt(index - 1) ?? 0) > 0xffff ? index - 1 : index;
}

export function clip(text: string, max: number): string {
  return text.length <= max ? text : `${text.slice(0, characterBoundary(text, max - 1))}…`;
}

/** The start of a text, on one line. */
export function preview(text: string, max = 160): string {
  const start = text.trimStart().slice(0, max * 8);
  return clip(start.replace(/\s+/g, ' ').trimEnd(), max);
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Control characters other than tab and newline, and those that reorder text. */
const UNPRINTABLE = /[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu;

const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Text that a terminal or a dialog shows and does not obey. */
export const printable = (text: string): string => text.replaceAll('\r\n', '\n').replace(UNPRINTABLE, escaped);

/** In a Markdown fence that nothing in it can close. */
export function fenced(text: string): string {
  const longest = (text.match(/`{3,}/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}\n${text.replace(/\n$/, '')}\n${fence}`;
}

/** As a Markdown quotation, so that no line of it reads as a heading of the text around it. */
export const quoted = (text: string): string => text.trim().replace(/^/gm, '> ');
