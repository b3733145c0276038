import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { findPinnedClaude } from '../src/cli/demo/find-claude.ts';
import { LocalHost } from '../src/hosts/local.ts';
import { QUICK, test } from './support/test.ts';
import { bash, gate, ROOT } from './support/world.ts';

const LONG_COMMAND = { text: 'Starting.', ...bash('node -e "setTimeout(() => {}, 6e5)"; touch finished') };
const running = (world, text) => world.processes().filter(({ command }) => command.includes(text));
const hubs = (world) => running(world, '__hub');

async function midTool(world, web) {
  const job = await web.post(world.script(LONG_COMMAND));
  await expect.poll(() => running(world, 'node -e setTimeout')).toHaveLength(1);
  await expect.poll(async () => (await web.result(job, -1)).partialResponse).toBe('Starting.');
  return job;
}

test('an agent that ignores SIGTERM, and a child that holds its stdout, both end and free the slot', async ({
  world,
}) => {
  world.configure({ settings: { maxProcesses: 1 } });
  const web = await world.connect();
  await web.fake([{ stubborn: true }, { orphan: true }, { result: { result: 'ok' } }]);
  await expect.poll(() => running(world, 'sleep 600')).not.toEqual([]);
  expect((await web.ask('next')).status).toBe('completed');
  expect([...running(world, 'sleep 600'), ...running(world, 'fake-agent')]).toEqual([]);
  expect((await web.fake([{ orphan: true }, { exit: 3 }])).error.message).toContain('code 3');
  expect(world.agentProcesses()).toEqual([]);
});

test('SIGKILL of the agent fails its job with the partial answer, ends its command, and the queue goes on', async ({
  world,
}) => {
  world.configure({ backend: { grantPermission: 'yes' } });
  const web = await world.connect();
  const job = await midTool(world, web);
  const queued = await web.post('next');
  process.kill((await world.status()).processes[0].pid, 'SIGKILL');
  const error = { code: 'agent_crashed', message: expect.stringContaining('SIGKILL') };
  expect(await web.result(job)).toMatchObject({ status: 'failed', partialResponse: 'Starting.', error });
  expect(running(world, '6e5')).toEqual([]);
  expect((await web.result(queued)).response).toBe('echo: next');
  expect(world.model.requests).toHaveLength(2);
});

test(
  'SIGKILL of the hub ends its agents with no help, and the next hub runs only the queued jobs',
  QUICK,
  async ({ world }) => {
    world.configure({ backend: { grantPermission: 'yes' } });
    const first = await world.connect();
    const job = await midTool(world, first);
    const queued = await first.post('next');
    await first.client.close();
    process.kill((await world.status()).hub.pid, 'SIGKILL');
    await expect.poll(() => world.processes()).toEqual([]);

    const web = await world.connect();
    expect(await web.result(job)).toMatchObject({
      status: 'failed',
      partialResponse: 'Starting.',
      error: { code: 'interrupted' },
    });
    expect((await web.result(queued)).response).toBe('echo: next');
    expect(world.model.requests).toHaveLength(2);
    const { jobs } = await web.call('session_report', { team: 'backend', detail: true });
    expect(jobs[0].events).toContainEqual(expect.objectContaining({ type: 'tool_use', tool: 'Bash' }));
  },
);

test("the lifeline ends a stubborn agent, and the next hub reaps what escaped, but nobody else's", async ({
  world,
}) => {
  const web = await world.connect();
  await web.fake([{ stubborn: true }, { orphan: true }, { result: { result: 'ok' } }]);
  await web.client.close();
  const bystander = spawn('sleep', ['601'], { env: { ...world.env, IRIS_PROCESS: 'of-another-home' } });
  process.kill((await world.status()).hub.pid, 'SIGKILL');
  await expect.poll(() => running(world, 'fake-agent')).toEqual([]);
  expect(running(world, 'sleep 600')).not.toEqual([]);
  await world.iris(['teams']);
  expect(running(world, 'sleep 600')).toEqual([]);
  expect(running(world, 'sleep 601')).toHaveLength(1);
  bystander.kill();
});

for (const era of ['modern', 'legacy']) {
  test(`a pipe fails the call in flight when the hub dies, then reconnects by itself (${era})`, async ({ world }) => {
    const web = await world.connect({ era });
    const held = gate();
    const inFlight = web.ask(world.script(held.step));
    await held.reached;
    await web.post('queued');
    process.kill((await world.status()).hub.pid, 'SIGKILL');
    expect(await inFlight).toMatchObject({ isError: true, error: { code: 'interrupted' } });
    await expect.poll(() => world.lastRequest).toContain('queued');
    const { completed, response } = await web.ask('again');
    expect([response, completed.map((job) => job.status)]).toEqual(['echo: again', ['failed', 'completed']]);
  });
}

