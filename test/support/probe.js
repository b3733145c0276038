// Prints which of the named operations the hub lets this process call: `probe.js cli|mcp <operation>...`
import { fileURLToPath } from 'node:url';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { register } from 'tsx/esm/api';

register();
const { locatePaths } = await import('../../src/base/paths.ts');
const { connect } = await import('../../src/link/connect.ts');
const { sendRequest: request } = await import('../../src/link/request.ts');

const [way, ...names] = process.argv.slice(2);
const input = { fromTeam: 'nobody' };
const client = new Client({ name: 'probe', version: '1' });
if (way === 'mcp') {
  const args = [fileURLToPath(new URL('../../bin/iris.js', import.meta.url)), 'mcp'];
  await client.connect(new StdioClientTransport({ command: process.execPath, args, env: process.env }));
}

async function call(operation) {
  if (way === 'mcp') return JSON.parse((await client.callTool({ name: operation, arguments: input })).content[0].text);
  return request(await connect(locatePaths(), { kind: 'cli', directory: process.cwd() }), { operation, input });
}

const replies = await Promise.all(names.map(call));
console.log(JSON.stringify(names.filter((_, index) => replies[index].error?.code !== 'forbidden')));
await client.close();
