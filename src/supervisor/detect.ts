// Detects whether an answer ends by waiting for a reply. It uses only patterns in the text, and calls no model.
// Each sentence gets a confidence from 0 to 1, and the highest is the confidence for the answer.
import { clip } from '../base/text.ts';
import type { OpenQuestion } from '../store/job.ts';
import {
  ADDRESSED,
  ALREADY_DECIDED,
  CHOICE_PROMPT,
  CONCRETE,
  CONTENT_INTRO,
  COURTESY,
  QUESTION_MARK,
  QUESTIONS_INTRO,
  REQUEST,
  RHETORICAL,
  SELF_ANSWER,
  STILL_OPEN,
} from './phrases.ts';
import { lastSentences, type Sentence } from './sentences.ts';

export const MAX_QUESTION_CHARS = 1000;
/** With more prose than this after it, a question is only the introduction to a report. */
const MAX_REMARK_CHARS = 320;
/** The reported text starts at the first sentence with this confidence, or at the best one if none reaches it. */
const QUESTION_START_CONFIDENCE = 0.75;
/** A sentence is located in the original answer by this many of its first characters. */
const SEARCH_PREFIX_CHARS = 40;

const LABELLED_FIELD = /^(?:q|body|subject|title|headline|text|label|message): /i;
const EXPLANATION_TITLE = /^(?:so |and )?(?:why|what (?:changed|went|happened|caused))/i;
const OPTION_TITLE = /^(?:option|approach) \w\b/i;

const isRunningText = ({ kind }: Sentence): boolean => kind === 'prose' || kind === 'item';
const isQuestion = ({ plain }: Sentence): boolean => QUESTION_MARK.test(plain) || CHOICE_PROMPT.test(plain);
const isHorizontalRule = ({ kind, text }: Sentence): boolean => kind === 'quoted' && /^[-*_=]/.test(text);
const isIntro = ({ kind, plain }: Sentence): boolean =>
  kind === 'heading' || (kind === 'prose' && /[:：]$/.test(plain));

/**
 * Whether the sentence is part of content that the agent presents, such as a draft or a list of interview questions.
 */
function isPresentedContent(sentence: Sentence, before: Sentence[], after: Sentence[]): boolean {
  if (LABELLED_FIELD.test(sentence.plain)) return true;
  const intro = before.findLast(isIntro);
  if (!intro || !CONTENT_INTRO.test(intro.plain)) return false;
  const isBetweenRules = before.some(isHorizontalRule) && after.some(isHorizontalRule);
  if (isBetweenRules) return true;
  const sinceIntro = before.slice(before.indexOf(intro) + 1);
  const isInIntroducedList =
    sentence.isBold || (sentence.kind === 'item' && sinceIntro.every(({ kind }) => kind !== 'prose'));
  return isInIntroducedList && !QUESTIONS_INTRO.test(intro.plain);
}

/** Whether the sentence asks for a reply without being a question, as in "Let me know which you prefer." */
function isRequestForReply({ kind, plain }: Sentence): boolean {
  // In a list, an imperative is usually a step of some instructions, unless it mentions the agent or says "please".
  const canBeRequest =
    kind === 'prose' || kind === 'heading' || (kind === 'item' && /\b(?:me|i|please)\b/i.test(plain));
  return canBeRequest && REQUEST.test(plain);
}

/** Scores a question that is followed only by options and short remarks. */
function scoreQuestion(question: Sentence, next: Sentence | undefined, remarks: Sentence[]): number {
  const { plain, kind, isBold } = question;
  const textContinues = next?.kind === 'prose' || (next?.kind === 'item' && !next.startsLine);
  if (RHETORICAL.test(plain) || (textContinues && SELF_ANSWER.test(next.plain))) return 0.1;
  if (CHOICE_PROMPT.test(plain)) return 0.98;
  const isAddressedToReader = ADDRESSED.test(plain) || REQUEST.test(plain);
  if (!next) return isAddressedToReader ? 0.95 : 0.85;
  if (remarks.some((remark) => STILL_OPEN.test(remark.plain))) return isAddressedToReader ? 0.9 : 0.75;
  if (remarks.some((remark) => ALREADY_DECIDED.test(remark.plain))) return 0.3;
  if (isAddressedToReader) return 0.85;
  const isAnswered = remarks.length > 0 || (kind === 'item' && textContinues && !next.plain.startsWith('('));
  const isTitle = (isBold && next.kind === 'quoted') || EXPLANATION_TITLE.test(plain);
  return isAnswered || isTitle ? 0.3 : 0.8;
}

/** Returns the confidence that this sentence is still waiting for the reader's reply, given all that follows it. */
function scoreSentence(sentence: Sentence, before: Sentence[], after: Sentence[]): number {
  const isDirectQuestion = isRunningText(sentence) && isQuestion(sentence);
  if (!isDirectQuestion && !isRequestForReply(sentence)) return 0;
  const isMereCourtesy = COURTESY.test(sentence.plain) && !CONCRETE.test(sentence.plain);
  if (isMereCourtesy || isPresentedContent(sentence, before, after)) return 0;

  // The options are not counted as remarks, because each may have its own heading and paragraph.
  const firstOptionIndex = after.findIndex((later) => later.startsLine && OPTION_TITLE.test(later.plain));
  const following = firstOptionIndex < 0 ? after : after.slice(0, firstOptionIndex);
  const remarks = following.filter((later) => later.kind === 'prose' && !COURTESY.test(later.plain));
  const remarkChars = remarks.reduce((sum, remark) => sum + remark.plain.length, 0);
  const hasLaterSection = following.some((later) => later.kind === 'heading' && !/option|recommend/i.test(later.plain));
  if (remarkChars > MAX_REMARK_CHARS || hasLaterSection) return 0.2;
  return isDirectQuestion ? scoreQuestion(sentence, after[0], remarks) : 0.85;
}

export function detectQuestion(answer: string): OpenQuestion | undefined {
  const sentences = lastSentences(answer);
  const scores = sentences.map((sentence, index) =>
    scoreSentence(sentence, sentences.slice(0, index), sentences.slice(index + 1)),
  );
  const confidence = Math.max(0, ...scores);
  if (confidence === 0) return undefined;

  // The text runs from the first question to the end, so that it includes further questions and their options.
  const threshold = Math.min(confidence, QUESTION_START_CONFIDENCE);
  const firstQuestion = sentences[scores.findIndex((score) => score >= threshold)] as Sentence;
  const start = answer.lastIndexOf(firstQuestion.text.slice(0, SEARCH_PREFIX_CHARS));
  const text = start < 0 ? firstQuestion.text : answer.slice(start);
  return { text: clip(text.trim(), MAX_QUESTION_CHARS), confidence };
}
