// Reads a remote script's output, whose parts are separated by random delimiters.
import { randomBytes } from 'node:crypto';
import type { Readable } from 'node:stream';

const DEFAULT_MAX_BYTES = 2 ** 20;

/**
 * A script prints a delimiter to separate its output from a shell's banner. It is random, so that no file contains it.
 */
export const newDelimiter = (): string => `iris${randomBytes(12).toString('hex')}`;

/** Buffers a stream, and returns it piece by piece. Only one read may be pending at a time. */
export class DelimitedReader {
  readonly #stream: Readable;
  #chunks: Buffer[] = [];
  #isClosed = false;
  #wakeReader: (() => void) | undefined;
  readonly #onData = (chunk: Buffer): void => {
    this.#chunks.push(chunk);
    this.#wakeReader?.();
  };

  constructor(stream: Readable) {
    this.#stream = stream;
    stream.on('data', this.#onData).on('close', () => {
      this.#isClosed = true;
      this.#wakeReader?.();
    });
  }

  /** Reads up to a line that consists of `delimiter`. */
  readToDelimiter(delimiter: string, maxBytes?: number): Promise<Buffer | undefined> {
    return this.#readUntil(`\n${delimiter}\n`, maxBytes);
  }

  async readLine(): Promise<string | undefined> {
    return (await this.#readUntil('\n'))?.toString();
  }

  /** Stops buffering, and passes the unread data and all later data to `onData`. */
  forwardRest(onData: (chunk: Buffer) => void): void {
    for (const chunk of this.#chunks.splice(0)) onData(chunk);
    this.#stream.off('data', this.#onData).on('data', onData);
  }

  /**
   * Returns the bytes before `separator`, or undefined if the stream ends first. Throws a `RangeError` past `maxBytes`.
   */
  async #readUntil(separator: string, maxBytes = DEFAULT_MAX_BYTES): Promise<Buffer | undefined> {
    let searchedChunks = 0;
    let searchedBytes = 0;
    // The end of the searched data is searched again, since the separator may span chunks.
    let tail = Buffer.alloc(0);
    for (;;) {
      for (const chunk of this.#chunks.slice(searchedChunks)) {
        const window = Buffer.concat([tail, chunk]);
        const index = window.indexOf(separator);
        if (index >= 0) return this.#consume(searchedBytes - tail.length + index, separator.length);
        searchedChunks++;
        searchedBytes += chunk.length;
        tail = window.subarray(-separator.length);
      }
      if (searchedBytes > maxBytes) throw new RangeError(`it printed more than ${maxBytes} bytes`);
      if (this.#isClosed) return undefined;
      await new Promise<void>((resolve) => {
        this.#wakeReader = resolve;
      });
    }
  }

  /** Removes and returns the first `length` bytes, and discards the separator after them. */
  #consume(length: number, separatorLength: number): Buffer {
    const buffered = Buffer.concat(this.#chunks);
    this.#chunks = [buffered.subarray(length + separatorLength)];
    return buffered.subarray(0, length);
  }
}
