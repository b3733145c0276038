// Whether an answer ends waiting on a reply. It goes by the text alone, and calls no model.
import { clip } from '../base/text.ts';
import type { OpenQuestion } from '../store/job.ts';
import {
  ADDRESSED,
  ANSWER,
  ASKING_LEAD,
  CONCRETE,
  COURTESY,
  PROMPT,
  QUESTION_MARK,
  REQUEST,
  RHETORICAL,
  SETTLED,
  SHOWING_LEAD,
  STILL_OPEN,
} from './phrases.ts';
import { lastSentences, type Sentence } from './prose.ts';

export const QUESTION_CHARS = 1000;
/** More prose than this after a question is a report, which the question was only the way in to. */
const REMARK_CHARS = 320;

const isSpoken = ({ kind }: Sentence): boolean => kind === 'prose' || kind === 'item';
const isQuestion = ({ plain }: Sentence): boolean => QUESTION_MARK.test(plain) || PROMPT.test(plain);

/** Whether it stands in something that the agent presents, such as a drafted text or a list of interview questions. */
function isPresented(sentence: Sentence, before: Sentence[], after: Sentence[]): boolean {
  const isRule = ({ kind, text }: Sentence): boolean => kind === 'shown' && /^[-*_=]/.test(text);
  const lead = before.findLast(({ kind, plain }) => kind === 'heading' || (kind === 'prose' && /[:：]$/.test(plain)));
  if (lead && before.some(isRule) && after.some(isRule) && SHOWING_LEAD.test(lead.plain)) return true;
  if (/^(?:q|body|subject|title|headline|text|label|message): /i.test(sentence.plain)) return true;
  const since = lead ? before.slice(before.indexOf(lead) + 1) : [];
  const isInItsList =
    lead && (sentence.isBold || (sentence.kind === 'item' && since.every(({ kind }) => kind !== 'prose')));
  return !!isInItsList && SHOWING_LEAD.test(lead.plain) && !ASKING_LEAD.test(lead.plain);
}

/** A question that has only options and short remarks after it. */
function confidenceOfQuestion(question: Sentence, next: Sentence | undefined, remarks: Sentence[]): number {
  const { plain, kind, isBold } = question;
  const goesOn = next?.kind === 'prose' || (next?.kind === 'item' && !next.opens);
  if (RHETORICAL.test(plain) || (goesOn && ANSWER.test(next.plain))) return 0.1;
  if (PROMPT.test(plain)) return 0.98;
  const isAddressed = ADDRESSED.test(plain) || REQUEST.test(plain);
  if (!next) return isAddressed ? 0.95 : 0.85;
  if (remarks.some((remark) => STILL_OPEN.test(remark.plain))) return isAddressed ? 0.9 : 0.75;
  if (remarks.some((remark) => SETTLED.test(remark.plain))) return 0.3;
  if (isAddressed) return 0.85;
  const isAnswered = remarks.length > 0 || (kind === 'item' && goesOn && !next.plain.startsWith('('));
  const isTitle =
    (isBold && next.kind === 'shown') || /^(?:so |and )?(?:why|what (?:changed|went|happened|caused))/i.test(plain);
  return isAnswered || isTitle ? 0.3 : 0.8;
}

/** How sure it is that this sentence still waits on the reader, given all that follows it. */
function confidenceOf(sentence: Sentence, before: Sentence[], after: Sentence[]): number {
  const { plain, kind } = sentence;
  const isAsked = isSpoken(sentence) && isQuestion(sentence);
  // In a list, an order is mostly a step of some instructions.
  const mayRequest = kind === 'prose' || kind === 'heading' || (kind === 'item' && /\b(?:me|i|please)\b/i.test(plain));
  if (!isAsked && !(mayRequest && REQUEST.test(plain))) return 0;
  if ((COURTESY.test(plain) && !CONCRETE.test(plain)) || isPresented(sentence, before, after)) return 0;

  // Each option may have a heading and a paragraph.
  const firstOption = after.findIndex((later) => later.opens && /^(?:option|approach) \w\b/i.test(later.plain));
  const following = firstOption < 0 ? after : after.slice(0, firstOption);
  const remarks = following.filter((later) => later.kind === 'prose' && !COURTESY.test(later.plain));
  const isLong = remarks.reduce((sum, remark) => sum + remark.plain.length, 0) > REMARK_CHARS;
  if (isLong || following.some((later) => later.kind === 'heading' && !/option|recommend/i.test(later.plain))) {
    return 0.2;
  }
  return isAsked ? confidenceOfQuestion(sentence, after[0], remarks) : 0.85;
}

export function detectQuestion(answer: string): OpenQuestion | undefined {
  const sentences = lastSentences(answer);
  const scores = sentences.map((one, at) => confidenceOf(one, sentences.slice(0, at), sentences.slice(at + 1)));
  const confidence = Math.max(0, ...scores);
  if (confidence === 0) return undefined;
  // From the first that asks to the end, so that several questions, and their options, come along.
  const first = sentences[scores.findIndex((score) => score >= Math.min(confidence, 0.75))] as Sentence;
  const start = answer.lastIndexOf(first.text.slice(0, 40));
  return { text: clip((start < 0 ? first.text : answer.slice(start)).trim(), QUESTION_CHARS), confidence };
}
