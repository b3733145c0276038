import { randomBytes } from 'node:crypto';
import type { Readable } from 'node:stream';

/** What a script prints on a line of its own to set its output off from a shell's greeting. No file can hold it. */
export const newWord = (): string => `iris${randomBytes(12).toString('hex')}`;

/** Reads a stream up to one mark after another. */
export class Reader {
  readonly #stream: Readable;
  #chunks: Buffer[] = [];
  #isClosed = false;
  #wake: (() => void) | undefined;
  readonly #take = (chunk: Buffer): void => {
    this.#chunks.push(chunk);
    this.#wake?.();
  };

  constructor(stream: Readable) {
    this.#stream = stream;
    stream.on('data', this.#take).on('close', () => {
      this.#isClosed = true;
      this.#wake?.();
    });
  }

  /** What comes before the mark. Nothing when the stream ends first, and a `RangeError` when that is too much. */
  async upTo(mark: string, maxBytes = 2 ** 20): Promise<Buffer | undefined> {
    let searched = 0;
    let bytes = 0;
    let tail = Buffer.alloc(0);
    for (;;) {
      for (const chunk of this.#chunks.slice(searched)) {
        const window = Buffer.concat([tail, chunk]);
        const at = window.indexOf(mark);
        if (at >= 0) return this.#cut(bytes - tail.length + at, mark.length);
        [searched, bytes, tail] = [searched + 1, bytes + chunk.length, window.subarray(-mark.length)];
      }
      if (bytes > maxBytes) throw new RangeError(`it printed more than ${maxBytes} bytes`);
      if (this.#isClosed) return undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }

  upToWord(word: string, maxBytes?: number): Promise<Buffer | undefined> {
    return this.upTo(`\n${word}\n`, maxBytes);
  }

  async line(): Promise<string | undefined> {
    return (await this.upTo('\n'))?.toString();
  }

  /** Hands over what is unread, and all that follows. */
  passOn(receive: (chunk: Buffer) => void): void {
    for (const chunk of this.#chunks.splice(0)) receive(chunk);
    this.#stream.off('data', this.#take).on('data', receive);
  }

  #cut(length: number, skipped: number): Buffer {
    const all = Buffer.concat(this.#chunks);
    this.#chunks = [all.subarray(length + skipped)];
    return all.subarray(0, length);
  }
}