test('`iris stop` tells those who wait, keeps the queue, leaves nothing, and stays stopped', async ({ world }) => {
  const web = await world.connect({ era: 'legacy' });
  const held = gate();
  const inFlight = web.ask(world.script(held.step));
  await held.reached;
  const queued = await web.post('queued');
  expect(await world.json(['stop'])).toEqual({ stopped: true, interrupted: 1, queued: 1 });
  expect(await inFlight).toMatchObject({ jobId: expect.any(String), status: 'failed', error: { code: 'interrupted' } });
  expect(world.agentProcesses()).toEqual([]);
  await web.client.ping();
  expect(await world.status()).toEqual({ hub: null, processes: [] });
  expect(readdirSync(join(world.irisHome, 'run'), { recursive: true }).sort()).toEqual(['hub.lock', 'mcp']);
  expect((await web.result(queued)).response).toBe('echo: queued');
});

test('`iris mcp` exits when its stdin ends, be that a socket, a pipe or a file, and a job just sent goes on', async ({
  world,
}) => {
  const params = { name: 'send_message', arguments: { toTeam: 'backend', message: 'bye', timeout: 0 } };
  const hello = { protocolVersion: '2025-06-18', capabilities: {}, clientInfo: { name: 'script', version: '1' } };
  const lines = [
    { id: 1, method: 'initialize', params: hello },
    { method: 'notifications/initialized' },
    { id: 2, method: 'tools/call', params },
  ];
  const input = lines.map((line) => `${JSON.stringify({ jsonrpc: '2.0', ...line })}\n`).join('');
  const file = world.write(join(world.root, 'calls'), input);
  // Iris MCP 0.3 was registered under this name, with no arguments.
  symlinkSync(world.command[1], join(world.bin, 'iris-mcp'));
  for (const line of ['"$@" mcp', `cat ${file} | iris-mcp`, `"$@" mcp < ${file}`]) {
    const { code, stdout } = await world.run(['sh', '-c', line, 'sh', ...world.command], { input });
    expect([code, JSON.parse(stdout.split('\n')[0]).result.serverInfo.name], line).toEqual([0, 'iris']);
  }
  await expect
    .poll(async () => (await world.call('list_jobs')).jobs)
    .toMatchObject(Array(3).fill({ status: 'completed', preview: 'echo: bye' }));
});

test('ten clients that start at once get exactly one hub, also after a crash left its files', async ({ world }) => {
  for (const round of ['fresh', 'after a crash']) {
    const clients = await Promise.all(Array.from({ length: 10 }, () => world.connect({ era: 'legacy' })));
    for (const { call } of clients) expect((await call('list_teams')).teams, round).toHaveLength(3);
    await expect.poll(() => hubs(world)).toHaveLength(1);
    await Promise.all(clients.map(({ client }) => client.close()));
    process.kill(hubs(world)[0].pid, 'SIGKILL');
  }
  expect((await world.json(['logs'])).logs.filter(({ msg }) => msg === 'hub started')).toHaveLength(2);
});

test('a hub that starts only after its client has found another, or has left, exits at once', async ({ world }) => {
  const [node, iris] = world.command;
  const late = spawn(node, [iris, '__hub'], { env: world.env, stdio: ['ignore', 'ignore', 'pipe'] });
  late.stderr.destroy();
  await expect.poll(() => late.exitCode).toBe(0);
  expect(existsSync(join(world.irisHome, 'logs'))).toBe(false);
});

test('a newer Iris replaces the hub once it is idle, and an older one never does', async ({ world }) => {
  const newer = world.project('newer', { 'package.json': { type: 'module', version: '99.0.0' } });
  for (const folder of ['bin', 'dist']) cpSync(join(ROOT, folder), join(newer, folder), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(newer, 'node_modules'));
  const old = await world.connect({ era: 'legacy' });
  const held = gate();
  const job = old.ask(`pelican ${world.script(held.step)}`);
  await held.reached;
  const { hub } = await world.status();

  const upgraded = await world.connect({ command: [process.execPath, join(newer, 'bin/iris.js')] });
  expect((await upgraded.call('list_jobs')).jobs).toMatchObject([{ status: 'running' }]);
  expect((await world.status()).hub.pid).toBe(hub.pid);
  held.open();
  expect((await job).status).toBe('completed');
  await expect.poll(async () => (await world.status()).hub?.version).toBe('99.0.0');
  expect((await old.ask('again')).response).toBe('echo: again');
  expect(world.lastRequest).toContain('pelican');
  expect((await world.status()).hub.version).toBe('99.0.0');
});

