// The demo's stand-in for the Anthropic Messages API, on loopback, which the real Claude Code runs against.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text as readText } from 'node:stream/consumers';
import { messageOf } from '../../base/errors.ts';

export interface ModelBlock {
  type: string;
  text?: string;
  content?: string | ModelBlock[];
}

export interface ModelRequest {
  model: string;
  system?: string | ModelBlock[];
  messages: { role: string; content: string | ModelBlock[] }[];
  tools?: { name: string }[];
}

export interface ModelReply {
  text?: string;
  call?: { tool: string; input: object };
}

export interface ScriptedModel {
  /** The environment variables that point Claude Code at this model. */
  env: Record<string, string>;
  /** Every request received so far. */
  requests: ModelRequest[];
  close(): void;
}

const toBlocks = (content: string | ModelBlock[] = []): ModelBlock[] =>
  typeof content === 'string' ? [{ type: 'text', text: content }] : content;

export const extractText = (content?: string | ModelBlock[]): string =>
  toBlocks(content)
    .flatMap((block) => block.text ?? [])
    .join('\n');

/** Returns the user's last prompt, and the results of the tools that have been called since. */
export function currentTurn({ messages }: ModelRequest): { prompt: string; results: string[] } {
  let prompt = '';
  let results: string[] = [];
  const userBlocks = messages.filter(({ role }) => role === 'user').flatMap(({ content }) => toBlocks(content));
  for (const block of userBlocks) {
    if (block.type === 'tool_result') {
      results.push(extractText(block.content));
    } else if (block.text && !block.text.startsWith('<system-reminder>')) {
      prompt = block.text;
      results = [];
    }
  }
  return { prompt, results };
}

/** Returns the environment variables that make Claude Code call the model at `url`, and nothing else on the network. */
export function claudeEnvironment(url: string): Record<string, string> {
  return {
    ANTHROPIC_BASE_URL: url,
    ANTHROPIC_API_KEY: 'dummy',
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
    DISABLE_TELEMETRY: '1',
    DISABLE_AUTOUPDATER: '1',
  };
}

/** Writes a reply as the server-sent events of the Messages API. */
function streamReply(response: ServerResponse, model: string, { text, call }: ModelReply): void {
  const usage = { input_tokens: 1000, output_tokens: 100 };
  const send = (type: string, fields: object = {}): void => {
    response.write(`event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`);
  };
  let index = 0;
  const sendBlock = (block: object, delta: object): void => {
    send('content_block_start', { index, content_block: block });
    send('content_block_delta', { index, delta });
    send('content_block_stop', { index });
    index++;
  };

  response.writeHead(200, { 'content-type': 'text/event-stream' });
  send('message_start', {
    message: { id: `msg_${randomUUID()}`, type: 'message', role: 'assistant', model, content: [], usage },
  });
  if (text !== undefined) sendBlock({ type: 'text', text: '' }, { type: 'text_delta', text });
  if (call) {
    sendBlock(
      { type: 'tool_use', id: `toolu_${randomUUID()}`, name: call.tool, input: {} },
      { type: 'input_json_delta', partial_json: JSON.stringify(call.input) },
    );
  }
  send('message_delta', { delta: { stop_reason: call ? 'tool_use' : 'end_turn' }, usage });
  send('message_stop');
  response.end();
}

export async function startModel(respond: (request: ModelRequest) => ModelReply): Promise<ScriptedModel> {
  const requests: ModelRequest[] = [];
  const server = createServer(async (incoming, response) => {
    try {
      const body = await readText(incoming);
      if (incoming.url?.split('?')[0] !== '/v1/messages') {
        response.writeHead(404).end();
        return;
      }
      const request: ModelRequest = JSON.parse(body);
      requests.push(request);
      streamReply(response, request.model, respond(request));
    } catch (error) {
      // Claude Code shows the message of a 400 to the user, and does not retry.
      const failure = { type: 'invalid_request_error', message: `The demo's model failed: ${messageOf(error)}` };
      response.writeHead(400, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ type: 'error', error: failure }));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return {
    env: claudeEnvironment(`http://127.0.0.1:${port}`),
    requests,
    close: () => server.close().closeAllConnections(),
  };
}
