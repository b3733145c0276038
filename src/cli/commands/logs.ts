import { open, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import { splitLines } from '../../base/lines.ts';
import { LOG_FILE, LOG_LEVELS, type LogEntry, type LogLevel, parseLog, readLog } from '../../base/log.ts';
import { locatePaths } from '../../base/paths.ts';
import { printable } from '../../base/text.ts';
import { wholeNumber, withJson } from '../flags.ts';
import { note, paint, printJson, printPainted } from '../output.ts';

const POLL_MS = 200;
const COLOURS = { debug: 'dim', info: 'dim', warn: 'yellow', error: 'red' } as const;

function printEntry({ time, level, msg, ...fields }: LogEntry): void {
  const details = Object.entries(fields).map(([key, value]) => `${key}=${JSON.stringify(value)}`);
  printPainted(
    [paint('dim', time), paint(COLOURS[level], level.padEnd(5)), printable(msg), paint('dim', details.join(' '))].join(
      ' ',
    ),
  );
}

/** Gives each line that is added to a file, also after the file has been rotated. */
async function follow(path: string, onLine: (line: string) => void): Promise<never> {
  const lines = splitLines({ maxBytes: Number.POSITIVE_INFINITY, onLine });
  const look = (): Promise<{ ino: number; size: number }> => stat(path).catch(() => ({ ino: 0, size: 0 }));
  for (let seen = await look(); ; await sleep(POLL_MS)) {
    const now = await look();
    const start = now.ino === seen.ino ? seen.size : 0;
    const file = now.size > start ? await open(path).catch(() => undefined) : undefined;
    for await (const chunk of file?.createReadStream({ start, end: now.size - 1 }) ?? []) lines.push(chunk as Buffer);
    seen = now;
  }
}

async function logs(flags: { lines: number; level?: LogLevel; follow?: boolean; json?: boolean }): Promise<void> {
  const folder = locatePaths().logs;
  const entries = readLog(folder, { limit: flags.lines, level: flags.level });
  if (flags.json && !flags.follow) return printJson({ logs: entries });
  const show = flags.json ? printJson : printEntry;
  for (const entry of entries) show(entry);
  if (flags.follow) await follow(join(folder, LOG_FILE), (line) => parseLog(line, flags).map((entry) => show(entry)));
  if (entries.length === 0) note('Nothing has been logged.');
}

export function register(program: Command): void {
  const command = program
    .command('logs')
    .description("Show the hub's log")
    .option('-n, --lines <n>', 'How many entries', wholeNumber(1, 1_000_000), 50)
    .option('-f, --follow', 'Keep showing new ones. With --json, one on each line')
    .addOption(new Option('--level <level>', 'The lowest level to show').choices(LOG_LEVELS));
  withJson(command).action(logs);
}
