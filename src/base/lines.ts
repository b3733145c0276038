const NEWLINE = 0x0a;
const EDGE_BYTES = 2048;

export interface LineHandlers {
  maxBytes: number;
  onLine(line: string): void;
  /** A line has passed the limit. It is dropped up to its end. */
  onOverflow?(): void;
  /** A dropped line has ended. Only its two ends were kept. */
  onDropped?(head: string, tail: string): void;
}

export interface LineSplitter {
  push(chunk: Buffer): void;
  /** Gives a last line that has no newline. */
  end(): void;
}

/** Splits bytes into lines in bounded memory, which `node:readline` cannot. A character may span chunks. */
export function splitLines({ maxBytes, onLine, onOverflow, onDropped }: LineHandlers): LineSplitter {
  let parts: Buffer[] = [];
  let size = 0;
  let dropped: { head: string; tail: Buffer } | undefined;

  function add(part: Buffer): void {
    if (dropped) {
      dropped.tail = Buffer.concat([dropped.tail, part.subarray(-EDGE_BYTES)]).subarray(-EDGE_BYTES);
      return;
    }
    parts.push(part);
    size += part.length;
    if (size <= maxBytes) return;
    const head = Buffer.concat(parts, Math.min(size, EDGE_BYTES)).toString();
    dropped = { head, tail: Buffer.concat(parts.slice(-2)).subarray(-EDGE_BYTES) };
    parts = [];
    onOverflow?.();
  }

  function finish(): void {
    const line = Buffer.concat(parts).toString();
    const lost = dropped;
    parts = [];
    size = 0;
    dropped = undefined;
    if (lost) {
      onDropped?.(lost.head, lost.tail.toString());
    } else if (line) {
      onLine(line);
    }
  }

  return {
    push(chunk) {
      let start = 0;
      for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
        const isWhole = size === 0 && end > start && end - start <= maxBytes;
        if (isWhole) {
          onLine(chunk.toString('utf8', start, end));
        } else {
          add(chunk.subarray(start, end));
          finish();
        }
        start = end + 1;
      }
      if (start < chunk.length) add(chunk.subarray(start));
    },
    end: finish,
  };
}
