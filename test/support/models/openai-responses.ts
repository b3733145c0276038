// OpenAI's Responses API, which Codex calls.
import { textMessage, toolResultMessage } from './history.ts';
import { openaiError } from './openai-errors.ts';
import { joinChunks, newId, REASONING_SIGNATURE } from './reply.ts';
import { translateCall } from './tools.ts';

const INCOMPLETE_REASONS = { max_tokens: 'max_output_tokens' };

const CONTEXT_EXCEEDED = {
  code: 'context_length_exceeded',
  message: 'Your input exceeds the context window of this model. Please adjust your input and try again.',
};

function listTools({ name = '', tools: members }) {
  if (!members) return [{ name }];
  return members.map((member) => ({ name: member.name, namespace: name }));
}

// Each of these three yields the events that open and fill one output item, and returns the finished item.

async function* reasoningEvents({ chunks }, output_index) {
  const item = { id: newId('rs'), type: 'reasoning', summary: [] };
  yield { type: 'response.output_item.added', output_index, item };
  await joinChunks(chunks);
  return { ...item, encrypted_content: REASONING_SIGNATURE };
}

async function* textEvents(part, output_index, { hasCall }) {
  const phase = part.phase ?? (hasCall ? 'commentary' : 'final_answer');
  const item = { id: newId('msg'), type: 'message', role: 'assistant', phase, content: [] };
  yield { type: 'response.output_item.added', output_index, item };
  let text = '';
  for await (const delta of part.chunks) {
    text += delta;
    yield { type: 'response.output_text.delta', output_index, item_id: item.id, content_index: 0, delta };
  }
  return { ...item, content: [{ type: 'output_text', text }] };
}

const FUNCTION_CALL = { type: 'function_call', prefix: 'fc', field: 'arguments' };
const FREE_FORM_CALL = { type: 'custom_tool_call', prefix: 'ctc', field: 'input' };

async function* callEvents({ id, name, namespace, isFreeForm, chunks }, output_index) {
  const { type, prefix, field } = isFreeForm ? FREE_FORM_CALL : FUNCTION_CALL;
  const item = { id: newId(prefix), type, call_id: id, name, namespace, [field]: '' };
  yield { type: 'response.output_item.added', output_index, item };
  let args = '';
  for await (const delta of chunks) {
    args += delta;
    yield { type: `response.${type}_${field}.delta`, output_index, item_id: item.id, delta };
  }
  return { ...item, [field]: args };
}

const ITEM_EVENTS = { reasoning: reasoningEvents, text: textEvents, call: callEvents };

export const openaiResponses = {
  route: /\/responses$/,

  readRequest: ({ model, instructions, input, tools = [] }) => ({
    model,
    system: instructions,
    messages: input.map((item) =>
      'output' in item ? toolResultMessage(item.output) : textMessage(item.role, item.content),
    ),
    // For the models in its catalogue, Codex lists the tools in an input item.
    tools: [...tools, ...input.flatMap((item) => item.tools ?? [])].flatMap(listTools),
  }),

  translateCall,

  async *events(reply) {
    const { parts, stop, inputTokens, outputTokens } = reply;
    const isComplete = stop === 'end_turn' || stop === 'tool_use';
    const id = newId('resp');
    yield { type: 'response.created', response: { id, status: 'in_progress' } };
    const output = [];
    for (const [index, part] of parts.entries()) {
      const item = yield* ITEM_EVENTS[part.type](part, index, reply);
      item.status = isComplete || index < parts.length - 1 ? 'completed' : 'incomplete';
      output.push(item);
      yield { type: 'response.output_item.done', output_index: index, item };
    }
    const usage = { input_tokens: inputTokens, output_tokens: outputTokens, total_tokens: inputTokens + outputTokens };
    const status = isComplete ? 'completed' : 'incomplete';
    const incomplete_details = isComplete ? null : { reason: INCOMPLETE_REASONS[stop] ?? stop };
    yield { type: `response.${status}`, response: { id, status, incomplete_details, output, usage } };
  },

  error(failure) {
    if (failure.kind !== 'prompt_too_long') return openaiError(failure);
    // This API reports it inside a stream that began with status 200.
    const id = newId('resp');
    return {
      events: [
        { type: 'response.created', response: { id, status: 'in_progress' } },
        { type: 'response.failed', response: { id, status: 'failed', error: CONTEXT_EXCEEDED } },
      ],
    };
  },
};
