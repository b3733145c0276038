import type { TurnEvent } from './agent.ts';

/** Turns an agent's streamed text into events, with a blank line between its separate messages. */
export class Paragraphs {
  /** The latest paragraph. At the end of a turn, this is the agent's answer. */
  lastParagraph = '';
  #startsNewParagraph = false;

  /** Makes the next text start a new paragraph. */
  endParagraph(): void {
    this.#startsNewParagraph = true;
  }

  append(text: string | undefined): TurnEvent[] {
    if (!text) return [];
    const separator = this.#startsNewParagraph && this.lastParagraph ? '\n\n' : '';
    this.lastParagraph = this.#startsNewParagraph ? text : this.lastParagraph + text;
    this.#startsNewParagraph = false;
    return [{ type: 'text', text: separator + text }];
  }
}
