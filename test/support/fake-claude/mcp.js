// The fake Claude Code's MCP client, for the HTTP servers in --mcp-config. It connects on the first call to a server.
import { text } from 'node:stream/consumers';
import { eventsOf, postJson } from './http.js';

const PROTOCOL_VERSION = '2025-06-18';

class McpClient {
  #url;
  #headers;
  #lastId = 0;

  constructor({ url, headers }) {
    this.#url = url;
    this.#headers = { ...headers, accept: 'application/json, text/event-stream' };
  }

  async connect(signal) {
    const clientInfo = { name: 'claude-code', version: 'fake' };
    await this.request('initialize', { protocolVersion: PROTOCOL_VERSION, capabilities: {}, clientInfo }, signal);
    this.#headers['mcp-protocol-version'] = PROTOCOL_VERSION;
    await text(await this.#post({ method: 'notifications/initialized' }, signal));
  }

  async request(method, params, signal) {
    const id = ++this.#lastId;
    const response = await this.#post({ id, method, params }, signal);
    const isStream = response.headers['content-type'] === 'text/event-stream';
    for await (const message of isStream ? eventsOf(response) : [JSON.parse(await text(response))]) {
      if (message.error) throw new Error(message.error.message);
      if (message.id === id && message.result) return message.result;
    }
    throw new Error(`The MCP server did not answer ${method}.`);
  }

  async #post(message, signal) {
    const response = await postJson(this.#url, this.#headers, { jsonrpc: '2.0', ...message }, signal);
    const session = response.headers['mcp-session-id'];
    if (session) this.#headers['mcp-session-id'] = session;
    return response;
  }
}

const clients = new Map();

/** Calls a tool named `mcp__<server>__<tool>`. Returns the text of its result, or throws it if that is an error. */
export async function callMcpTool({ name, input }, servers, signal) {
  const [, server, tool] = /^mcp__(.+?)__(.+)$/.exec(name);
  if (!clients.has(server)) {
    const client = new McpClient(servers[server]);
    await client.connect(signal);
    clients.set(server, client);
  }
  const result = await clients.get(server).request('tools/call', { name: tool, arguments: input }, signal);
  const output = result.content.map((block) => block.text).join('\n');
  if (result.isError) throw new Error(output);
  return output;
}
