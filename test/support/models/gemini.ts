// Google's Gemini API, which Gemini CLI calls.
import { plainText, textMessage, toolResultMessage } from './history.ts';
import { joinChunks, REASONING_SIGNATURE } from './reply.ts';
import { translateCall } from './tools.ts';

const FINISH_REASONS = { end_turn: 'STOP', tool_use: 'STOP', max_tokens: 'MAX_TOKENS' };

const ERRORS = {
  rate_limit: { status: 429, message: 'You exceeded your current quota, please check your plan and billing details.' },
  overloaded: { status: 503, message: 'The model is overloaded. Please try again later.' },
  prompt_too_long: {
    status: 400,
    message: 'The input token count (1200000) exceeds the maximum number of tokens allowed (1048576).',
  },
  invalid_request: { status: 400 },
};

const STATUS_NAMES = {
  400: 'INVALID_ARGUMENT',
  401: 'UNAUTHENTICATED',
  403: 'PERMISSION_DENIED',
  429: 'RESOURCE_EXHAUSTED',
  500: 'INTERNAL',
  503: 'UNAVAILABLE',
};

function readPart(role, { text, functionResponse }) {
  if (!functionResponse) return textMessage(role === 'model' ? 'assistant' : role, text);
  const { output, error } = functionResponse.response ?? {};
  return toolResultMessage(output ?? error);
}

/** This API sends a tool call in one piece, and nothing at all for reasoning that it does not summarise. */
async function* contentParts({ type, name, chunks }) {
  if (type === 'text') {
    for await (const text of chunks) yield { text };
    return;
  }
  const args = await joinChunks(chunks);
  if (type === 'call') yield { functionCall: { name, args: JSON.parse(args) } };
}

const candidate = (part, finishReason) => ({ index: 0, content: { role: 'model', parts: [part] }, finishReason });

export const gemini = {
  route: /:streamGenerateContent/,

  readRequest: ({ systemInstruction, contents, tools = [] }, url) => ({
    model: /models\/([^:]+)/.exec(url)[1],
    system: plainText(systemInstruction?.parts),
    messages: contents.flatMap(({ role, parts }) => parts.map((part) => readPart(role, part))),
    tools: tools.flatMap((tool) => tool.functionDeclarations ?? []).map(({ name }) => ({ name })),
  }),

  translateCall,

  async *events({ parts, stop, inputTokens, outputTokens }) {
    // The signature of the reasoning is attached to the first part after it.
    let signature = {};
    for (const part of parts) {
      for await (const content of contentParts(part)) {
        yield { candidates: [candidate({ ...content, ...signature })] };
        signature = {};
      }
      if (part.type === 'reasoning') signature = { thoughtSignature: REASONING_SIGNATURE };
    }
    yield {
      candidates: [candidate({ text: '' }, FINISH_REASONS[stop] ?? stop)],
      usageMetadata: {
        promptTokenCount: inputTokens,
        candidatesTokenCount: outputTokens,
        totalTokenCount: inputTokens + outputTokens,
      },
    };
  },

  error(failure) {
    const { status, message, retryAfter } = { ...ERRORS[failure.kind], ...failure };
    const error = { code: status, message, status: STATUS_NAMES[status] };
    // Google's clients read the delay from the body, not from the Retry-After header.
    if (retryAfter !== undefined) {
      error.details = [{ '@type': 'type.googleapis.com/google.rpc.RetryInfo', retryDelay: `${retryAfter}s` }];
    }
    return { status, body: { error } };
  },
};
