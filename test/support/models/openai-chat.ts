// OpenAI's Chat Completions API, which opencode and droid call.
import { textMessage, toolResultMessage } from './history.ts';
import { openaiError } from './openai-errors.ts';
import { joinChunks, newId } from './reply.ts';
import { translateCall } from './tools.ts';

const FINISH_REASONS = { end_turn: 'stop', tool_use: 'tool_calls', max_tokens: 'length' };

/** This API has no event for the start of reasoning, so the model sends this much of it before it falls silent. */
export const OPENING_THOUGHT = 'Let me think.';

async function* deltas(parts) {
  yield { role: 'assistant', content: '' };
  let callCount = 0;
  for (const { type, id, name, chunks } of parts) {
    if (type === 'reasoning') {
      yield { reasoning_content: OPENING_THOUGHT };
      await joinChunks(chunks);
    } else if (type === 'call') {
      const index = callCount++;
      yield { tool_calls: [{ index, id, type: 'function', function: { name, arguments: '' } }] };
      for await (const chunk of chunks) yield { tool_calls: [{ index, function: { arguments: chunk } }] };
    } else {
      for await (const content of chunks) yield { content };
    }
  }
}

export const openaiChat = {
  route: /\/chat\/completions$/,

  readRequest: ({ model, messages, tools = [] }) => ({
    model,
    messages: messages.map(({ role, content }) =>
      role === 'tool' ? toolResultMessage(content) : textMessage(role, content),
    ),
    tools: tools.map((tool) => ({ name: tool.function.name })),
  }),

  translateCall,

  async *events({ parts, stop, inputTokens, outputTokens }) {
    const id = newId('chatcmpl');
    const chunk = (delta, finish_reason = null) => ({
      id,
      object: 'chat.completion.chunk',
      choices: [{ index: 0, delta, finish_reason }],
    });
    for await (const delta of deltas(parts)) yield chunk(delta);
    const usage = {
      prompt_tokens: inputTokens,
      completion_tokens: outputTokens,
      total_tokens: inputTokens + outputTokens,
    };
    yield { ...chunk({}, FINISH_REASONS[stop] ?? stop), usage };
    yield '[DONE]';
  },

  error: openaiError,
};
