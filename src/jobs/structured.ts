// Extracts JSON from an agent's answer, and validates it against a JSON Schema.
import { runInNewContext } from 'node:vm';
import type { ErrorObject } from 'ajv';
import { IrisError, messageOf } from '../base/errors.ts';
import { isRecord } from '../base/json.ts';
import { clip } from '../base/text.ts';

/** A schema's regular expressions come from the caller, and may take arbitrarily long to match. */
const VALIDATION_TIMEOUT_MS = 2000;
const MAX_PROBLEMS = 10;
const MAX_PROBLEMS_CHARS = 2000;
const MAX_SCHEMA_ERROR_CHARS = 500;

const CODE_FENCE_LINE = /^[ \t]*```[\w-]*[ \t]*\r?$/m;
/** An opening bracket followed by a string or another opening bracket. */
const JSON_CONTAINER_START = /[{[]\s*["{[]/;

/** Returns a description of how a value violates the schema, or undefined if the value is valid. */
type Validator = (value: unknown) => string | undefined;

/** The value is wrapped, so that a JSON `null` or `false` is distinct from a failure. */
function tryParseJson(text: string): { value: unknown } | undefined {
  try {
    const value: unknown = JSON.parse(text);
    // Throws for a value that is nested too deeply to serialize, which could not be sent in a reply.
    JSON.stringify(value);
    return { value };
  } catch {
    // The failure is the answer: this text is not usable JSON.
    return undefined;
  }
}

function sliceBetween(text: string, open: string, close: string): string {
  return text.slice(text.indexOf(open), text.lastIndexOf(close) + 1);
}

/** An answer can consist of several messages, with a blank line between them. Returns the text from the last such `start`. */
function tailFrom(answer: string, start: RegExp): string {
  const at = [...answer.matchAll(start)].at(-1)?.index;
  return at === undefined ? '' : answer.slice(at);
}

/**
 * Finds the JSON in an answer. Models often put it in a code fence, or between sentences. The last message and the last
 * fence are tried first, since they are the conclusion.
 */
export function extractJson(answer: string): { value: unknown } | undefined {
  const fencedBlocks = answer.split(CODE_FENCE_LINE).filter((_, index) => index % 2 === 1);
  const spans = [sliceBetween(answer, '{', '}'), sliceBetween(answer, '[', ']')].sort((a, b) => b.length - a.length);
  // An array inside a malformed object is not the answer.
  const outermostSpans = spans.filter((span) => !JSON_CONTAINER_START.test(answer.slice(0, answer.indexOf(span) + 1)));
  const lastContainer = tailFrom(answer, /\n\n[{[]/g);
  const lastParagraph = tailFrom(answer.trimEnd(), /\n\n/g);
  for (const candidate of [answer, lastContainer, ...fencedBlocks.reverse(), ...outermostSpans, lastParagraph]) {
    const parsed = tryParseJson(candidate);
    if (parsed) return parsed;
  }
  return undefined;
}

function formatProblem({ instancePath, message, params }: ErrorObject): string {
  const problem = `${instancePath || 'it'} ${message}`;
  const detail: unknown = params.additionalProperty ?? params.allowedValues;
  return detail === undefined ? problem : `${problem} (${JSON.stringify(detail)})`;
}

async function compileSchema(schemaText: string): Promise<Validator> {
  const parsed: unknown = JSON.parse(schemaText);
  if (!isRecord(parsed)) throw new Error('it is not an object');
  const { $schema, $async, ...schema } = parsed;
  const isOldDraft = /draft-0\d/.test(String($schema));
  const Ajv = isOldDraft ? (await import('ajv')).default.Ajv : (await import('ajv/dist/2020.js')).default.Ajv2020;
  const validate = new Ajv({ strict: false, allErrors: true, validateFormats: false, logger: false }).compile(schema);
  return (value) => {
    // The VM is used only for its timeout, which can interrupt a regular expression.
    const isValid: unknown = runInNewContext(
      'test()',
      { test: () => validate(value) },
      { timeout: VALIDATION_TIMEOUT_MS },
    );
    if (isValid) return undefined;
    const problems = (validate.errors ?? []).slice(0, MAX_PROBLEMS).map(formatProblem);
    return clip(problems.join('; '), MAX_PROBLEMS_CHARS);
  };
}

/** Throws for an invalid schema. It is called before the job is sent, so that such a schema costs no model call. */
export async function checkSchema(schema: string): Promise<void> {
  try {
    await compileSchema(schema);
  } catch (error) {
    const hint =
      'Give a JSON Schema as text, such as {"type":"object","required":["name"]}. It may refer only to itself.';
    throw new IrisError('invalid_input', `schema: ${clip(messageOf(error), MAX_SCHEMA_ERROR_CHARS)}.`, hint);
  }
}

/** Returns what is wrong with an answer and whether its agent could fix that, or undefined for a valid answer. */
export async function validateAnswer(
  answer: string,
  schema?: string,
): Promise<{ text: string; fixable: boolean } | undefined> {
  const found = extractJson(answer);
  if (!found) return { text: 'The answer holds no valid JSON.', fixable: schema !== undefined };
  if (!schema) return undefined;
  try {
    const validate = await compileSchema(schema);
    const problems = validate(found.value);
    return problems ? { text: `The answer does not match the schema: ${problems}.`, fixable: true } : undefined;
  } catch (error) {
    return { text: `The answer could not be checked against the schema: ${messageOf(error)}.`, fixable: false };
  }
}
