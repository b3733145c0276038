// An ACP agent that Iris knows nothing of, with the least that the protocol asks for. It echoes, or asks to `run` a command.
import { Readable, Writable } from 'node:stream';
import { agent, ndJsonStream } from '@agentclientprotocol/sdk';

console.log('A banner, as some print.');

const options = ['allow_always', 'allow_once', 'reject_once'].map((kind) => ({
  kind,
  name: kind,
  optionId: `${kind}!`,
}));

agent({ name: 'mine' })
  .onRequest('initialize', () => ({ protocolVersion: 1 }))
  .onRequest('session/new', () => ({ sessionId: `s${process.pid}` }))
  .onRequest('session/prompt', async ({ params: { sessionId, prompt }, client }) => {
    let text = `${process.env.GREETING} ${prompt.map((block) => block.text).join('')}`;
    const command = /^run (.*)/.exec(prompt.at(-1).text)?.[1];
    if (command) {
      const toolCall = { toolCallId: 'one', kind: 'execute', title: 'A command', rawInput: { command } };
      text = (await client.request('session/request_permission', { sessionId, toolCall, options })).outcome.optionId;
    }
    await client.notify('session/update', {
      sessionId,
      update: { sessionUpdate: 'agent_message_chunk', content: { type: 'text', text } },
    });
    return { stopReason: 'end_turn' };
  })
  .connect(ndJsonStream(Writable.toWeb(process.stdout), Readable.toWeb(process.stdin)));
