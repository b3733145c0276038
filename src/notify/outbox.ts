const MAX_WAITING = 1000;
const MAX_CHARS = 32 * 1024 * 1024;

interface Letter {
  size: number;
  send(): Promise<unknown>;
}

interface Line {
  letters: Letter[];
  size: number;
  done?: Promise<void>;
}

/** One line for each receiver, so that each gets its events in order and a slow one holds up no other. */
export class Outbox {
  readonly #lines = new Map<string, Line>();

  /** `send` never fails. Says whether an older letter was dropped to make room. */
  post(receiver: string, letter: Letter): boolean {
    const line = this.#lines.get(receiver) ?? { letters: [], size: 0 };
    let dropped = false;
    this.#lines.set(receiver, line);
    line.letters.push(letter);
    line.size += letter.size;
    while (line.letters.length > MAX_WAITING || (line.size > MAX_CHARS && line.letters.length > 1)) {
      line.size -= line.letters.shift()?.size ?? 0;
      dropped = true;
    }
    line.done ??= this.#drain(receiver, line);
    return dropped;
  }

  get isEmpty(): boolean {
    return this.#lines.size === 0;
  }

  async drained(): Promise<void> {
    await Promise.all([...this.#lines.values()].map(({ done }) => done));
  }

  async #drain(receiver: string, line: Line): Promise<void> {
    // The reply that the event is about goes out first.
    await new Promise(setImmediate);
    for (let letter = line.letters.shift(); letter; letter = line.letters.shift()) {
      line.size -= letter.size;
      await letter.send();
    }
    this.#lines.delete(receiver);
  }
}
