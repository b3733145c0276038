// Arguments that several operations share.
import * as z from 'zod';
import { parseDuration } from '../base/duration.ts';
import { parseRecord } from '../base/json.ts';

/** Models and command lines send numbers and booleans as text. */
const lenient = <T extends z.ZodType>(read: (text: string) => unknown, schema: T): z.ZodPreprocess<T> =>
  z.preprocess((value) => (typeof value === 'string' ? (read(value) ?? value) : value), schema);

const readNumber = (text: string): number | undefined =>
  text.trim() && !Number.isNaN(Number(text)) ? Number(text) : undefined;

function jsonList(text: string): unknown {
  return text.trim().startsWith('[') ? parseRecord(`{"list":${text}}`)?.list : undefined;
}

const readList = (text: string): unknown => jsonList(text) ?? text.split(',').filter((item) => item.trim());

export const days = lenient(readNumber, z.number().min(0).max(36_500));

export const count = (min: number, max?: number): z.ZodPreprocess<z.ZodNumber> =>
  lenient(readNumber, max === undefined ? z.number().int().min(min) : z.number().int().min(min).max(max));

export const yesNo = lenient(
  (text) => (text === 'true' || text === 'false' ? text === 'true' : undefined),
  z.boolean(),
);

export const name = z.string().trim().min(1).max(4096);
/** A list, or one text with commas or in JSON. */
export const names = (max: number): z.ZodPreprocess<z.ZodArray<z.ZodString>> =>
  lenient(readList, z.array(name).max(max));

export const text = z.string().regex(/\S/, { error: 'it is empty' });

/** Texts hold commas, so only a list in JSON is split. */
export const texts = (max: number): z.ZodPreprocess<z.ZodArray<z.ZodString>> =>
  lenient((given) => jsonList(given) ?? [given], z.array(text).max(max));

export const teamName = name.describe('Team name');
export const teamSelector = name.describe('Team name, @workspace or *');
export const jobId = name;

export const timeout = lenient(
  parseDuration,
  z.number({ error: 'expected milliseconds, or a time such as 30s' }).min(-1),
)
  .optional()
  .describe('How long to wait in ms: -1 not at all, 0 to the end. The job goes on afterwards');

export const duration = lenient(parseDuration, z.number({ error: 'expected a time such as 1h' }).positive());

export const maxChars = count(1).optional().describe('Where to cut the answer (over MCP: 20000)');
