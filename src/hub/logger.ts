import { pino } from 'pino';
import { createStream, type RotatingFileStream } from 'rotating-file-stream';
import { endsWithin, ignore } from '../base/async.ts';
import type { ErrorBody } from '../base/errors.ts';
import { LOG_FILE, type Log } from '../base/log.ts';
import { privateDirectory } from '../base/private.ts';

const SECRETS = /\b(iris_[\w-]{20,}|sk-[\w-]{8,}|Bearer +[\w.~+/=-]{8,})/g;

/** Writing waits this long, so that it takes no time from a quick job. */
const LOG_FLUSH_MS = 50;

export interface OpenLog {
  log: Log;
  flush(): Promise<void>;
  close(): Promise<unknown>;
}

/** JSON lines, in at most six files of 5 MB. Messages, answers, headers and agents' stderr are never logged. */
export function openLog(folder: string): OpenLog {
  privateDirectory(folder);
  const name = (index: number | Date): string => (index ? `${LOG_FILE}.${index}` : LOG_FILE);
  // A full disk must not take the hub down with it. It ends the stream, so the next write opens another.
  const open = (): RotatingFileStream =>
    createStream(name, { path: folder, size: '5M', rotate: 5, mode: 0o600 }).on('error', ignore);
  let file = open();
  let unwritten = '';
  let written = Promise.resolve();
  const flush = (): Promise<void> => {
    const text = unwritten.replace(SECRETS, '[redacted]');
    unwritten = '';
    if (text && file.errored) file = open();
    if (text && file.writable) written = new Promise((resolve) => file.write(text, () => resolve()));
    return written;
  };

  const write = (line: string): void => {
    if (!unwritten) setTimeout(flush, LOG_FLUSH_MS);
    unwritten += line;
  };
  const log = pino(
    {
      base: { pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      serializers: { error: ({ code, message }: ErrorBody) => ({ code, message: message.split('\n')[0] }) },
    },
    { write },
  );
  function close(): Promise<unknown> {
    void flush();
    return endsWithin(new Promise<void>((resolve) => file.end(resolve)), 1000);
  }
  return { log, flush, close };
}
