// Anthropic's Messages API, which Claude Code calls.
import { joinChunks, newId, REASONING_SIGNATURE } from './reply.ts';

const ERRORS = {
  rate_limit: {
    status: 429,
    type: 'rate_limit_error',
    message: 'This request would exceed the rate limit for your organization of 50 requests per minute.',
  },
  overloaded: { status: 529, type: 'overloaded_error', message: 'Overloaded' },
  prompt_too_long: {
    status: 400,
    type: 'invalid_request_error',
    message: 'prompt is too long: 1200000 tokens > 1000000 maximum',
  },
  invalid_request: { status: 400, type: 'invalid_request_error' },
};

const emptyMessage = (model) => ({ id: newId('msg'), type: 'message', role: 'assistant', model, content: [] });

const usageOf = (reply) => ({ input_tokens: reply.inputTokens, output_tokens: reply.outputTokens });

function emptyBlock({ type, id, name }) {
  if (type === 'reasoning') return { type: 'thinking', thinking: '', signature: '' };
  if (type === 'call') return { type: 'tool_use', id, name, input: {} };
  return { type: 'text', text: '' };
}

async function* deltas({ type, chunks }) {
  for await (const chunk of chunks) {
    yield type === 'call' ? { type: 'input_json_delta', partial_json: chunk } : { type: 'text_delta', text: chunk };
  }
  if (type === 'reasoning') yield { type: 'signature_delta', signature: REASONING_SIGNATURE };
}

async function wholeBlock(part) {
  const block = emptyBlock(part);
  const content = await joinChunks(part.chunks);
  if (part.type === 'reasoning') return { ...block, signature: REASONING_SIGNATURE };
  if (part.type === 'call') return { ...block, input: JSON.parse(content) };
  return { ...block, text: content };
}

export const anthropic = {
  route: /^\/v1\/messages(\?|$)/,

  readRequest: (body) => body,

  translateCall: ({ tool, input }) => ({ name: tool, args: input }),

  async *events(reply, { model }) {
    const usage = usageOf(reply);
    yield { type: 'message_start', message: { ...emptyMessage(model), usage } };
    for (const [index, part] of reply.parts.entries()) {
      yield { type: 'content_block_start', index, content_block: emptyBlock(part) };
      for await (const delta of deltas(part)) yield { type: 'content_block_delta', index, delta };
      yield { type: 'content_block_stop', index };
    }
    yield { type: 'message_delta', delta: { stop_reason: reply.stop }, usage };
    yield { type: 'message_stop' };
  },

  /** The reply to a request without `stream`, which Claude Code falls back to after two broken streams. */
  async wholeMessage(reply, { model }) {
    const content = await Promise.all(reply.parts.map(wholeBlock));
    return { ...emptyMessage(model), content, stop_reason: reply.stop, usage: usageOf(reply) };
  },

  error(failure) {
    const { status, type, message } = { ...ERRORS[failure.kind], ...failure };
    return { status, body: { type: 'error', error: { type, message }, request_id: newId('req') } };
  },
};
