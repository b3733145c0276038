// Splits a program's arguments into options and operands, given the options that Iris knows it to have.
import { parseArgs } from 'node:util';

/** Names without their dashes, separated by white space. A name of one character is a short option. */
export interface KnownOptions {
  flags: string;
  withValue: string;
}

export interface Option {
  name: string;
  value?: string;
}

export class Arguments {
  readonly options: Option[];
  readonly operands: string[];

  constructor(options: Option[], operands: string[]) {
    this.options = options;
    this.operands = operands;
  }

  /** The options with any of these names, in the order given. */
  named(...names: string[]): Option[] {
    return this.options.filter(({ name }) => names.includes(name));
  }

  has(...names: string[]): boolean {
    return this.named(...names).length > 0;
  }

  valuesOf(...names: string[]): string[] {
    return this.named(...names).map(({ value = '' }) => value);
  }
}

export const namesIn = (list: string): string[] => list.trim().split(/\s+/);

/** Returns undefined if an option is unknown, since it could take a value or change what the program reads. */
export function parseArguments(args: string[], known: KnownOptions): Arguments | undefined {
  const flags = namesIn(known.flags);
  const withValue = namesIn(known.withValue);
  const declared = withValue.map((name) => [name, { type: 'string', ...(name.length === 1 && { short: name }) }]);
  const { tokens } = parseArgs({ args, options: Object.fromEntries(declared), strict: false, tokens: true });
  const options = tokens.filter((token) => token.kind === 'option');
  const isKnown = options.every(({ name, rawName, value }) => {
    // `--r` abbreviates a long option, and is not `-r`.
    if (name.length === 1 && rawName.startsWith('--')) return false;
    // A digit is a count, as in `git log -5`.
    return withValue.includes(name) ? value !== undefined : flags.includes(name) || /^\d$/.test(name);
  });
  const operands = tokens.flatMap((token) => (token.kind === 'positional' ? token.value : []));
  return isKnown ? new Arguments(options, operands) : undefined;
}
