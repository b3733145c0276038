// Finds the settings that would let an imported team act without approval ("bypasses").
import { splitList } from '../../config/values.ts';
import { READING_TOOLS } from '../../policy/read-only.ts';
import type { Values } from './draft.ts';

const BYPASS_MODE_EFFECTS = new Map([
  ['bypass', 'it edits files and runs any command without asking'],
  ['auto', 'a model, not a person, approves what it does'],
  ['acceptedits', 'it edits files without asking'],
]);

/** Matches `*`, `Bash`, `Bash(*)` and `Bash(:*)`. */
const ANY_COMMAND_RULE = /^(\*|Bash(\(:?\*\))?)$/;

const isReadOnlyRule = (rule: string): boolean => READING_TOOLS.includes(rule.split('(')[0]?.trim() ?? '');

/** Returns a description of each bypass in a team's values, and the values with the bypasses removed. */
export function findBypasses(values: Values): { bypasses: string[]; safeValues: Values } {
  const { permissionMode: mode, allowedTools = [], ...safeValues } = values;
  const bypasses: string[] = [];

  const modeEffect = BYPASS_MODE_EFFECTS.get(String(mode).toLowerCase());
  if (modeEffect) {
    bypasses.push(`permissionMode: ${mode}: ${modeEffect}.`);
  } else if (mode) {
    safeValues.permissionMode = mode;
  }

  const rules = typeof allowedTools === 'string' ? splitList(allowedTools) : [allowedTools].flat().map(String);
  const readOnlyRules = rules.filter(isReadOnlyRule);
  const bypassRules = rules.filter((rule) => !isReadOnlyRule(rule));
  if (bypassRules.length > 0) {
    const allowsAnyCommand = bypassRules.some((rule) => ANY_COMMAND_RULE.test(rule.trim()));
    const effect = allowsAnyCommand ? 'it runs any command without asking' : 'it uses these without asking';
    bypasses.push(`allowedTools: ${bypassRules.join(', ')}: ${effect}.`);
  }
  if (readOnlyRules.length > 0) safeValues.allowedTools = readOnlyRules;

  return { bypasses, safeValues };
}
