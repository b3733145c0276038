// Clients that speak MCP 2025-11-25 or earlier over HTTP, and so need a session for cancellation and dialogs.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { Server } from '@modelcontextprotocol/server';
import { expect, onTestFinished, vi } from 'vitest';
import { deferred } from '../src/base/async.ts';
import { McpSessions } from '../src/web/mcp-sessions.ts';
import { fileOf, read, replyAmong } from './support/clients.ts';
import { QUICK, test } from './support/test.ts';
import { bash, gate, irisTool, send } from './support/world.ts';

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

test('an older HTTP client gets dialogs, also after a restart, and hears of jobs that it gave up on', async ({
  world,
}) => {
  world.configure({ settings: { httpPort: await freePort() } });
  const dialog = () => ({ action: 'accept', content: { decision: 'allow' } });
  const { ask, call, client } = await world.connect({ era: 'legacy', http: true, dialog });
  const approved = await ask(world.script(bash('touch first')), { colour: 'red' });
  expect([approved.status, approved.ignored, world.wrote('first')]).toEqual(['completed', ['colour'], true]);

  await world.iris(['stop']);
  await world.iris(['teams']);
  expect([(await ask(world.script(bash('touch second')))).status, world.wrote('second')]).toEqual(['completed', true]);

  // A client that times out sends a cancellation. One that exits only closes the connection.
  const other = await world.connect({ era: 'legacy', http: true });
  const timeout = new AbortController();
  const ways = [
    [call, () => timeout.abort()],
    [other.call, () => other.client.close()],
  ];
  for (const [callTool, giveUp] of ways) {
    const held = gate();
    const args = { toTeam: 'backend', message: world.script(held.step), timeout: 0 };
    const waiting = callTool('send_message', args, callTool === call ? { signal: timeout.signal } : {});
    await held.reached;
    await Promise.allSettled([waiting, giveUp()]);
    await client.ping();
    held.open();
    await expect.poll(async () => (await call('list_teams')).completed).toMatchObject([{ status: 'completed' }]);
  }
});

test('the real Codex, over HTTP, hears of a job after its call has timed out', async ({ world }) => {
  await world.install('codex');
  world.configure({ settings: { httpPort: await freePort() } });
  await world.iris(['teams']);
  await world.iris(['install', 'codex', '--transport', 'http']);
  const file = fileOf(world, 'codex');
  world.write(file, read(file).replace(/tool_timeout_sec = \d+/, 'tool_timeout_sec = 3'));
  const job = gate();
  const nextCall = gate({ ...irisTool('list_teams'), text: undefined });
  const input = world.script(send('backend', world.script(job.step)), nextCall.step);
  const running = world.run(['codex', 'exec', '--skip-git-repo-check', '-'], { input });
  await nextCall.reached;
  job.open();
  await expect.poll(async () => (await world.call('list_jobs')).jobs[0].status).toBe('completed');
  nextCall.open();
  expect(replyAmong((await running).stdout).completed).toMatchObject([{ to: 'backend', status: 'completed' }]);
});

test('sessions belong to one token, are limited in number, and expire', QUICK, async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => vi.useRealTimers());
  const servers = [];
  const release = deferred();
  const createMcpServer = () => {
    const server = new Server({ name: 'test', version: '1' }, { capabilities: { tools: {} } });
    server.setRequestHandler('tools/list', () => release.promise.then(() => ({ tools: [] })));
    servers.push(server);
    return server;
  };
  const sessions = new McpSessions({ maxSessions: 2, idleMs: 1000 });
  const post = (token, method, sessionId) => {
    const params = { protocolVersion: '2025-06-18', capabilities: {}, clientInfo: { name: 'test', version: '1' } };
    const headers = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
    if (sessionId) headers['mcp-session-id'] = sessionId;
    const request = new Request('http://localhost/mcp', { method: 'POST', headers });
    const body = { jsonrpc: '2.0', id: 1, method, params: method === 'initialize' ? params : {} };
    return sessions.serve(request, body, { token, createServer: createMcpServer });
  };
  const finish = async (response) => (await response).text();
  const openServers = () => servers.map((server) => server.transport !== undefined);

  expect(await post('mine', 'ping')).toBeUndefined();
  const first = await post('mine', 'initialize');
  await finish(first);
  const id = first.headers.get('mcp-session-id');
  const busy = await post('mine', 'tools/list', id);
  await finish(post('theirs', 'ping', id));
  expect(openServers()).toEqual([true, true]);
  await finish(post('mine', 'initialize'));
  expect(openServers()).toEqual([true, false, true]);
  vi.advanceTimersByTime(2000);
  await finish(post('mine', 'initialize'));
  expect(openServers()).toEqual([true, false, false, true]);
  release.resolve();
  expect(await busy.text()).toContain('"tools":[]');
});
