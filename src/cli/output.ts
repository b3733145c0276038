// Data goes to stdout and progress to stderr. Text from agents and files passes through `printable` on its way to either.

import { homedir } from 'node:os';
import { sep } from 'node:path';
import { styleText } from 'node:util';
import { formatDuration } from '../base/duration.ts';
import { compact } from '../base/json.ts';
import { printable } from '../base/text.ts';

export type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan' | 'none';

export function paint(style: Style, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  const colourful = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return colourful && style !== 'none' ? styleText(style, printable(text), { validateStream: false }) : printable(text);
}

export const print = (text: string): void => void process.stdout.write(`${printable(text)}\n`);

/** Prints text that `paint` has made. */
export const printPainted = (text: string): void => void process.stdout.write(`${text}\n`);

export const note = (text: string, style: Style = 'dim'): void =>
  void process.stderr.write(`${paint(style, text, process.stderr)}\n`);

export const warn = (text: string | undefined): void => void (text && note(text, 'yellow'));

export const printJson = (value: unknown): void => print(JSON.stringify(value));

/** Leaves out empty fields as MCP replies do, but keeps an empty list at the top, for a script to loop over. */
export function printReply(reply: object): void {
  const lists =
    'jobId' in reply && 'status' in reply ? [] : Object.entries(reply).filter(([, value]) => Array.isArray(value));
  printJson({ ...Object.fromEntries(lists), ...(compact(reply) as object) });
}

export function printTable(header: string[], rows: (string | number | undefined)[][]): void {
  const cells = [header, ...rows.map((row) => row.map((cell) => printable(String(cell ?? '')).replace(/\s+/g, ' ')))];
  const widths = header.map((_, column) => Math.max(...cells.map((row) => row[column]?.length ?? 0)));
  const room = (process.stdout.isTTY && process.stdout.columns) || Number.POSITIVE_INFINITY;
  for (const [index, row] of cells.entries()) {
    const line = row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd();
    const fitted = line.length > room ? `${line.slice(0, room - 1)}…` : line;
    printPainted(index === 0 ? paint('dim', fitted) : fitted);
  }
}

export const tilde = (path: string): string =>
  path.startsWith(homedir() + sep) ? `~${path.slice(homedir().length)}` : path;

export const dollars = (usd: number | undefined | null): string | undefined =>
  typeof usd === 'number' ? `$${usd.toFixed(usd < 1 ? 4 : 2)}` : undefined;

export const age = (time: number): string =>
  formatDuration(Math.max(1, Math.round((Date.now() - time) / 1000)) * 1000).replace(/\.\d/, '');

export const hasTerminal = (): boolean => process.stdin.isTTY === true && process.stdout.isTTY === true;

export function printError({ message, hint }: { message: string; hint: string }): void {
  note(`iris: ${message}`, 'red');
  note(hint, 'none');
}

export function printAlerts(alerts: { message: string; remedy: string }[] = []): void {
  for (const { message, remedy } of alerts) {
    printPainted(`${paint('red', `Alert: ${message}`)}\n  ${paint('none', remedy)}`);
  }
}
