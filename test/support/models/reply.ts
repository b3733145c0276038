// Expands a script's reply into the ordered parts that each API encodes. docs/testing.md lists a reply's fields.
import { randomUUID } from 'node:crypto';

/** Stands for the encrypted reasoning that a provider hands out, and expects back in later requests. */
export const REASONING_SIGNATURE = 'c2NyaXB0ZWQgcmVhc29uaW5n';

/** Thrown by a part's `chunks` at the point where the script breaks the stream. */
export class Disconnect extends Error {}

export const newId = (prefix) => `${prefix}_${randomUUID().replaceAll('-', '')}`;

/** Yields the strings among `items`, and waits for the promises between them. */
async function* play(items, breaksAtEnd) {
  for (const item of items) {
    if (typeof item === 'string') {
      yield item;
    } else {
      await item;
    }
  }
  if (breaksAtEnd) throw new Disconnect();
}

/** Waits for all of a part's chunks, and returns them as one string. */
export async function joinChunks(chunks) {
  let joined = '';
  for await (const chunk of chunks) joined += chunk;
  return joined;
}

function shorthandParts({ reasoning, text, call, pause }) {
  const parts = [];
  if (reasoning) parts.push({ reasoning });
  if (text !== undefined) parts.push({ text, pause });
  if (call) parts.push({ call, pause });
  return parts;
}

function expandPart({ reasoning, text, call, pause, phase }, translate, breaks) {
  if (reasoning) return { type: 'reasoning', chunks: play([reasoning], breaks) };
  if (!call) return { type: 'text', phase, chunks: play([text, pause].flat(), breaks) };
  const { name, namespace, args } = translate(call);
  const isFreeForm = typeof args === 'string';
  const encoded = isFreeForm ? args : JSON.stringify(args);
  // A pause or a break comes in the middle of the arguments, because a client may run a call as soon as they parse.
  const middle = encoded.length / 2;
  const items = [encoded.slice(0, middle), pause];
  if (!breaks) items.push(encoded.slice(middle));
  return { type: 'call', id: call.id ?? newId('call'), name, namespace, isFreeForm, chunks: play(items, breaks) };
}

/** `translate` converts a script's tool call to one of the tools that the request offered. */
export function expandReply(reply, translate) {
  const scripted = reply.parts ?? shorthandParts(reply);
  const parts = scripted.map((part, index) => {
    const breaks = reply.disconnect && index === scripted.length - 1;
    return expandPart(part, translate, breaks);
  });
  const hasCall = parts.some(({ type }) => type === 'call');
  return {
    parts,
    hasCall,
    stop: reply.stop ?? (hasCall ? 'tool_use' : 'end_turn'),
    inputTokens: reply.inputTokens ?? 1000,
    outputTokens: 100,
  };
}
