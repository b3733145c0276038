// The logger's interface, and reading the hub's log files, which hold one JSON object per line.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseRecord } from './json.ts';
import { isDirectory } from './paths.ts';

export const LOG_FILE = 'hub.log';
export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** What the lower layers need of the hub's logger. */
export type Log = Record<LogLevel, (fields: object, message: string) => void>;

export interface LogEntry extends Record<string, unknown> {
  time: string;
  level: LogLevel;
  msg: string;
}

export interface LogFilter {
  limit: number;
  /** The lowest level to include. */
  level?: LogLevel;
  /** Unix milliseconds. */
  since?: number;
}

export function parseLog(text: string, { level = 'info', since = 0 }: Omit<LogFilter, 'limit'>): LogEntry[] {
  const entries = text.split('\n').flatMap((line) => (parseRecord(line) as LogEntry | undefined) ?? []);
  return entries.filter(
    (entry) => LOG_LEVELS.indexOf(entry.level) >= LOG_LEVELS.indexOf(level) && Date.parse(entry.time) >= since,
  );
}

/**
 * Returns the most recent entries, oldest first. Rotated files are named `hub.log.1` (the newest), `hub.log.2` and so
 * on.
 */
export function readLog(folder: string, filter: LogFilter): LogEntry[] {
  const files = isDirectory(folder) ? readdirSync(folder).filter((name) => name.startsWith(LOG_FILE)) : [];
  let entries: LogEntry[] = [];
  for (const file of files.sort()) {
    if (entries.length >= filter.limit) break;
    entries = [...parseLog(readFileSync(join(folder, file), 'utf8'), filter), ...entries];
  }
  return entries.slice(-filter.limit);
}

export const NO_LOG: Log = { debug() {}, info() {}, warn() {}, error() {} };
