// What may come next on a command line. The shells' scripts ask at each Tab, so it starts no hub and never fails aloud.
import type { Argument, Command, Option } from 'commander';
import { agentNames } from '../agents/catalog.ts';
import { locatePaths } from '../base/paths.ts';
import { printable } from '../base/text.ts';
import { loadOwnConfig } from '../config/load.ts';
import type { Config } from '../config/types.ts';
import { buildProgram } from './program.ts';

/** What an argument or an option takes is told by its name. */
function namesFor(slot: Argument | Option, config: Config): string[] {
  const kinds = slot.name().split('|');
  const takes = (pattern: RegExp): boolean => kinds.some((kind) => pattern.test(kind));
  const workspaces = Object.keys(config.workspaces);
  return [
    ...(takes(/^(teams?|from|aggregate|requester|responder)$/) ? config.teams.map(({ name }) => name) : []),
    ...(takes(/^workspace$/) ? workspaces : []),
    ...(`${slot.name()} ${slot.description}`.includes('@workspace') ? workspaces.map((name) => `@${name}`) : []),
    ...(takes(/^(agent|fallback)$/) ? agentNames(config) : []),
    ...(takes(/^tags?$/) ? config.teams.flatMap(({ tags }) => tags) : []),
  ];
}

function valuesFor(slot: Argument | Option | undefined): string[] {
  if (!slot) return [];
  // A flag such as `--grant-permission <yes|no>` names its own values.
  const listed = 'flags' in slot ? /[<[](\w+(?:\|\w+)+)/.exec(slot.flags)?.[1]?.split('|') : undefined;
  try {
    return slot.argChoices ?? listed ?? namesFor(slot, loadOwnConfig(locatePaths()));
  } catch {
    return [];
  }
}

function candidates(program: Command, before: string[], current: string): string[] {
  let command = program;
  let position = 0;
  let pending: Option | undefined;
  for (const word of before) {
    const inner = position === 0 ? command.commands.find((known) => known.name() === word) : undefined;
    // Bash makes three words of `--flag=value`.
    if (pending) {
      pending = word === '=' ? pending : undefined;
    } else if (/^-./.test(word)) {
      pending = command.options.find(({ long, short, required }) => required && (long === word || short === word));
    } else if (inner) {
      command = inner;
    } else {
      position++;
    }
  }
  if (pending) return valuesFor(pending);
  if (current.startsWith('-')) return [...command.options.flatMap(({ long }) => long ?? []), '--help'];
  if (command.commands.length > 0) return position === 0 ? command.commands.map((known) => known.name()) : [];
  const last = command.registeredArguments.at(-1);
  return valuesFor(command.registeredArguments[position] ?? (last?.variadic ? last : undefined));
}

/**
 * `iris __complete =<the word so far> <the words before it...>` prints one candidate a line. The `=` is there because
 * PowerShell drops an empty argument.
 */
export async function complete([marked = '', ...before]: string[]): Promise<void> {
  const current = marked.slice(1).replace(/^['"]|\\(?=.)/g, '');
  const found = candidates(await buildProgram(before[0]), before, current);
  const fitting = found.filter((word) => word.toLowerCase().startsWith(current.toLowerCase()) && !/[\n\t]/.test(word));
  process.stdout.write([...new Set(fitting)].map((word) => `${printable(word)}\n`).join(''));
}