test('a hub that started itself exits when idle, but not while a client is connected', async ({ world }) => {
  world.configure({ settings: { idleTimeout: 300 } });
  const web = await world.connect();
  // The client probes with a pipe of its own, whose hub may be gone before the real one connects.
  await web.call('list_teams');
  const { pid } = (await world.status()).hub;
  await new Promise((resolve) => setTimeout(resolve, 1500));
  expect(hubs(world)).toMatchObject([{ pid }]);
  await web.client.close();
  await expect.poll(() => world.processes()).toEqual([]);
});

test('a hub puts its socket back when that is removed, and exits when its home is', async ({ world }) => {
  await world.iris(['wake', 'fake']);
  const { hub } = await world.status();
  rmSync(join(world.irisHome, 'run/hub.sock'));
  await expect.poll(async () => (await world.status()).hub?.pid).toBe(hub.pid);
  rmSync(world.irisHome, { recursive: true });
  await expect.poll(() => world.processes()).toEqual([]);
});

test('a home too deep for a socket works, and its files are for its owner alone', async ({ world }) => {
  const home = join(world.root, 'deep'.repeat(30));
  Object.assign(world.env, { IRIS_HOME: home, IRIS_CONFIG_PATH: world.configFile });
  expect((await world.iris(['ask', 'backend', 'hi'])).stdout).toBe('echo: hi\n');
  await world.iris(['token']);
  for (const file of ['.', 'run', 'token', 'logs/hub.log', 'data/team-sessions.db', 'data/team-sessions.db-wal']) {
    expect(statSync(join(home, file)).mode & 0o077, file).toBe(0);
  }
});

test('with a minimal PATH the agent is found where installers put it, or the error says where Iris looked', async ({
  world,
}) => {
  mkdirSync(join(world.home, '.local/bin'), { recursive: true });
  symlinkSync(findPinnedClaude(), join(world.home, '.local/bin/claude'));
  world.configure({ agents: { fake: { protocol: 'claude', command: ['no-such-agent'] } } });
  const web = await world.connect({ env: { PATH: '/nonexistent' } });
  expect((await web.ask('hi')).response).toBe('echo: hi');
  const { error } = await web.fake([]);
  expect(error.code).toBe('agent_missing');
  for (const folder of ['/nonexistent', join(world.home, '.local/bin')]) expect(error.message).toContain(folder);
});

test('`iris start` runs in the foreground, once, and ends its agents on SIGTERM', async ({ world }) => {
  const hub = spawn(world.command[0], [world.command[1], 'start', '--port', '0'], { env: world.env });
  expect(String(await once(hub.stderr, 'data'))).toContain('http://127.0.0.1:');
  expect(await world.iris(['start'])).toMatchObject({ code: 1, stderr: expect.stringContaining(`pid ${hub.pid}`) });
  await world.iris(['wake', 'backend']);
  hub.kill();
  expect(await once(hub, 'exit')).toEqual([0, null]);
  expect(world.agentProcesses()).toEqual([]);
});

test('a database that is corrupt or from a newer Iris is named, and never replaced', async ({ world }) => {
  const file = join(world.irisHome, 'data/team-sessions.db');
  await world.iris(['teams']);
  await world.iris(['stop']);
  const good = readFileSync(file);
  const newer = Buffer.from(good);
  newer.writeUInt32BE(999, 60);
  for (const [bytes, cause] of [
    [newer, 'newer Iris'],
    [Buffer.from('not a database'.repeat(99)), 'cannot be opened'],
  ]) {
    world.write(file, bytes);
    expect((await world.json(['jobs'])).error).toMatchObject({
      code: 'storage_error',
      message: expect.stringContaining(cause),
    });
    expect(readFileSync(file).equals(bytes)).toBe(true);
  }
  world.write(file, good);
  expect((await world.json(['jobs'])).jobs).toEqual([]);
});

test('database.inMemory writes no database', async ({ world }) => {
  world.configure({ database: { inMemory: true } });
  expect((await world.iris(['ask', 'backend', 'hi'])).code).toBe(0);
  expect(existsSync(join(world.irisHome, 'data'))).toBe(false);
});

test('a command that exits at once is seen to exit, however the processes of its lifeline are scheduled', async ({
  world,
}) => {
  const host = new LocalHost(world.irisHome);
  const command = { program: 'sh', args: ['-c', 'exit 3'], cwd: world.web, env: world.env };
  const exits = await Promise.all(Array.from({ length: 40 }, () => host.start(command).exited));
  expect(exits).toEqual(Array(40).fill({ code: 3, signal: null }));
});
