// `iris logs`: prints the hub's log, and can follow it as it grows.

import { open, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import { ignoreError, isNotFound, logIgnored } from '../../base/ignored.ts';
import { splitLines } from '../../base/lines.ts';
import { LOG_FILE, LOG_LEVELS, type LogEntry, type LogLevel, parseLog, readLog } from '../../base/log.ts';
import { locatePaths } from '../../base/paths.ts';
import { printable } from '../../base/text.ts';
import { wholeNumber, withJson } from '../flags.ts';
import { applyStyle, printInfo, printJson, printStyled } from '../output.ts';

const POLL_MS = 200;
const COLOURS = { debug: 'dim', info: 'dim', warn: 'yellow', error: 'red' } as const;

function printEntry({ time, level, msg, ...fields }: LogEntry): void {
  const details = Object.entries(fields).map(([key, value]) => `${key}=${JSON.stringify(value)}`);
  const columns = [
    applyStyle('dim', time),
    applyStyle(COLOURS[level], level.padEnd(5)),
    printable(msg),
    applyStyle('dim', details.join(' ')),
  ];
  printStyled(columns.join(' '));
}

/** Treats a file that is missing, as it is during a rotation, as empty. */
async function statOrEmpty(path: string): Promise<{ ino: number; size: number }> {
  try {
    return await stat(path);
  } catch (error) {
    if (!isNotFound(error)) logIgnored('checking the size of the log file', error);
    return { ino: 0, size: 0 };
  }
}

/** Calls `onLine` for each line that is appended to a file, even after the file has been rotated. */
async function followFile(path: string, onLine: (line: string) => void): Promise<never> {
  const lines = splitLines({ maxBytes: Number.POSITIVE_INFINITY, onLine });
  let previous = await statOrEmpty(path);
  for (;;) {
    const current = await statOrEmpty(path);
    const wasRotated = current.ino !== previous.ino;
    const start = wasRotated ? 0 : previous.size;
    if (current.size > start) {
      const file = await open(path).catch(ignoreError('opening the log file'));
      const chunks = file?.createReadStream({ start, end: current.size - 1 }) ?? [];
      for await (const chunk of chunks) lines.push(chunk as Buffer);
    }
    previous = current;
    await sleep(POLL_MS);
  }
}

async function logs(flags: { lines: number; level?: LogLevel; follow?: boolean; json?: boolean }): Promise<void> {
  const folder = locatePaths().logs;
  const entries = readLog(folder, { limit: flags.lines, level: flags.level });
  if (flags.json && !flags.follow) return printJson({ logs: entries });
  const show = flags.json ? printJson : printEntry;
  for (const entry of entries) show(entry);
  if (flags.follow) {
    await followFile(join(folder, LOG_FILE), (line) => {
      for (const entry of parseLog(line, flags)) show(entry);
    });
  }
  if (entries.length === 0) printInfo('Nothing has been logged.');
}

export function register(program: Command): void {
  const command = program
    .command('logs')
    .description("Show the hub's log")
    .option('-n, --lines <n>', 'How many entries to show', wholeNumber(1, 1_000_000), 50)
    .option('-f, --follow', 'Keep showing new entries. With --json, prints one per line')
    .addOption(
      new Option('--level <level>', 'The lowest level to show (info). `debug` adds errors that Iris ignored').choices(
        LOG_LEVELS,
      ),
    );
  withJson(command).action(logs);
}
