// Reads a tool call's arguments as models and other programs really send them: in snake case, misspelt, or under the
// names that other tools use. Nothing is dropped silently, and a restriction is either applied or refused.
import { didYouMean, findSimilarNames, foldName } from '../base/did-you-mean.ts';
import { IrisError } from '../base/errors.ts';
import { parseRecord } from '../base/json.ts';
import { clip, joinNotices } from '../base/text.ts';
import { findRestrictions, formatSetting, isReadOnlyMode, type Restriction } from '../config/restrictions.ts';
import { parseValueAt } from '../config/shape.ts';
import type { Operation } from '../operations/define.ts';
import { OPERATIONS } from '../operations/table.ts';

type Arguments = Record<string, unknown>;

export interface NormalizedArguments {
  /** The arguments, under the names that the operation declares. */
  args: Arguments;
  /** The names of the arguments that have no effect. */
  ignored: string[];
  notice?: string;
}

/** Gemini CLI adds this argument to every tool, for its own use. */
const CLIENT_ARGUMENTS = ['wait_for_previous'];
const MAX_REPORTED = 20;
const MAX_NAME_CHARS = 60;

const isGiven = (value: unknown): boolean => value !== null && value !== undefined && value !== '';

/**
 * Returns the restrictions on what a job may do. A budget does not count as one. Some models nest their arguments in an
 * object, or in JSON text.
 */
function findRestrictionsIn(key: string, value: unknown): Restriction[] {
  const nested = typeof value === 'string' && value.startsWith('{') ? parseRecord(value) : undefined;
  return findRestrictions([key], nested ?? value).filter(({ setting }) => setting !== 'maxBudgetUsd');
}

/** Whether the restriction asks for a read-only job, and not for an ordinary one. Throws if it asks for anything else. */
function asksForReadOnly(operation: Operation, restriction: Restriction): boolean {
  const { path, setting, value } = restriction;
  const isMode = setting === 'grantPermission' || setting === 'permissionMode';
  const mode = isMode ? parseValueAt(['teams', '*', setting], String(value)) : undefined;
  const isReadOnly = mode === 'no' || isReadOnlyMode(value);
  const takesReadOnly = 'readOnly' in operation.input;
  if (isReadOnly && takesReadOnly) return true;
  if (!isReadOnly && mode !== undefined) return false;

  const name = clip(path.join('.'), MAX_NAME_CHARS);
  const remedy = takesReadOnly ? 'Give readOnly: true or false' : 'Leave it out';
  throw new IrisError(
    'invalid_input',
    `${name}: this looks like a restriction that ${operation.name} cannot apply, so nothing was done.`,
    `${remedy}. To restrict a team, the user can set ${formatSetting(restriction)} in the config.`,
  );
}

/** With `sessionId` for `session`, session_delete would fall back to its default, and delete the wrong conversation. */
function refuseIfMisspelt(operation: Operation, key: string, unusedNames: string[]): void {
  const [intended] = findSimilarNames(key, unusedNames);
  if (!intended) return;
  const message = `${operation.name} has no argument ${clip(key, MAX_NAME_CHARS)}, so nothing was done.`;
  throw new IrisError('invalid_input', message, `Did you mean ${intended}?`);
}

function describeIgnored(key: string, names: string[]): string {
  const suggestion = didYouMean(key, names);
  return suggestion ? `${key} was ignored. ${suggestion}` : `${key} was ignored, since this tool does not take it.`;
}

/** Throws when ignoring an argument could do harm. The operation itself validates the values. */
export function normalizeArguments(toolName: string, sent: Arguments): NormalizedArguments {
  const operation = OPERATIONS.find(({ name }) => name === toolName);
  if (!operation || operation.verbatim) return { args: sent, ignored: [] };
  const ownNames = Object.keys(operation.input);
  const names = [...ownNames, 'fromTeam'];
  const args: Arguments = {};
  const unknownKeys: string[] = [];
  for (const [key, value] of Object.entries(sent)) {
    const name = names.find((known) => foldName(known) === foldName(key));
    // `readOnly` is handled below, with its other spellings.
    if (name && name !== 'readOnly') {
      // When both spellings have a value, the declared one counts.
      const isShadowed = key !== name && isGiven(sent[name]);
      if (!isShadowed && !isGiven(args[name])) args[name] = value;
      if (isShadowed && isGiven(value)) unknownKeys.push(key);
      continue;
    }
    const restrictions = operation.effect === 'reads' ? [] : findRestrictionsIn(key, value);
    // Every restriction is looked at, since a later one may have to be refused.
    const isReadOnly = restrictions.map((restriction) => asksForReadOnly(operation, restriction)).includes(true);
    if (isReadOnly) args.readOnly = true;
    // The other arguments in a nested object are still ignored.
    const isUsed = name !== undefined || (isReadOnly && restrictions[0]?.path.length === 1);
    if (!isUsed && isGiven(value) && !CLIENT_ARGUMENTS.includes(key)) unknownKeys.push(key);
  }
  if (operation.effect === 'destroys') {
    const unusedNames = ownNames.filter((name) => !isGiven(args[name]));
    for (const key of unknownKeys) refuseIfMisspelt(operation, key, unusedNames);
  }
  const ignored = unknownKeys.slice(0, MAX_REPORTED).map((key) => clip(key, MAX_NAME_CHARS));
  return { args, ignored, notice: ignored.map((key) => describeIgnored(key, names)).join(' ') };
}

export function withIgnoredArguments(reply: { notice?: string }, { ignored, notice }: NormalizedArguments): object {
  if (ignored.length === 0) return reply;
  return { ...reply, ignored, notice: joinNotices(reply.notice, notice) };
}
