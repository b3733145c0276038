// The scripted model of the tests: one loopback server that speaks the APIs of Anthropic, OpenAI and Google.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import { claudeEnvironment } from '../../../src/cli/demo/model.ts';
import { anthropic } from './anthropic.ts';
import { gemini } from './gemini.ts';
import { openaiChat } from './openai-chat.ts';
import { openaiResponses } from './openai-responses.ts';
import { Disconnect, expandReply } from './reply.ts';

const APIS = [anthropic, openaiResponses, openaiChat, gemini];

/** The ways in which a response can break off. Clients tell them apart, and may retry only some. */
const DISCONNECTS = {
  // A proxy gives up: the HTTP response ends properly, but without the API's last event.
  end: (response) => response.end(),
  close: (response) => response.socket?.end(),
  reset: (response) => response.socket?.resetAndDestroy(),
};

function sendJson(response, status, body, headers) {
  response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
}

async function sendEvents(response, events) {
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  for await (const event of events) {
    const name = event.type ? `event: ${event.type}\n` : '';
    const data = typeof event === 'string' ? event : JSON.stringify(event);
    response.write(`${name}data: ${data}\n\n`);
  }
  response.end();
}

async function sendFailure(response, api, failure) {
  const { status, body, events } = api.error(failure);
  if (events) return sendEvents(response, events);
  const headers = { ...failure.headers };
  if (failure.retryAfter !== undefined) headers['retry-after'] = String(failure.retryAfter);
  sendJson(response, status, body, headers);
}

async function sendReply(response, api, request, scripted) {
  if (scripted.failure) return sendFailure(response, api, scripted.failure);
  const reply = expandReply(scripted, (call) => api.translateCall(call, request.tools));
  if (scripted.disconnect && reply.parts.length === 0) return DISCONNECTS[scripted.disconnect](response);
  try {
    if (api.wholeMessage && !request.stream) {
      sendJson(response, 200, await api.wholeMessage(reply, request));
    } else {
      await sendEvents(response, api.events(reply, request));
    }
  } catch (error) {
    if (!(error instanceof Disconnect)) throw error;
    // Node buffers writes until the next tick, and a reset would discard them.
    await setImmediate();
    DISCONNECTS[scripted.disconnect](response);
  }
}

/**
 * `respond` gives the reply to each request. The agents also use this server as their HTTPS proxy, and it refuses
 * every such connection, which keeps them off the network.
 */
export async function startModel(respond) {
  const requests = [];
  const refusals = new Map();

  async function handle(incoming, response) {
    const body = await readText(incoming);
    const api = APIS.find(({ route }) => route.test(incoming.url));
    // Gemini CLI's side calls are not answered, but they cost money, so a test that counts model calls must see them.
    if (incoming.url.endsWith(':generateContent')) requests.push({ model: incoming.url, messages: [] });
    if (!api || incoming.method !== 'POST') return void response.writeHead(404).end();
    const request = { ...api.readRequest(JSON.parse(body), incoming.url), headers: incoming.headers };
    // Not enumerable, so that a serialised request holds each message once.
    Object.defineProperty(request, 'body', { value: body });
    requests.push(request);
    const refusedText = [...refusals.keys()].find((text) => body.includes(JSON.stringify(text).slice(1, -1)));
    await sendReply(response, api, request, refusals.get(refusedText) ?? (await respond(request)));
  }

  const server = createServer((incoming, response) =>
    handle(incoming, response).catch((error) => {
      // An incomplete request means only that the agent was stopped while it sent it.
      if (incoming.complete) console.error('The scripted model failed to answer a request:', error);
      response.destroy();
    }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  return {
    url,
    env: claudeEnvironment(url),
    requests,
    /** Gives `reply` to every request that holds `text`, whatever its script says. Returns a function that ends this. */
    refuseHistory(text, reply) {
      refusals.set(text, reply);
      return () => refusals.delete(text);
    },
    close: () => server.close().closeAllConnections(),
  };
}
