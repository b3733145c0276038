// Computes shell completions. The completion scripts run this at each Tab, so it starts no hub and prints no errors.

import type { Argument, Command, Option } from 'commander';
import { logIgnored } from '../base/ignored.ts';
import { locatePaths } from '../base/paths.ts';
import { printable } from '../base/text.ts';
import { agentNames } from '../config/agent-names.ts';
import { loadUserConfig } from '../config/load.ts';
import type { Config } from '../config/types.ts';
import { listJobIdsFor } from './complete-jobs.ts';
import { buildProgram } from './program.ts';

/** Returns the names from the config that a parameter accepts, judging by the parameter's own name. */
function listConfigNames(parameter: Argument | Option, config: Config): string[] {
  const kinds = parameter.name().split('|');
  const accepts = (pattern: RegExp): boolean => kinds.some((kind) => pattern.test(kind));
  const workspaces = Object.keys(config.workspaces);
  const mentionsWorkspace = `${parameter.name()} ${parameter.description}`.includes('@workspace');
  return [
    ...(accepts(/^(teams?|from|aggregate|requester|responder)$/) ? config.teams.map(({ name }) => name) : []),
    ...(accepts(/^workspace$/) ? workspaces : []),
    ...(mentionsWorkspace ? workspaces.map((name) => `@${name}`) : []),
    ...(accepts(/^(agent|fallback)$/) ? agentNames(config) : []),
    ...(accepts(/^tags?$/) ? config.teams.flatMap(({ tags }) => tags) : []),
  ];
}

function listValues(parameter: Argument | Option | undefined): string[] {
  if (!parameter) return [];
  // A flag such as `--grant-permission <yes|no>` names its own values.
  const valuesInFlag = 'flags' in parameter ? /[<[](\w+(?:\|\w+)+)/.exec(parameter.flags)?.[1]?.split('|') : undefined;
  try {
    return parameter.argChoices ?? valuesInFlag ?? listConfigNames(parameter, loadUserConfig(locatePaths()));
  } catch (error) {
    logIgnored('reading the config for completions', error);
    return [];
  }
}

/** What the word under the cursor belongs to. */
interface CursorContext {
  command: Command;
  /** How many positional arguments of the command come before the cursor. */
  position: number;
  /** The option that is still waiting for its value, if any. */
  pendingOption?: Option;
}

function parsePrecedingWords(program: Command, words: string[]): CursorContext {
  let command = program;
  let position = 0;
  let pendingOption: Option | undefined;
  for (const word of words) {
    const subcommand = position === 0 ? command.commands.find((each) => each.name() === word) : undefined;
    if (pendingOption) {
      // Bash splits `--flag=value` into three words.
      if (word !== '=') pendingOption = undefined;
    } else if (/^-./.test(word)) {
      pendingOption = command.options.find(
        ({ long, short, required }) => required && (long === word || short === word),
      );
    } else if (subcommand) {
      command = subcommand;
    } else {
      position++;
    }
  }
  return { command, position, pendingOption };
}

async function listCandidates(
  { command, position, pendingOption }: CursorContext,
  currentWord: string,
): Promise<string[]> {
  if (pendingOption) return listValues(pendingOption);
  if (currentWord.startsWith('-')) return [...command.options.flatMap(({ long }) => long ?? []), '--help'];
  if (command.commands.length > 0) return position === 0 ? command.commands.map((each) => each.name()) : [];
  if (command.registeredArguments[position]?.name() === 'job') return listJobIdsFor(command.name());
  const lastArgument = command.registeredArguments.at(-1);
  const variadicArgument = lastArgument?.variadic ? lastArgument : undefined;
  return listValues(command.registeredArguments[position] ?? variadicArgument);
}

/**
 * `iris __complete =<current word> <preceding words...>` prints one candidate per line. The `=` is there because
 * PowerShell drops an empty argument.
 */
export async function complete([prefixedWord = '', ...precedingWords]: string[]): Promise<void> {
  // Removes the `=`, an opening quote and backslash escapes.
  const currentWord = prefixedWord.slice(1).replace(/^['"]|\\(?=.)/g, '');
  const program = await buildProgram(precedingWords[0]);
  const candidates = await listCandidates(parsePrecedingWords(program, precedingWords), currentWord);
  const matches = candidates.filter(
    (word) => word.toLowerCase().startsWith(currentWord.toLowerCase()) && !/[\n\t]/.test(word),
  );
  process.stdout.write([...new Set(matches)].map((word) => `${printable(word)}\n`).join(''));
}
