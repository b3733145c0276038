import type { TurnEvent } from './agent.ts';

/** Turns what an agent writes into events, with a blank line between its separate remarks. */
export class Paragraphs {
  /** The remark that it made last, which at the end of a turn is its answer. */
  last = '';
  #isBroken = false;

  break(): void {
    this.#isBroken = true;
  }

  write(text: string | undefined): TurnEvent[] {
    if (!text) return [];
    const gap = this.#isBroken && this.last ? '\n\n' : '';
    this.last = this.#isBroken ? text : this.last + text;
    this.#isBroken = false;
    return [{ type: 'text', text: gap + text }];
  }
}

export const percentOf = (used: number | undefined, size: number | undefined | null): number | undefined =>
  used && size ? Math.round((used / size) * 1000) / 10 : undefined;
