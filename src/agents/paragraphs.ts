// Helpers that the drivers share for reporting a turn: its text, and how full the context is.
import type { TurnEvent } from './agent.ts';

/** Turns an agent's streamed text into events, with a blank line between its separate messages. */
export class Paragraphs {
  /** The latest paragraph. At the end of a turn, this is the agent's answer. */
  last = '';
  #startsNewParagraph = false;

  /** Makes the next text start a new paragraph. */
  endParagraph(): void {
    this.#startsNewParagraph = true;
  }

  write(text: string | undefined): TurnEvent[] {
    if (!text) return [];
    const separator = this.#startsNewParagraph && this.last ? '\n\n' : '';
    this.last = this.#startsNewParagraph ? text : this.last + text;
    this.#startsNewParagraph = false;
    return [{ type: 'text', text: separator + text }];
  }
}

/** A percentage with one decimal place. Undefined when either number is unknown or zero. */
export const percentOf = (used: number | undefined, size: number | undefined | null): number | undefined =>
  used && size ? Math.round((used / size) * 1000) / 10 : undefined;
