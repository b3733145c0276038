// A stand-in for the Anthropic Messages API on loopback, which the real Claude Code runs against.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text as readText } from 'node:stream/consumers';

export interface ModelBlock {
  type: string;
  text?: string;
  content?: string | ModelBlock[];
}

export interface ModelRequest {
  model: string;
  stream?: boolean;
  system?: string | ModelBlock[];
  messages: { role: string; content: string | ModelBlock[] }[];
  tools?: { name: string }[];
  headers: IncomingHttpHeaders;
}

export interface ModelReply {
  text?: string;
  call?: { tool: string; input: object };
  /** Waited for after the text has been sent, and before the reply ends. */
  pause?: Promise<unknown>;
  /** How many tokens the request is said to have held. */
  inputTokens?: number;
  failure?: { status: number; type: string; message: string; headers?: Record<string, string> };
}

export interface ScriptedModel {
  /** Points Claude Code at this model, and at nothing else. */
  env: Record<string, string>;
  requests: ModelRequest[];
  close(): void;
}

const blocksOf = (content: string | ModelBlock[] = []): ModelBlock[] =>
  typeof content === 'string' ? [{ type: 'text', text: content }] : content;

export const textOf = (content?: string | ModelBlock[]): string =>
  blocksOf(content)
    .flatMap((block) => block.text ?? [])
    .join('\n');

/** Where a conversation stands: the last prompt, and the results of the tools that have been called since. */
export function currentTurn({ messages }: ModelRequest): { prompt: string; results: string[] } {
  const turn = { prompt: '', results: [] as string[] };
  for (const block of messages.filter(({ role }) => role === 'user').flatMap(({ content }) => blocksOf(content))) {
    if (block.type === 'tool_result') {
      turn.results.push(textOf(block.content));
    } else if (block.text && !block.text.startsWith('<system-reminder>')) {
      Object.assign(turn, { prompt: block.text, results: [] });
    }
  }
  return turn;
}

async function stream(response: ServerResponse, model: string, reply: ModelReply): Promise<void> {
  const { text, call, pause, inputTokens = 1000 } = reply;
  const usage = { input_tokens: inputTokens, output_tokens: 100 };
  const send = (type: string, fields: object = {}): void =>
    void response.write(`event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`);
  const parts = [
    text !== undefined && [
      { type: 'text', text: '' },
      { type: 'text_delta', text },
    ],
    call && [
      { type: 'tool_use', id: `toolu_${randomUUID()}`, name: call.tool, input: {} },
      { type: 'input_json_delta', partial_json: JSON.stringify(call.input) },
    ],
  ].filter((part) => Array.isArray(part));

  response.writeHead(200, { 'content-type': 'text/event-stream' });
  send('message_start', {
    message: { id: `msg_${randomUUID()}`, type: 'message', role: 'assistant', model, content: [], usage },
  });
  for (const [index, [content_block, delta]] of parts.entries()) {
    send('content_block_start', { index, content_block });
    send('content_block_delta', { index, delta });
    await pause;
    send('content_block_stop', { index });
  }
  send('message_delta', { delta: { stop_reason: call ? 'tool_use' : 'end_turn' }, usage });
  send('message_stop');
  response.end();
}

export async function startModel(
  respond: (request: ModelRequest) => ModelReply | Promise<ModelReply>,
): Promise<ScriptedModel> {
  const requests: ModelRequest[] = [];
  const server = createServer(async (incoming, response) => {
    try {
      const body = await readText(incoming);
      if (incoming.url?.split('?')[0] !== '/v1/messages') return void response.writeHead(404).end();
      const request: ModelRequest = { ...JSON.parse(body), headers: incoming.headers };
      requests.push(request);
      const reply = await respond(request);
      if (!reply.failure) return await stream(response, request.model, reply);
      const { status, headers, ...error } = reply.failure;
      response
        .writeHead(status, { 'content-type': 'application/json', ...headers })
        .end(JSON.stringify({ type: 'error', error }));
    } catch {
      response.destroy();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const env = {
    ANTHROPIC_BASE_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    ANTHROPIC_API_KEY: 'dummy',
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
    DISABLE_TELEMETRY: '1',
    DISABLE_AUTOUPDATER: '1',
  };
  return { env, requests, close: () => server.close().closeAllConnections() };
}
