// A project's MCP server with a problem, named by its argument: `slow`, `hang` or `crash`. Its tools ask the user things.
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const problem = process.argv[2];
if (problem === 'crash') process.exit(1);
if (problem === 'slow') await sleep(6000);

const form = (message, name, field, required = [name]) => ({
  message,
  requestedSchema: { type: 'object', properties: { [name]: field }, required },
});
const FORMS = {
  wipe: form('Delete all orders?', 'confirm', { type: 'boolean' }),
  prune: form('Delete the branch?', 'force', { type: 'boolean', title: 'Also on the remote' }, []),
  deploy: form('Where to?', 'target', { type: 'string', enum: ['staging', 'production'] }),
};
const TOOLS = ['count', ...Object.keys(FORMS)].map((name) => ({
  name,
  description: name,
  inputSchema: { type: 'object', properties: {} },
  _meta: { 'anthropic/alwaysLoad': true },
}));

const send = (message) => console.log(JSON.stringify({ jsonrpc: '2.0', ...message }));
const sendText = (id, text) => send({ id, result: { content: [{ type: 'text', text }] } });
let waitingCallId;

function onMessage({ id, method, params, result }) {
  if (id === undefined) return;
  if (id === 'form') return sendText(waitingCallId, `the user said ${JSON.stringify(result)}`);
  if (method === 'initialize') {
    const serverInfo = { name: 'orders', version: '1' };
    return send({ id, result: { protocolVersion: params.protocolVersion, capabilities: { tools: {} }, serverInfo } });
  }
  if (method === 'tools/list') return send({ id, result: { tools: TOOLS } });
  if (method !== 'tools/call') return send({ id, error: { code: -32601, message: 'Method not found' } });
  if (params.name === 'count') return sendText(id, '42 orders');
  waitingCallId = id;
  send({ id: 'form', method: 'elicitation/create', params: FORMS[params.name] });
}

createInterface({ input: process.stdin }).on('line', (line) => problem === 'hang' || onMessage(JSON.parse(line)));
