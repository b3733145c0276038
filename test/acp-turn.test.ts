// How the updates of an ACP agent become a turn's events.
import { expect, test } from 'vitest';
import { TurnReader } from '../src/agents/acp/turn.ts';

test('a summary of the conversation is not streamed, so it is in no partial answer', () => {
  const reader = new TurnReader({}, () => []);
  const read = (messageId, text) =>
    reader.read({ sessionUpdate: 'agent_message_chunk', messageId, content: { type: 'text', text } });
  reader.readMessageState('summary', 'discarded');
  expect(read('summary', 'The user wants a new index.')).toEqual([]);
  expect(read('reply', 'Done.')).toEqual([{ type: 'text', text: 'Done.' }]);
});
