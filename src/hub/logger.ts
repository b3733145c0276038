import { pino } from 'pino';
import { createStream, type RotatingFileStream } from 'rotating-file-stream';
import { ignore, settlesWithin } from '../base/async.ts';
import type { ErrorBody } from '../base/errors.ts';
import { LOG_FILE, type Log, type LogLevel } from '../base/log.ts';
import { privateDirectory } from '../base/private.ts';

const SECRETS = /\b(iris_[\w-]{20,}|sk-[\w-]{8,}|Bearer +[\w.~+/=-]{8,})/g;

/** Formatting and writing wait this long, so that they take no time from a quick job. */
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
  const entries: { level: LogLevel; at: number; fields: object; message: string }[] = [];
  const lines: string[] = [];
  let written = Promise.resolve();
  const formatter = pino(
    {
      level: 'debug',
      base: { pid: process.pid },
      timestamp: false,
      formatters: { level: (level) => ({ level }) },
      serializers: { error: ({ code, message }: ErrorBody) => ({ code, message: message.split('\n')[0] }) },
    },
    { write: (line) => void lines.push(line) },
  );
  const flush = (): Promise<void> => {
    for (const { level, at, fields, message } of entries.splice(0)) {
      formatter[level]({ time: new Date(at).toISOString(), ...fields }, message);
    }
    const text = lines.splice(0).join('').replace(SECRETS, '[redacted]');
    if (text && file.errored) file = open();
    if (text && file.writable) written = new Promise((resolve) => file.write(text, () => resolve()));
    return written;
  };

  const writer =
    (level: LogLevel): Log[LogLevel] =>
    (fields, message) => {
      if (entries.push({ level, at: Date.now(), fields, message }) === 1) setTimeout(flush, LOG_FLUSH_MS);
    };
  const log = { debug: writer('debug'), info: writer('info'), warn: writer('warn'), error: writer('error') };
  function close(): Promise<unknown> {
    void flush();
    return settlesWithin(new Promise<void>((resolve) => file.end(resolve)), 1000);
  }
  return { log, flush, close };
}
