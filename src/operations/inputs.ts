// Schemas for the arguments that several operations share.
import * as z from 'zod';
import { parseDuration } from '../base/duration.ts';
import { parseRecord } from '../base/json.ts';

/**
 * Parses a string value before validating it, because models and command lines send numbers and booleans as strings.
 * If `parse` returns undefined, the schema gets the original string.
 */
function parsingStrings<T extends z.ZodType>(parse: (text: string) => unknown, schema: T): z.ZodPreprocess<T> {
  return z.preprocess((value) => (typeof value === 'string' ? (parse(value) ?? value) : value), schema);
}

function parseNumber(text: string): number | undefined {
  const number = Number(text);
  return text.trim() && !Number.isNaN(number) ? number : undefined;
}

function parseBoolean(text: string): boolean | undefined {
  if (text === 'true') return true;
  if (text === 'false') return false;
  return undefined;
}

function parseJsonArray(text: string): unknown {
  return text.trim().startsWith('[') ? parseRecord(`{"list":${text}}`)?.list : undefined;
}

const parseList = (text: string): unknown => parseJsonArray(text) ?? text.split(',').filter((item) => item.trim());

export const days = parsingStrings(parseNumber, z.number().min(0).max(36_500));

export function integer(min: number, max?: number): z.ZodPreprocess<z.ZodNumber> {
  const atLeastMin = z.number().int().min(min);
  return parsingStrings(parseNumber, max === undefined ? atLeastMin : atLeastMin.max(max));
}

export const flag = parsingStrings(parseBoolean, z.boolean());

export const name = z.string().trim().min(1).max(4096);

/** Accepts an array, a comma-separated string, or a string that holds a JSON array. */
export const nameList = (max: number): z.ZodPreprocess<z.ZodArray<z.ZodString>> =>
  parsingStrings(parseList, z.array(name).max(max));

export const text = z.string().regex(/\S/, { error: 'it is empty' });

/** Free text may contain commas, so a string is a single item unless it holds a JSON array. */
export const textList = (max: number): z.ZodPreprocess<z.ZodArray<z.ZodString>> =>
  parsingStrings((value) => parseJsonArray(value) ?? [value], z.array(text).max(max));

export const teamName = name.describe('Team name');
export const teamSelector = name.describe('Team name, @workspace or *');
export const jobId = name;

export const timeout = parsingStrings(
  parseDuration,
  z.number({ error: 'expected milliseconds, or a time such as 30s' }).min(-1),
)
  .optional()
  .describe('How long to wait in ms: -1 not at all, 0 to the end. The job keeps running');

export const duration = parsingStrings(parseDuration, z.number({ error: 'expected a time such as 1h' }).positive());

export const maxChars = integer(1).optional().describe('Where to cut the answer (over MCP: 20000)');
