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
