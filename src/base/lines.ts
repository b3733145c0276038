// Splits a byte stream into lines, with a limit on the length of a line.
const NEWLINE = 0x0a;
/** How much is kept from each end of a line that is too long. */
const EXCERPT_BYTES = 2048;

export interface LineHandlers {
  maxBytes: number;
  onLine(line: string): void;
  /** Called as soon as a line exceeds `maxBytes`. The whole line is dropped. */
  onOverflow?(): void;
  /** Called when a dropped line ends, with its first and last bytes. */
  onDropped?(head: string, tail: string): void;
}

export interface LineSplitter {
  push(chunk: Buffer): void;
  /** Emits the last line, if the input did not end with a newline. */
  end(): void;
}

/** Splits bytes into lines in bounded memory, which `node:readline` cannot. A character may span chunks. */
export function splitLines({ maxBytes, onLine, onOverflow, onDropped }: LineHandlers): LineSplitter {
  let parts: Buffer[] = [];
  let size = 0;
  let dropped: { head: string; tail: Buffer } | undefined;

  function append(part: Buffer): void {
    if (dropped) {
      dropped.tail = Buffer.concat([dropped.tail, part.subarray(-EXCERPT_BYTES)]).subarray(-EXCERPT_BYTES);
      return;
    }
    parts.push(part);
    size += part.length;
    if (size <= maxBytes) return;
    const head = Buffer.concat(parts, Math.min(size, EXCERPT_BYTES)).toString();
    dropped = { head, tail: Buffer.concat(parts.slice(-2)).subarray(-EXCERPT_BYTES) };
    parts = [];
    onOverflow?.();
  }

  function finishLine(): void {
    const line = Buffer.concat(parts).toString();
    const droppedLine = dropped;
    parts = [];
    size = 0;
    dropped = undefined;
    if (droppedLine) {
      onDropped?.(droppedLine.head, droppedLine.tail.toString());
    } else if (line) {
      onLine(line);
    }
  }

  return {
    push(chunk) {
      let start = 0;
      for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
        // Fast path: a line that lies entirely within this chunk needs no copying.
        const isWhole = size === 0 && end > start && end - start <= maxBytes;
        if (isWhole) {
          onLine(chunk.toString('utf8', start, end));
        } else {
          append(chunk.subarray(start, end));
          finishLine();
        }
        start = end + 1;
      }
      if (start < chunk.length) append(chunk.subarray(start));
    },
    end: finishLine,
  };
}
