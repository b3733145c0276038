// Turns an MCP server's request to its user (an elicitation) into an approval or a question, and the verdict into its reply.
import { isRecord } from '../base/json.ts';
import { preview } from '../base/text.ts';
import type { PermissionHandler, ToolCall } from './agent.ts';
import { MAX_SUMMARY_CHARS, splitAnswer, toolCall } from './calls.ts';

export interface Elicitation {
  server: string;
  message: string;
  /** The JSON Schema of a form. */
  schema?: unknown;
  /** Set instead of a schema when the server wants a person to open a page. */
  url?: string;
}

export interface ElicitationResult {
  action: 'accept' | 'decline';
  content?: Record<string, unknown>;
}

interface Field {
  name: string;
  label: string;
  type: unknown;
  choices: string[];
  isRequired: boolean;
}

const DECLINE: ElicitationResult = { action: 'decline' };

function toField(
  name: string,
  { title, description, type, enum: values, oneOf }: Record<string, unknown>,
): Omit<Field, 'isRequired'> {
  const titledValues = Array.isArray(oneOf) ? oneOf.filter(isRecord).map((choice) => choice.const) : [];
  const choices = (Array.isArray(values) ? values : titledValues).map(String);
  return { name, label: String(title ?? description ?? name), type, choices };
}

/** The fields that need a value: the required ones, or a form's only field. */
function fieldsToFill(schema: unknown): Field[] {
  if (!isRecord(schema) || !isRecord(schema.properties)) return [];
  const required: unknown[] = Array.isArray(schema.required) ? schema.required : [];
  const properties = Object.entries(schema.properties);
  return properties
    .filter(([name]) => properties.length === 1 || required.includes(name))
    .map(([name, property]) => ({
      ...toField(name, isRecord(property) ? property : {}),
      isRequired: required.includes(name),
    }));
}

/** Undefined when the answer does not fit the field. */
function parseValue({ type, choices }: Field, answer: string): unknown {
  const text = answer.trim();
  if (choices.length > 0) return choices.find((choice) => choice.toLowerCase() === text.toLowerCase());
  if (type === 'boolean') return text.toLowerCase() === 'yes';
  if (type === 'number' || type === 'integer') {
    return text !== '' && Number.isFinite(Number(text)) ? Number(text) : undefined;
  }
  return type === 'string' ? text : undefined;
}

function confirmationCall({ server, message, url }: Elicitation): ToolCall {
  const summary = preview(`the MCP server ${server} asks: ${message}`, MAX_SUMMARY_CHARS);
  return { tool: 'Confirm', input: { server, message, url }, summary };
}

async function askForFields(
  elicitation: Elicitation,
  fields: Field[],
  permissions: PermissionHandler,
  withdrawn: AbortSignal,
): Promise<ElicitationResult> {
  const questions = fields.map(({ label, type, choices }, index) => ({
    question:
      index === 0 ? `The MCP server ${elicitation.server} asks: ${elicitation.message} (${label})` : `(${label})`,
    options: (type === 'boolean' ? ['yes', 'no'] : choices).map((choice) => ({ label: choice })),
    isClosed: type === 'boolean' || choices.length > 0,
  }));
  const decision = await permissions.confirm(
    { ...toolCall('AskUserQuestion', { questions }), kind: 'question' },
    withdrawn,
  );
  if (!decision.allow) return DECLINE;
  const answers = splitAnswer(fields.length, decision.answer ?? '');
  const content = Object.fromEntries(
    fields.map((field, index) => [field.name, parseValue(field, answers[index] ?? '')]),
  );
  const unfilled = fields.find(({ name }) => content[name] === undefined);
  if (!unfilled) return { action: 'accept', content };
  await permissions.recordNotRun(
    confirmationCall(elicitation),
    `The answer is not a valid value for "${unfilled.label}".`,
  );
  return DECLINE;
}

/** `permissions` is undefined when no turn is running. */
export async function answerElicitation(
  elicitation: Elicitation,
  permissions: PermissionHandler | undefined,
  withdrawn: AbortSignal,
): Promise<ElicitationResult> {
  if (!permissions) return DECLINE;
  if (elicitation.url) {
    await permissions.recordNotRun(
      confirmationCall(elicitation),
      'It wants a person to open a web page. Open the agent in the project to do that.',
    );
    return DECLINE;
  }
  const fields = fieldsToFill(elicitation.schema);
  // One required checkbox is a confirmation. An optional one, or one of several, is a choice of its own.
  const isConfirmation = fields.length <= 1 && fields.every(({ type, isRequired }) => type === 'boolean' && isRequired);
  if (!isConfirmation) return askForFields(elicitation, fields, permissions, withdrawn);
  const labels = fields.filter(({ name, label }) => label !== name).map(({ label }) => `(${label})`);
  const message = [elicitation.message, ...labels].join(' ');
  const { allow } = await permissions.confirm(
    { ...confirmationCall({ ...elicitation, message }), kind: 'approval' },
    withdrawn,
  );
  return allow ? { action: 'accept', content: Object.fromEntries(fields.map(({ name }) => [name, true])) } : DECLINE;
}
