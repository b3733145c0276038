// The end of an answer, sentence by sentence, with all that the agent only quotes or shows blanked out.

export interface Sentence {
  /** `item` is in a list, `row` in a table, and `shown` is code or a block quote. */
  kind: 'prose' | 'item' | 'row' | 'heading' | 'shown';
  text: string;
  /** Without code, URLs, quotations and emphasis. */
  plain: string;
  /** It begins a line. */
  opens: boolean;
  /** Its line is all bold, as a heading is. */
  isBold: boolean;
}

/** Nothing further up than this can be what an answer ends on. */
const TAIL_CHARS = 3000;

const FENCE = /^[ \t>]*(`{3,}|~{3,})(.*)$/gm;
const ITEM =
  /^\s*(?:[-*+•]\s+(?:\[[ x]\]\s+)?|\W{0,3}(?:Q?\d{1,2}|[A-Za-h])[.)、]\W{0,2}\s+|\p{Extended_Pictographic}\uFE0F?\s+)/u;
const RULE = /^\s*([-*_=])(\s*\1){2,}\s*$/;

const BLANKED = [
  /(`+)[^`]+\1/g,
  /\[[^\]]*\]\([^)\s]*\)|<https?:[^>\s]*>/g,
  /\b(?:https?:\/\/|www\.)\S*[^\s.,;:!?)*]/g,
  /"[^"]*"|„[^“”]*[“”]|“[^”]*”|«[^»]*»|「[^」]*」|『[^』]*』|(?<![\p{L}\p{N}])['‘][^'‘’]{2,}(?:['’]\p{L}[^'‘’]*)*['’](?![\p{L}\p{N}])/gu,
  // An operator, a wildcard or a method's name, written bare.
  /\?+(?=_?[\p{sc=Latin}\d.=&])|\?{3,}|^\?\?.*|(?<= )\?+(?= (?:[a-z\d]|$).*:)|(?<=\w)\?(?= [a-z]+ [a-z])/gu,
];

const STOP = /(?:[.!?؟։।]+[)*_]*(?=\s)|[。！？]+[)）*_]*)\s*/g;
const ABBREVIATION = /\b(?:e\.g|i\.e|vs|etc|approx|z\.B)\.\s*$/i;

/** Fenced code becomes one line of a block quote. */
function withoutCode(answer: string): string {
  let kept = '';
  let from = 0;
  let open = '';
  for (const { 0: line, 1: fence = '', 2: rest = '', index } of answer.matchAll(FENCE)) {
    if (!open && !rest.includes('`')) {
      [kept, open] = [`${kept.slice(-TAIL_CHARS)}${answer.slice(from, index)}>\n`, fence];
    } else if (open && fence.startsWith(open) && !rest.trim()) {
      [from, open] = [index + line.length, ''];
    }
  }
  return open ? kept : kept + answer.slice(from);
}

function kindOf(line: string, above: Sentence['kind'] | undefined): Sentence['kind'] {
  if (/^\s{0,3}#{1,6}\s/.test(line)) return 'heading';
  if (/^\s*>/.test(line) || RULE.test(line)) return 'shown';
  if (/^\s*\||\s\|\s/.test(line.replace(/`[^`]*`/g, ''))) return 'row';
  if (ITEM.test(line) || (above === 'item' && /^\s+\S/.test(line))) return 'item';
  return /^( {4}|\t)/.test(line) ? 'shown' : 'prose';
}

function split(kind: Sentence['kind'], whole: string): Sentence[] {
  const line = whole.replace(kind === 'item' ? ITEM : /^\s*#*\s*/, '').trimEnd();
  // Blanks are as long as what they hide, so both texts are cut at the same places.
  const blanked = BLANKED.reduce((text, pattern) => text.replace(pattern, ({ length }) => '□'.repeat(length)), line);
  const isBold = /^(\*\*|__)[^*_]+\1$/.test(blanked);
  const ends = [...blanked.matchAll(STOP)]
    .map(({ 0: stop, index }) => index + stop.length)
    .filter(
      (end) => (kind === 'prose' || kind === 'item') && !ABBREVIATION.test(blanked.slice(Math.max(0, end - 10), end)),
    );
  return [0, ...ends]
    .map((start, index) => ({
      kind,
      opens: index === 0,
      isBold,
      text: line.slice(start, ends[index]).trim(),
      plain: blanked
        .slice(start, ends[index])
        .replace(/[*_\p{Extended_Pictographic}]|\uFE0F/gu, '')
        .replace(/□+/g, '□')
        .replaceAll('’', "'")
        .trim(),
    }))
    .filter(({ plain }) => plain !== '');
}

export function lastSentences(answer: string): Sentence[] {
  const lines: [Sentence['kind'], string][] = [];
  let isWrapped = false;
  for (const line of withoutCode(answer).trimEnd().slice(-TAIL_CHARS).split(/\r?\n/)) {
    const last = lines.at(-1);
    const kind = line.trim() && kindOf(line, last?.[0]);
    if (last && isWrapped && kind === last[0] && /^\s*\p{Ll}/u.test(line) && !ITEM.test(line)) {
      last[1] += ` ${line.trim()}`;
    } else if (kind) {
      lines.push([kind, line]);
    }
    isWrapped = /[\p{L}\p{N},]$/u.test(line);
  }
  return lines.flatMap(([kind, line]) => split(kind, line));
}
