// Terminal output. Data goes to stdout and progress to stderr. Text from agents and files always passes through
// `printable`, so that it cannot send control sequences to the terminal.
import { homedir } from 'node:os';
import { sep } from 'node:path';
import { styleText } from 'node:util';
import { formatDuration } from '../base/duration.ts';
import type { ErrorBody } from '../base/errors.ts';
import { compact } from '../base/json.ts';
import { clip, escapeLineBreaks, printable } from '../base/text.ts';

export type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan' | 'none';

/** Makes text safe to print, and styles it if the stream supports colour. */
export function applyStyle(style: Style, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  const supportsColour = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  if (!supportsColour || style === 'none') return printable(text);
  return styleText(style, printable(text), { validateStream: false });
}

export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

/** Prints text without escaping it. Every part must come from `applyStyle` or `printable`. */
export function printStyled(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Prints progress or a hint on stderr. */
export function printInfo(text: string, style: Style = 'dim'): void {
  process.stderr.write(`${applyStyle(style, text, process.stderr)}\n`);
}

/** Prints a warning on stderr, if there is one. */
export function warn(text: string | undefined): void {
  if (text) printInfo(text, 'yellow');
}

export const printJson = (value: unknown): void => print(JSON.stringify(value));

/**
 * Omits empty fields as MCP replies do. Except in a job, empty top-level lists are kept, so that scripts can loop
 * over them.
 */
export function printReply(reply: object): void {
  const isJob = 'jobId' in reply && 'status' in reply;
  const lists = isJob ? [] : Object.entries(reply).filter(([, value]) => Array.isArray(value));
  printJson({ ...Object.fromEntries(lists), ...(compact(reply) as object) });
}

type Cell = string | number | undefined;

const formatCell = (cell: Cell): string => printable(String(cell ?? '')).replace(/\s+/g, ' ');

/** On a terminal, truncates an unstyled line to the terminal's width. */
export function fitToTerminal(line: string): string {
  return clip(line, (process.stdout.isTTY && process.stdout.columns) || Number.POSITIVE_INFINITY);
}

/** Prints aligned columns. On a terminal, lines are truncated to its width. */
export function printTable(header: string[], rows: Cell[][]): void {
  const table = [header, ...rows.map((row) => row.map(formatCell))];
  const widths = header.map((_, column) => Math.max(...table.map((row) => row[column]?.length ?? 0)));
  for (const [index, row] of table.entries()) {
    const line = row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd();
    const fitted = fitToTerminal(line);
    printStyled(index === 0 ? applyStyle('dim', fitted) : fitted);
  }
}

/** Replaces the home directory at the start of a path with `~`. */
export function shortenHome(path: string): string {
  return path.startsWith(homedir() + sep) ? `~${path.slice(homedir().length)}` : path;
}

export function formatUsd(usd: number | undefined | null): string | undefined {
  if (typeof usd !== 'number') return undefined;
  const decimals = usd < 1 ? 4 : 2;
  return `$${usd.toFixed(decimals)}`;
}

/** Formats a duration that is rounded to whole seconds, and is at least one second. */
export function formatRoundedDuration(ms: number): string {
  const seconds = Math.max(1, Math.round(ms / 1000));
  return formatDuration(seconds * 1000);
}

/** Formats the time since a timestamp, without decimals. */
export function formatAge(time: number): string {
  return formatRoundedDuration(Date.now() - time).replace(/\.\d/, '');
}

export const hasTerminal = (): boolean => process.stdin.isTTY === true && process.stdout.isTTY === true;

export function printError({ message, hint, files = [] }: Omit<ErrorBody, 'code'>): void {
  printInfo(`iris: ${message}`, 'red');
  // A message names only the first few files.
  const filesToList = files.every((file) => message.includes(file)) ? [] : files;
  for (const file of filesToList) printInfo(`  ${escapeLineBreaks(file)}`, 'none');
  printInfo(hint, 'none');
}

export function printAlerts(alerts: { message: string; remedy: string }[] = []): void {
  for (const { message, remedy } of alerts) {
    printStyled(`${applyStyle('red', `Alert: ${message}`)}\n  ${applyStyle('none', remedy)}`);
  }
}

/** Whether a person is there to answer a prompt. Prompts are drawn on stderr. */
export const canPrompt = (): boolean => process.stdin.isTTY === true && process.stderr.isTTY === true;
