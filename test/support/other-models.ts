// The scripted model behind the APIs of OpenAI and Gemini. Requests and replies have the shapes of the Anthropic one, and
// its names for tools, so that one script drives every agent.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { translateCall } from './models/tools.ts';

const [INPUT, OUTPUT] = [1000, 100];

const flat = (content) =>
  Array.isArray(content) ? content.map((part) => part.text ?? '').join('\n') : (content ?? '');
const said = (role, content) => ({ role, content: flat(content) });
const returned = (content) => ({ role: 'user', content: [{ type: 'tool_result', content: flat(content) }] });

const phaseOf = (call) => (call ? 'commentary' : 'final_answer');

const responses = {
  read: ({ model, instructions, input, tools = [] }) => ({
    model,
    system: instructions,
    messages: input.map((item) => ('output' in item ? returned(item.output) : said(item.role, item.content))),
    tools: [...tools, ...input.flatMap((item) => item.tools ?? [])].flatMap(
      ({ name = '', tools: members }) => members?.map((member) => ({ name: member.name, namespace: name })) ?? { name },
    ),
  }),
  opening(text, id, call) {
    const item = { id, type: 'message', role: 'assistant', phase: phaseOf(call), content: [] };
    return [
      { type: 'response.output_item.added', item },
      { type: 'response.output_text.delta', item_id: id, delta: text },
    ];
  },
  closing(text, call, id) {
    const items = [
      text && {
        id,
        type: 'message',
        role: 'assistant',
        phase: phaseOf(call),
        content: [{ type: 'output_text', text }],
      },
      call && {
        call_id: `call_${id}`,
        name: call.name,
        namespace: call.namespace,
        ...(typeof call.args === 'string'
          ? { type: 'custom_tool_call', input: call.args }
          : { type: 'function_call', arguments: JSON.stringify(call.args) }),
      },
    ];
    const usage = { input_tokens: INPUT, output_tokens: OUTPUT, total_tokens: INPUT + OUTPUT };
    return [
      ...items.filter(Boolean).map((item) => ({ type: 'response.output_item.done', item })),
      { type: 'response.completed', response: { id, usage } },
    ];
  },
};

const chunk = (id, delta, finish_reason) => ({
  id,
  object: 'chat.completion.chunk',
  choices: [{ index: 0, delta, finish_reason }],
});

const chat = {
  read: ({ model, messages, tools = [] }) => ({
    model,
    messages: messages.map(({ role, content }) => (role === 'tool' ? returned(content) : said(role, content))),
    tools: tools.map((tool) => ({ name: tool.function.name })),
  }),
  opening: (content, id) => [chunk(id, { role: 'assistant', content })],
  closing(_text, call, id) {
    const fields = call && { name: call.name, arguments: JSON.stringify(call.args) };
    const usage = { prompt_tokens: INPUT, completion_tokens: OUTPUT, total_tokens: INPUT + OUTPUT };
    return [
      ...(call ? [chunk(id, { tool_calls: [{ index: 0, id, type: 'function', function: fields }] })] : []),
      { ...chunk(id, {}, call ? 'tool_calls' : 'stop'), usage },
    ];
  },
};

const candidates = (part, finishReason) => [{ content: { role: 'model', parts: [part] }, finishReason }];

const gemini = {
  read: ({ systemInstruction, contents, tools = [] }, url) => ({
    model: /models\/([^:]+)/.exec(url)[1],
    system: flat(systemInstruction?.parts),
    messages: contents.flatMap(({ role, parts }) =>
      parts.map(({ text, functionResponse }) => {
        const { output, error } = functionResponse?.response ?? {};
        return functionResponse ? returned(output ?? error) : said(role, text);
      }),
    ),
    tools: tools.flatMap((tool) => tool.functionDeclarations ?? []).map(({ name }) => ({ name })),
  }),
  opening: (text) => [{ candidates: candidates({ text }) }],
  closing: (_text, call) => [
    {
      candidates: candidates(call ? { functionCall: call } : { text: '' }, 'STOP'),
      usageMetadata: { promptTokenCount: INPUT, candidatesTokenCount: OUTPUT, totalTokenCount: INPUT + OUTPUT },
    },
  ],
};

const APIS = [
  [/\/responses$/, responses],
  [/\/chat\/completions$/, chat],
  [/:streamGenerateContent/, gemini],
];

function fail(response, api, { status, type, message, headers }) {
  const error = { code: api === gemini ? status : type, type, message };
  response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify({ error }));
}

/** Each request is added to `requests`. As a proxy it refuses everything, which keeps the agents off the network. */
export async function startOtherModels(respond, requests) {
  const server = createServer(async (incoming, response) => {
    try {
      const api = APIS.find(([route]) => route.test(incoming.url))?.[1];
      if (/generateContent$/.test(incoming.url)) requests.push({ model: incoming.url, messages: [] });
      if (!api || incoming.method !== 'POST') return void response.writeHead(404).end();
      const request = { ...api.read(await json(incoming), incoming.url), headers: incoming.headers };
      requests.push(request);
      const { text, call, pause, failure } = await respond(request);
      if (failure) return fail(response, api, failure);
      const id = randomUUID();
      const send = (frames) => response.write(frames.map((frame) => `data: ${JSON.stringify(frame)}\n\n`).join(''));
      response.writeHead(200, { 'content-type': 'text/event-stream' });
      if (text) send(api.opening(text, id, call));
      await pause;
      send(api.closing(text, call && translateCall(call, request.tools), id));
      response.end(api === chat ? 'data: [DONE]\n\n' : '');
    } catch {
      response.destroy();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close().closeAllConnections() };
}
