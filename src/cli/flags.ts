import { type Command, InvalidArgumentError } from 'commander';

export interface Flags extends Record<string, unknown> {
  json?: boolean;
  from?: string;
}

export const withJson = (command: Command): Command => command.option('--json', 'Print JSON');

export const withFrom = (command: Command): Command =>
  command.option('--from <team>', 'Call as this team. Default: the one that holds this directory');

export const wholeNumber =
  (min: number, max: number) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
