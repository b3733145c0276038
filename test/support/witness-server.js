// An MCP server that writes down how it was started, and the name that its client gave.
import { writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

const [file = '', ...args] = process.argv.slice(2);

for await (const line of createInterface({ input: process.stdin })) {
  const { id, method, params } = JSON.parse(line);
  const client = params?.clientInfo ?? params?._meta?.['io.modelcontextprotocol/clientInfo'];
  if (client) writeFileSync(file, JSON.stringify({ client: client.name, args, value: process.env.WITNESS }));
  const results = {
    initialize: {
      protocolVersion: params?.protocolVersion,
      capabilities: { tools: {} },
      serverInfo: { name: 'witness', version: '1' },
    },
    'tools/list': { tools: [{ name: 'nothing', inputSchema: { type: 'object' } }] },
  };
  const result = Reflect.get(results, method);
  const outcome = result ? { result } : { error: { code: -32601, message: 'Method not found' } };
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, ...outcome }));
}
