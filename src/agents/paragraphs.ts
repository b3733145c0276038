import type { TurnEvent } from './agent.ts';

/** Turns an agent's streamed text into events, with a blank line between its separate messages. */
export class Paragraphs {
  #hasText = false;
  #startsNewParagraph = false;

  /** Makes the next text start a new paragraph. */
  endParagraph(): void {
    this.#startsNewParagraph = true;
  }

  append(text: string | undefined): TurnEvent[] {
    if (!text) return [];
    const separator = this.#startsNewParagraph && this.#hasText ? '\n\n' : '';
    this.#hasText = true;
    this.#startsNewParagraph = false;
    return [{ type: 'text', text: separator + text }];
  }
}
