// The schemas for the kinds of value in the config. Every scalar arrives as a string, so `1615`, `"1615"` and
// `${PORT}` are all handled the same way.
import * as z from 'zod';
import { parseDuration } from '../base/duration.ts';
import { tryOrLog } from '../base/ignored.ts';
import { LIMITS } from '../base/limits.ts';

const TRUE_SPELLINGS = ['true', 'yes', 'on', 'y', '1'];
const FALSE_SPELLINGS = ['false', 'no', 'off', 'n', '0'];

/** A model's name goes on a command line, so it must not look like a flag. */
export const MODEL_NAME = /^[^-\s\0][^\s\0]*$/;

/** `kind` is the type's name in the reference; `accepts` is what an editor should allow in the file. */
export const valueKinds = z.registry<{ kind: string; accepts?: z.core.JSONSchema.JSONSchema }>();

/** Parses a string before validating it. A parser returns text that it does not recognise, for `schema` to reject. */
function fromText<T extends z.ZodType>(parse: (text: string) => unknown, schema: T): z.ZodPreprocess<T> {
  return z.preprocess((value) => (typeof value === 'string' ? parse(value.trim()) : value), schema);
}

export function parseBoolean(text: string): boolean | string {
  const lower = text.toLowerCase();
  if (TRUE_SPELLINGS.includes(lower)) return true;
  if (FALSE_SPELLINGS.includes(lower)) return false;
  return text;
}

const parseNumber = (text: string): number | string =>
  /^[+-]?(\d[\d_]*)?\.?\d+$/.test(text) ? Number(text.replaceAll('_', '')) : text;

export const text = z.string({ error: 'text' }).register(valueKinds, { kind: 'text' });

export const flag = fromText(parseBoolean, z.boolean({ error: 'true or false' })).register(valueKinds, {
  kind: 'boolean',
  accepts: { type: ['boolean', 'string'] },
});

function numeric(kind: string, schema: z.ZodNumber, parse: (text: string) => unknown): z.ZodPreprocess<z.ZodNumber> {
  const value = fromText(parse, schema);
  valueKinds.add(value, { kind, accepts: { type: ['number', 'string'] } });
  return value;
}

export function integer(min: number, max?: number): z.ZodPreprocess<z.ZodNumber> {
  const range = max === undefined ? `${min} or more` : `${min} to ${max}`;
  const error = `a whole number, ${range}`;
  const schema = z.number({ error }).int({ error }).min(min, { error });
  return numeric(range, max === undefined ? schema : schema.max(max, { error }), parseNumber);
}

export function amount(max = Number.MAX_SAFE_INTEGER): z.ZodPreprocess<z.ZodNumber> {
  const error = max === Number.MAX_SAFE_INTEGER ? 'a number such as 2.5' : `a number from 0 to ${max}`;
  return numeric('number', z.number({ error }).min(0, { error }).max(max, { error }), parseNumber);
}

const DURATION_ERROR = 'a time above zero, such as 1500 (milliseconds), 30s, 5m or 1h';
export const duration = numeric(
  'time',
  z.number({ error: DURATION_ERROR }).positive({ error: DURATION_ERROR }),
  (value) => {
    const ms = parseDuration(value.replaceAll('_', ''));
    return ms === undefined ? value : Math.min(ms, LIMITS.timerMs);
  },
);

export const port = integer(0, 65_535);

/** One of `options`, in any letter case. `toCanonical` maps other accepted spellings to an option. */
export function choice<const T extends readonly [string, ...string[]]>(
  options: T,
  toCanonical: (text: string) => string = (typed) => typed,
): z.ZodType<T[number]> {
  const parse = (typed: string): string =>
    options.find((option) => option.toLowerCase() === toCanonical(typed).toLowerCase()) ?? typed;
  const value = fromText(parse, z.enum(options, { error: `one of ${options.join(', ')}` }));
  valueKinds.add(value, { kind: options.join(', '), accepts: { type: ['string', 'boolean'], examples: [...options] } });
  return value;
}

/** `grantPermission`. Booleans are accepted because YAML 1.1 tools rewrite `yes` and `no` as `true` and `false`. */
export const grant = choice(['yes', 'no', 'ask', 'forward'], (typed) => {
  const value = parseBoolean(typed);
  if (typeof value === 'string') return value;
  return value ? 'yes' : 'no';
});

/** A list, which may also be written as one string that `split` divides into items. */
export function listOf<T extends string>(
  kind: string,
  split: (text: string) => string[],
  item: z.ZodType<T>,
): z.ZodType<T[]> {
  const value = fromText(split, z.array(item, { error: 'a list' }));
  valueKinds.add(value, { kind, accepts: { type: ['array', 'string'] } });
  return value;
}

/** Splits at commas, except inside the brackets of a rule such as `Bash(echo a,b)`. */
export const splitList = (items: string): string[] =>
  (items.match(/(?:\([^)]*\)|[^,])+/g) ?? []).map((item) => item.trim()).filter(Boolean);

export const list = listOf('list', splitList, text);

/** Permission rules. A malformed rule would silently deny nothing, so it makes the config invalid. */
export const rules = listOf(
  'list',
  splitList,
  text.regex(/^\s*[\w*.:-]+(\(.+\))?\s*$/s, {
    error: 'a rule such as Edit or Bash(npm test*), with commas between rules',
  }),
);

/** A list whose items may hold commas. One bare value is a list of one. */
export const items = listOf('list', (item) => [item], text);

export const command = items.refine((args) => args.length > 0, { error: 'a list such as [my-agent, --acp]' });

export const variables = z
  .record(z.string(), text.default(''), { error: 'names with values, such as { DEBUG: 1 }' })
  .register(valueKinds, { kind: 'names and values', accepts: { type: 'object' } });

/** Compiles a case-insensitive regular expression. The source may also be written `/like this/i`. */
export const toPattern = (source: string): RegExp => new RegExp(/^\/(.+)\/[a-z]*$/s.exec(source)?.[1] ?? source, 'im');

export const patterns = listOf(
  'list',
  (item) => [item],
  text.refine((source) => tryOrLog('compiling a pattern from the config', () => toPattern(source)), {
    error: 'a regular expression, such as "ready to merge$"',
  }),
);

export const webUrl = text.refine((url) => /^https?:\/\//i.test(url) && URL.canParse(url), {
  error: 'a URL that starts with https:// or http://',
});
