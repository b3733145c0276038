// The hub's log file: buffered, rotated, and with tokens redacted.
import { pino } from 'pino';
import { createStream, type RotatingFileStream } from 'rotating-file-stream';
import { settlesWithin } from '../base/async.ts';
import type { ErrorBody } from '../base/errors.ts';
import { expectedError } from '../base/ignored.ts';
import { LOG_FILE, type Log, type LogLevel } from '../base/log.ts';
import { ensurePrivateDirectory } from '../base/private-directory.ts';

const SECRET_PATTERN = /\b(iris_[\w-]{20,}|sk-[\w-]{8,}|Bearer +[\w.~+/=-]{8,})/g;

/** Formatting and writing are delayed by this much, so that they do not slow down a quick job. */
const FLUSH_DELAY_MS = 50;
const CLOSE_TIMEOUT_MS = 1000;

export interface OpenLog {
  log: Log;
  flush(): Promise<void>;
  close(): Promise<unknown>;
}

/** Writes JSON lines, in at most six files of 5 MB. Messages, answers, headers and agents' stderr are never logged. */
export function openLog(folder: string): OpenLog {
  ensurePrivateDirectory(folder);
  const fileName = (index: number | Date): string => (index ? `${LOG_FILE}.${index}` : LOG_FILE);
  // A write error, such as a full disk, must not crash the hub, and cannot be logged to the file that has just failed.
  // The error ends the stream, so the next flush opens a new one.
  const openFile = (): RotatingFileStream =>
    createStream(fileName, { path: folder, size: '5M', rotate: 5, mode: 0o600 }).on('error', expectedError);
  let file = openFile();
  const pendingEntries: { level: LogLevel; at: number; fields: object; message: string }[] = [];
  const formattedLines: string[] = [];
  let lastWrite = Promise.resolve();
  const formatter = pino(
    {
      level: 'debug',
      base: { pid: process.pid },
      timestamp: false,
      formatters: { level: (level) => ({ level }) },
      serializers: { error: ({ code, message }: ErrorBody) => ({ code, message: message.split('\n')[0] }) },
    },
    { write: (line) => void formattedLines.push(line) },
  );
  const flush = (): Promise<void> => {
    for (const { level, at, fields, message } of pendingEntries.splice(0)) {
      formatter[level]({ time: new Date(at).toISOString(), ...fields }, message);
    }
    const text = formattedLines.splice(0).join('').replace(SECRET_PATTERN, '[redacted]');
    if (text && file.errored) file = openFile();
    if (text && file.writable) lastWrite = new Promise((resolve) => file.write(text, () => resolve()));
    return lastWrite;
  };

  const loggerFor =
    (level: LogLevel): Log[LogLevel] =>
    (fields, message) => {
      pendingEntries.push({ level, at: Date.now(), fields, message });
      if (pendingEntries.length === 1) setTimeout(flush, FLUSH_DELAY_MS);
    };
  const log = {
    debug: loggerFor('debug'),
    info: loggerFor('info'),
    warn: loggerFor('warn'),
    error: loggerFor('error'),
  };
  function close(): Promise<unknown> {
    void flush();
    return settlesWithin(new Promise<void>((resolve) => file.end(resolve)), CLOSE_TIMEOUT_MS);
  }
  return { log, flush, close };
}
