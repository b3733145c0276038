// Flags and flag parsers that several commands share.
import { type Command, InvalidArgumentError } from 'commander';

export interface Flags extends Record<string, unknown> {
  json?: boolean;
  from?: string;
}

export const withJson = (command: Command): Command => command.option('--json', 'Print JSON');

export const withFrom = (command: Command): Command =>
  command.option('--from <team>', 'Act as this team. Default: the team that contains the current directory');

/** Returns a parser for a flag whose value is an integer from `min` to `max`. */
export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (/^\d+$/.test(text) && value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
}
