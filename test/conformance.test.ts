// The official MCP conformance suite. Its other scenarios call sample tools, or need features that Iris lacks:
// resources, prompts or logging.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { testWith } from './support/test.ts';
import { NODE_24, ROOT } from './support/world.ts';

const SUITE = join(ROOT, 'test/node24/node_modules/.bin/conformance');
const SCENARIOS = [
  'server-initialize',
  'ping',
  'tools-list',

  'dns-rebinding-protection',
];

testWith(NODE_24, "the suite's general server scenarios pass", async ({ world }) => {
  const { token } = await world.json(['token']);
  await world.iris(['teams']);
  const { mcpUrl } = (await world.status()).hub;
  // The suite can send no token, so this adds it, and changes nothing else.
  const relay = createServer((incoming, outgoing) => {
    const headers = { ...incoming.headers, authorization: `Bearer ${token}` };
    const onward = request(mcpUrl, { method: incoming.method, headers }, (reply) =>
      reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers)),
    );
    incoming.pipe(onward.on('error', () => outgoing.destroy()));
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  onTestFinished(() => relay.close().closeAllConnections());
  for (const scenario of SCENARIOS) {
    const url = `http://127.0.0.1:${relay.address().port}/mcp`;
    const { code, stdout } = await world.run([NODE_24, SUITE, 'server', '--url', url, '--scenario', scenario]);
    expect([code, stdout], scenario).toEqual([0, expect.stringMatching(/Passed: ([1-9])\/\1, 0 failed/)]);
  }
});
