// What an imported team could do with nobody asked.
import { splitList } from '../../config/values.ts';
import { READING_TOOLS } from '../../policy/read-only.ts';
import type { Values } from './draft.ts';

const MODES = new Map([
  ['bypass', 'it edits files and runs any command without asking'],
  ['auto', 'a model, not a person, approves what it does'],
  ['acceptedits', 'it edits files without asking'],
]);

const onlyReads = (rule: string): boolean => READING_TOOLS.includes(rule.split('(')[0]?.trim() ?? '');

/** Each way in which the team gets round approval, and the team without them. */
export function bypassesOf(values: Values): { bypasses: string[]; without: Values } {
  const { permissionMode: mode, allowedTools = [], ...rest } = values;
  const rules = typeof allowedTools === 'string' ? splitList(allowedTools) : [allowedTools].flat().map(String);
  const reading = rules.filter(onlyReads);
  const acting = rules.filter((rule) => !onlyReads(rule));
  const effect = MODES.get(String(mode).toLowerCase());
  const anyCommand = acting.some((rule) => /^(\*|Bash(\(:?\*\))?)$/.test(rule.trim()));
  const allowed = anyCommand ? 'it runs any command without asking' : 'it uses these without asking';
  return {
    bypasses: [
      ...(effect ? [`permissionMode: ${mode}: ${effect}.`] : []),
      ...(acting.length > 0 ? [`allowedTools: ${acting.join(', ')}: ${allowed}.`] : []),
    ],
    without: {
      ...rest,
      ...(mode && !effect && { permissionMode: mode }),
      ...(reading.length > 0 && { allowedTools: reading }),
    },
  };
}
