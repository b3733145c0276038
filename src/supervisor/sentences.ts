// Splits the end of a Markdown answer into sentences, and blanks out what the agent only quotes, such as code and URLs.

export interface Sentence {
  /** `item` is in a list, `row` in a table, and `quoted` is code, a block quote or a horizontal rule. */
  kind: 'prose' | 'item' | 'row' | 'heading' | 'quoted';
  text: string;
  /** The text without emphasis and emoji, and with "□" in place of code, URLs and quotations. */
  plain: string;
  startsLine: boolean;
  /** The sentence's whole line is bold, like a heading. */
  isBold: boolean;
}

/** Only this much of an answer's end is examined. A question further up is not one that the answer ends on. */
const TAIL_CHARS = 3000;

const CODE_FENCE = /^[ \t>]*(`{3,}|~{3,})(.*)$/gm;
const LIST_MARKER =
  /^\s*(?:[-*+•]\s+(?:\[[ x]\]\s+)?|\W{0,3}(?:Q?\d{1,2}|[A-Za-h])[.)、]\W{0,2}\s+|\p{Extended_Pictographic}\uFE0F?\s+)/u;
const HORIZONTAL_RULE = /^\s*([-*_=])(\s*\1){2,}\s*$/;

/**
 * What is blanked out, in order: inline code, links, bare URLs, quotations, and question marks that are not
 * punctuation.
 */
const BLANKED_PATTERNS = [
  /(`+)[^`]+\1/g,
  /\[[^\]]*\]\([^)\s]*\)|<https?:[^>\s]*>/g,
  /\b(?:https?:\/\/|www\.)\S*[^\s.,;:!?)*]/g,
  /"[^"]*"|„[^“”]*[“”]|“[^”]*”|«[^»]*»|「[^」]*」|『[^』]*』|(?<![\p{L}\p{N}])['‘][^'‘’]{2,}(?:['’]\p{L}[^'‘’]*)*['’](?![\p{L}\p{N}])/gu,
  // An operator, a wildcard or a method's name, written bare.
  /\?+(?=_?[\p{sc=Latin}\d.=&])|\?{3,}|^\?\?.*|(?<= )\?+(?= (?:[a-z\d]|$).*:)|(?<=\w)\?(?= [a-z]+ [a-z])/gu,
];

const SENTENCE_END = /(?:[.!?؟։।]+[)*_]*(?=\s)|[。！？]+[)）*_]*)\s*/g;
const ABBREVIATION = /\b(?:e\.g|i\.e|vs|etc|approx|z\.B)\.\s*$/i;

/** How many characters before a full stop are searched for an abbreviation. */
const ABBREVIATION_WINDOW_CHARS = 10;

interface Line {
  kind: Sentence['kind'];
  text: string;
}

/** Replaces each fenced code block with one empty line of a block quote. Text far above the end may be dropped. */
function collapseCodeBlocks(answer: string): string {
  let result = '';
  let proseStart = 0;
  let openFence = '';
  for (const match of answer.matchAll(CODE_FENCE)) {
    const [line, fence = '', afterFence = ''] = match;
    if (!openFence && !afterFence.includes('`')) {
      result = `${result.slice(-TAIL_CHARS)}${answer.slice(proseStart, match.index)}>\n`;
      openFence = fence;
    } else if (openFence && fence.startsWith(openFence) && !afterFence.trim()) {
      proseStart = match.index + line.length;
      openFence = '';
    }
  }
  return openFence ? result : result + answer.slice(proseStart);
}

function classifyLine(line: string, previousKind: Sentence['kind'] | undefined): Sentence['kind'] {
  if (/^\s{0,3}#{1,6}\s/.test(line)) return 'heading';
  if (/^\s*>/.test(line) || HORIZONTAL_RULE.test(line)) return 'quoted';
  const withoutInlineCode = line.replace(/`[^`]*`/g, '');
  if (/^\s*\||\s\|\s/.test(withoutInlineCode)) return 'row';
  const continuesItem = previousKind === 'item' && /^\s+\S/.test(line);
  if (LIST_MARKER.test(line) || continuesItem) return 'item';
  const isIndentedCode = /^( {4}|\t)/.test(line);
  return isIndentedCode ? 'quoted' : 'prose';
}

/** Classifies the non-empty lines, and joins those that were wrapped in the middle of a sentence. */
function parseLines(text: string): Line[] {
  const lines: Line[] = [];
  let previousEndsMidSentence = false;
  for (const line of text.split(/\r?\n/)) {
    if (line.trim()) {
      const previous = lines.at(-1);
      const kind = classifyLine(line, previous?.kind);
      const looksLikeContinuation = previousEndsMidSentence && /^\s*\p{Ll}/u.test(line) && !LIST_MARKER.test(line);
      if (looksLikeContinuation && previous?.kind === kind) {
        previous.text += ` ${line.trim()}`;
      } else {
        lines.push({ kind, text: line });
      }
    }
    previousEndsMidSentence = /[\p{L}\p{N},]$/u.test(line);
  }
  return lines;
}

/** Each blank is as long as the text that it hides, so that positions in the result are also positions in `line`. */
function blankOutQuoted(line: string): string {
  let blanked = line;
  for (const pattern of BLANKED_PATTERNS) blanked = blanked.replace(pattern, (match) => '□'.repeat(match.length));
  return blanked;
}

function findSentenceEnds(blanked: string): number[] {
  const followsAbbreviation = (end: number): boolean =>
    ABBREVIATION.test(blanked.slice(Math.max(0, end - ABBREVIATION_WINDOW_CHARS), end));
  return [...blanked.matchAll(SENTENCE_END)]
    .map((match) => match.index + match[0].length)
    .filter((end) => !followsAbbreviation(end));
}

function toPlainText(blanked: string): string {
  return blanked
    .replace(/[*_\p{Extended_Pictographic}]|\uFE0F/gu, '')
    .replace(/□+/g, '□')
    .replaceAll('’', "'")
    .trim();
}

/** Only prose and list items are split. Any other line counts as one sentence. */
function splitSentences({ kind, text }: Line): Sentence[] {
  const line = text.replace(kind === 'item' ? LIST_MARKER : /^\s*#*\s*/, '').trimEnd();
  const blanked = blankOutQuoted(line);
  const isBold = /^(\*\*|__)[^*_]+\1$/.test(blanked);
  const ends = kind === 'prose' || kind === 'item' ? findSentenceEnds(blanked) : [];
  return [0, ...ends]
    .map((start, index) => ({
      kind,
      startsLine: index === 0,
      isBold,
      text: line.slice(start, ends[index]).trim(),
      plain: toPlainText(blanked.slice(start, ends[index])),
    }))
    .filter(({ plain }) => plain !== '');
}

export function lastSentences(answer: string): Sentence[] {
  const tail = collapseCodeBlocks(answer).trimEnd().slice(-TAIL_CHARS);
  return parseLines(tail).flatMap(splitSentences);
}
