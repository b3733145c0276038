// Reads lines from a socket or stdin without a Node stream, which would take a third of the time `iris mcp` spends on a
// call.
import { fstatSync } from 'node:fs';
import { type OnReadOpts, Socket } from 'node:net';
import type { LineSplitter } from '../base/lines.ts';

const CHUNK_BYTES = 65_536;

/** Returns a socket's `onread` option. Each chunk is copied, because the next read overwrites the buffer. */
export const readInto = (lines: LineSplitter): OnReadOpts => ({
  buffer: Buffer.allocUnsafe(CHUNK_BYTES),
  callback(size, buffer) {
    lines.push(Buffer.from(buffer.subarray(0, size)));
    return true;
  },
});

function isStdinPipe(): boolean {
  if (process.platform === 'win32') return false;
  const stats = fstatSync(0);
  return stats.isFIFO() || stats.isSocket();
}

export function readStdin(lines: LineSplitter, onEnd: () => void): void {
  const options = { fd: 0, readable: true, writable: false, onread: readInto(lines) };
  const input: NodeJS.ReadableStream = isStdinPipe() ? new Socket(options) : process.stdin.on('data', lines.push);
  input.resume().on('end', () => {
    lines.end();
    onEnd();
  });
}
