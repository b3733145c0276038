// Answers in JSON, and the schemas that they are held to.
import { runInNewContext } from 'node:vm';
import { IrisError, messageOf } from '../base/errors.ts';
import { isRecord } from '../base/json.ts';
import { clip } from '../base/text.ts';

/** A schema's patterns are its author's, and may take for ever. */
const MATCH_MS = 2000;
const MAX_FAULTS = 10;

function parse(text: string | undefined): { value: unknown } | undefined {
  try {
    const value: unknown = JSON.parse(text ?? '');
    // What is nested too deeply to be written could not be sent.
    JSON.stringify(value);
    return { value };
  } catch {
    return undefined;
  }
}

function between(text: string, open: string, close: string): string {
  return text.slice(text.indexOf(open), text.lastIndexOf(close) + 1);
}

/** Models put their JSON in a fence, or between sentences. Of several fences, the last is the conclusion. */
export function jsonIn(answer: string): { value: unknown } | undefined {
  const fences = answer.split(/^[ \t]*```[\w-]*[ \t]*\r?$/m).filter((_, index) => index % 2 === 1);
  const spans = [between(answer, '{', '}'), between(answer, '[', ']')].sort((a, b) => b.length - a.length);
  // A list inside an object that is broken is not the answer.
  const outermost = spans.filter((span) => !/[{[]\s*["{[]/.test(answer.slice(0, answer.indexOf(span) + 1)));
  for (const candidate of [answer, ...fences.reverse(), ...outermost]) {
    const found = parse(candidate);
    if (found) return found;
  }
  return undefined;
}

async function compile(text: string): Promise<(value: unknown) => string | undefined> {
  const given: unknown = JSON.parse(text);
  if (!isRecord(given)) throw new Error('it is not an object');
  const { $schema, $async, ...schema } = given;
  const isOld = /draft-0\d/.test(String($schema));
  const Ajv = isOld ? (await import('ajv')).default.Ajv : (await import('ajv/dist/2020.js')).default.Ajv2020;
  const matches = new Ajv({ strict: false, allErrors: true, validateFormats: false, logger: false }).compile(schema);
  return (value) => {
    if (runInNewContext('test()', { test: () => matches(value) }, { timeout: MATCH_MS })) return undefined;
    const faults = (matches.errors ?? []).slice(0, MAX_FAULTS).map(({ instancePath, message, params }) => {
      const detail: unknown = params.additionalProperty ?? params.allowedValues;
      return `${instancePath || 'it'} ${message}${detail === undefined ? '' : ` (${JSON.stringify(detail)})`}`;
    });
    return clip(faults.join('; '), 2000);
  };
}

/** So that a faulty schema costs no model call. */
export async function checkSchema(schema: string): Promise<void> {
  try {
    await compile(schema);
  } catch (error) {
    const hint =
      'Give a JSON Schema as text, such as {"type":"object","required":["name"]}. It may refer only to itself.';
    throw new IrisError('invalid_input', `schema: ${clip(messageOf(error), 500)}.`, hint);
  }
}

/** What is wrong with an answer, and whether its agent could mend that. */
export async function validateAnswer(
  answer: string,
  schema?: string,
): Promise<{ text: string; fixable: boolean } | undefined> {
  const found = jsonIn(answer);
  if (!found) return { text: 'The answer holds no valid JSON.', fixable: schema !== undefined };
  try {
    const faults = schema && (await compile(schema))(found.value);
    return faults ? { text: `The answer does not match the schema: ${faults}.`, fixable: true } : undefined;
  } catch (error) {
    return { text: `The answer could not be checked against the schema: ${messageOf(error)}.`, fixable: false };
  }
}
