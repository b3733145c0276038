// Lays out an agent's text for a person who must read all of it, in rows that no screen has to wrap or cut.

/** Characters that a screen would act on, drop, or show as a plain space. */
const INVISIBLE = /(?![\n\t ])[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}]/gu;
/** No character before this one is wide. */
const FIRST_WIDE_CODE_POINT = 0x1100;
/** The marks that Iris itself puts in a row. All are narrow. */
const NARROW_MARKS = '│┆→⇥…';
/** Each bar keeps an agent's text from being mistaken for Iris's own. The dotted one continues a long line. */
const LINE_START = '│ ';
const LINE_CONTINUATION = '┆ ';

function toEscape(character: string): string {
  const hex = (character.codePointAt(0) ?? 0).toString(16).padStart(4, '0');
  return hex.length > 4 ? `\\u{${hex}}` : `\\u${hex}`;
}

/** Replaces each character that cannot be seen with one that can, or with its escape. Line breaks stay. */
export const makeVisible = (text: string): string => text.replace(INVISIBLE, toEscape).replaceAll('\t', '⇥');

/** An upper bound. Terminals and width libraries disagree on emoji and new scripts, and too low a guess hides text. */
function maxWidthOf(character: string): number {
  return (character.codePointAt(0) ?? 0) < FIRST_WIDE_CODE_POINT || NARROW_MARKS.includes(character) ? 1 : 2;
}

/** The longest start of a line that is sure to fit in `columns`. */
function startThatFits(line: string, columns: number): string {
  let start = '';
  let width = 0;
  for (const character of line) {
    width += maxWidthOf(character);
    if (width > columns) break;
    start += character;
  }
  return start;
}

export const fitsIn = (line: string, columns: number): boolean => startThatFits(line, columns) === line;

/** Puts a text on one row, cut with an ellipsis. Only for what is not itself being approved. */
export function toOneRow(text: string, columns: number): string {
  const line = makeVisible(text.replace(/\s+/g, ' '));
  return fitsIn(line, columns) ? line : `${startThatFits(line, columns - 1)}…`;
}

/** Splits a line into pieces that join to the same line again. It prefers to split before a word. */
export function wrapLine(line: string, columns: number): string[] {
  const pieces: string[] = [];
  let rest = line;
  while (!fitsIn(rest, columns)) {
    const start = startThatFits(rest, columns);
    const afterLastSpace = start.lastIndexOf(' ') + 1;
    const length = afterLastSpace > start.length * 0.75 ? afterLastSpace : start.length;
    pieces.push(rest.slice(0, length));
    rest = rest.slice(length);
  }
  return [...pieces, rest];
}

/** A space at the end of a row can change what a command does, as in `rm -r build /`, so it is shown as a dot. */
const markTrailingSpaces = (piece: string): string => piece.replace(/ +$/, (spaces) => '·'.repeat(spaces.length));

/** The rows that show one line of an agent's text. */
export function toRows(line: string, columns: number): string[] {
  return wrapLine(makeVisible(line), columns - LINE_START.length).map(
    (piece, index) => (index === 0 ? LINE_START : LINE_CONTINUATION) + markTrailingSpaces(piece),
  );
}
