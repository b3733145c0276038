// Assembles an agent's answer from all that its model wrote during one turn.

import { IrisError } from '../base/errors.ts';
import type { TurnResult } from './agent.ts';
import type { AgentProgram } from './program.ts';

/**
 * What became of one of the model's messages. `reply`: it ended without a tool call. `cut`: it stopped at the output
 * limit. `call`: it called a tool. `discarded`: it was not for the caller, such as a summary or a failed attempt.
 * A message can be given several, and the latest in this list wins.
 */
const ENDINGS = ['reply', 'cut', 'call', 'discarded'] as const;
export type Ending = (typeof ENDINGS)[number];

export type AnswerResult = Pick<TurnResult, 'text' | 'error' | 'notice'>;

/** The text that one message has between two tool calls. */
interface Piece {
  messageId: string;
  text: string;
  /** A tool call came after it. This stands in for the message's ending, where the agent reports none. */
  isBeforeCall: boolean;
}

const MAX_REMARK_SENTENCES = 2;
const MAX_REMARK_CHARS = 400;

/** Whether the text is just a sentence or two, such as "I will read the file." Each line of a list counts as one. */
function isRemark(text: string): boolean {
  if (text.length > MAX_REMARK_CHARS) return false;
  const segments = [...new Intl.Segmenter('en', { granularity: 'sentence' }).segment(text)];
  return segments.filter(({ segment }) => segment.trim()).length <= MAX_REMARK_SENTENCES;
}

/** The result of a turn that the agent reports as successful, but that has no whole answer. */
export function failedAnswer(
  { title }: AgentProgram,
  reason: string,
  hint = 'The conversation is kept. Ask it to continue.',
): AnswerResult {
  return { text: '', error: new IrisError('agent_error', `${title} failed: ${reason}`, hint) };
}

export class Answer {
  #pieces: Piece[] = [];
  readonly #endings = new Map<string, Ending>();
  #hasToolCall = false;

  append(messageId: string, text: string): void {
    const last = this.#pieces.at(-1);
    if (last?.messageId === messageId && !last.isBeforeCall) {
      last.text += text;
    } else {
      this.#pieces.push({ messageId, text, isBeforeCall: false });
    }
  }

  noteToolCall(): void {
    this.#hasToolCall = true;
    for (const piece of this.#pieces) piece.isBeforeCall = true;
  }

  /** May be called before, between or after the message's text. */
  endMessage(messageId: string, ending: Ending): void {
    const earlier = this.#endings.get(messageId) ?? ending;
    this.#endings.set(messageId, ENDINGS.indexOf(earlier) > ENDINGS.indexOf(ending) ? earlier : ending);
  }

  /** Forgets what the message has said since the last tool call, because the model is asked for it again. */
  restartMessage(messageId: string): void {
    this.#pieces = this.#pieces.filter((piece) => piece.messageId !== messageId || piece.isBeforeCall);
  }

  /** Whether the model wrote this text during the turn. Every turn includes the empty text. */
  includes(text: string): boolean {
    const wanted = text.trim();
    return wanted === '' || this.#pieces.some((piece) => piece.text.includes(wanted));
  }

  /** Whether the last thing that the model did was to write to the caller. */
  get endsWithReply(): boolean {
    const last = this.#keptPieces().at(-1);
    return last !== undefined && !last.isBeforeCall && this.#endingOf(last) !== 'call';
  }

  /**
   * All the messages that ended without a tool call. Text before a call belongs to it too, when that is more than a
   * remark and longer than what follows. With none of either, it is the last remark.
   */
  get text(): string {
    const pieces = this.#keptPieces();
    let answer = '';
    let isAdjacent = false;
    for (const piece of pieces.toReversed()) {
      const ending = this.#endingOf(piece);
      const { text } = piece;
      if (ending === 'call' && (text.length <= answer.length || isRemark(text))) {
        isAdjacent = false;
        continue;
      }
      // After the output limit, the model goes on in the middle of a word.
      const isContinued = ending === 'cut' && isAdjacent;
      answer = answer === '' || isContinued ? text + answer : `${text.trimEnd()}\n\n${answer}`;
      isAdjacent = true;
    }
    return answer || (pieces.at(-1)?.text ?? '');
  }

  /** The outcome of a turn that the agent reports as successful. */
  toResult(program: AgentProgram): AnswerResult {
    const last = this.#keptPieces().at(-1);
    if (!last && !this.#hasToolCall) return failedAnswer(program, "the model's reply was empty.", 'Ask again.');
    if (last && this.endsWithReply && this.#endingOf(last) === 'cut') {
      return failedAnswer(program, "the answer was cut off at the model's output limit.");
    }
    const notice = this.endsWithReply
      ? undefined
      : 'The agent wrote nothing after its last tool call, so the work may be unfinished.';
    return { text: this.text, notice };
  }

  #endingOf({ messageId, isBeforeCall }: Piece): Ending {
    return this.#endings.get(messageId) ?? (isBeforeCall ? 'call' : 'reply');
  }

  #keptPieces(): Piece[] {
    return this.#pieces.filter((piece) => piece.text.trim() !== '' && this.#endingOf(piece) !== 'discarded');
  }
}
