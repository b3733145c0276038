// The fake Claude Code's client for the Anthropic Messages API.
import { json } from 'node:stream/consumers';
import { eventsOf, postJson } from './http.js';

export const CONTEXT_WINDOW = 400_000;
const USD_PER_INPUT_TOKEN = 4e-6;
const USD_PER_OUTPUT_TOKEN = 20e-6;
const MAX_RETRIES = Number(process.env.CLAUDE_CODE_MAX_RETRIES ?? 3);
const ALIASES = ['opus', 'sonnet', 'haiku'];
const ERROR_KINDS = { 401: 'authentication_failed', 429: 'rate_limit' };

export const modelNamed = (name = 'opus') => (ALIASES.includes(name) ? `claude-${name}-fake` : name);

export const costOf = (usage) => usage.input_tokens * USD_PER_INPUT_TOKEN + usage.output_tokens * USD_PER_OUTPUT_TOKEN;

export class ApiError extends Error {
  constructor(status, message) {
    super(`API Error: ${status} ${message}`);
    this.status = status;
    this.kind = ERROR_KINDS[status] ?? 'unknown';
  }

  get isRetryable() {
    return this.status === 429 || this.status >= 500;
  }
}

/** Puts the assistant's message together from its stream. */
async function readReply(response, onEvent) {
  let message;
  let toolInput = '';
  for await (const event of eventsOf(response)) {
    onEvent(event);
    const block = message?.content[event.index];
    if (event.type === 'message_start') message = { ...event.message, content: [] };
    if (event.type === 'content_block_start') message.content[event.index] = { ...event.content_block };
    if (event.delta?.type === 'text_delta') block.text += event.delta.text;
    if (event.delta?.type === 'input_json_delta') toolInput += event.delta.partial_json;
    if (event.type === 'content_block_stop' && block.type === 'tool_use') {
      block.input = JSON.parse(toolInput);
      toolInput = '';
    }
    if (event.type === 'message_stop') return message;
  }
  throw new Error('The stream of the model ended early.');
}

/** Retries as the real CLI does, but fewer times and without a pause. */
export async function callModel(request, { signal, onEvent, onRetry }) {
  const { ANTHROPIC_BASE_URL: baseUrl, ANTHROPIC_API_KEY: key } = process.env;
  if (!key) throw new ApiError(401, 'Not logged in');
  for (let attempt = 1; ; attempt++) {
    const body = { ...request, stream: true };
    const response = await postJson(`${baseUrl}/v1/messages`, { 'x-api-key': key }, body, signal);
    if (response.statusCode === 200) return readReply(response, onEvent);
    const error = new ApiError(response.statusCode, (await json(response)).error.message);
    if (!error.isRetryable || attempt > MAX_RETRIES) throw error;
    onRetry({ attempt, max_retries: MAX_RETRIES, error_status: error.status, error: error.kind });
  }
}
