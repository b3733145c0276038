import { expect } from 'vitest';
import { QUICK, test } from './support/test.ts';
import { gate } from './support/world.ts';

const OK = [{ result: { result: 'ok' } }];
const awake = async (world) => (await world.status()).processes.map(({ team }) => team).sort();
const fakes = (world, ...names) =>
  Object.fromEntries(names.map((name) => [name, { path: world.project(name), agent: 'fake' }]));

test('the least recently used idle process makes room', QUICK, async ({ world }) => {
  world.configure({ settings: { maxProcesses: 2 }, teams: fakes(world, 'a', 'b', 'c') });
  const web = await world.connect();
  for (const toTeam of ['a', 'b', 'a', 'c']) await web.fake(OK, { toTeam });
  expect(await awake(world)).toEqual(['a', 'c']);
});

test('a full pool queues in order of arrival, and never evicts a busy process', QUICK, async ({ world }) => {
  world.configure({ settings: { maxProcesses: 1 } });
  const web = await world.connect();
  const held = gate();
  const busy = await web.post(world.script(held.step));
  await held.reached;
  const later = [await web.post('second', { toTeam: 'web' }), await web.post('third')];
  expect((await web.result(later[0], 300)).status).toBe('queued');
  expect(await web.call('team_wake', { team: 'fake' })).toMatchObject({ teams: [{ state: 'queued' }] });
  expect(await web.call('team_status', { team: 'backend' })).toMatchObject({
    teams: [{ state: 'busy', running: 1, queued: 1 }],
  });
  held.open();
  for (const job of [busy, ...later]) expect((await web.result(job)).status).toBe('completed');
  expect(JSON.stringify(world.model.requests[1])).toContain('second');
  await expect.poll(() => awake(world)).toEqual(['fake']);
});

test('an idle process is stopped after idleTimeout, and its conversation is kept', async ({ world }) => {
  world.configure({ backend: { idleTimeout: 200 } });
  const web = await world.connect();
  await web.ask('pelican');
  await expect.poll(() => world.agentProcesses()).toEqual([]);
  await web.ask('again');
  expect(world.lastRequest).toContain('echo: pelican');
});

test('a health check stops a frozen process, and costs a healthy one no model call', async ({ world }) => {
  world.configure({ settings: { healthCheckInterval: 100, responseTimeout: '2s' } });
  const web = await world.connect();
  for (const team of ['backend', 'web']) await web.call('team_wake', { team });
  const [frozen, healthy] = (await world.status()).processes;
  process.kill(frozen.pid, 'SIGSTOP');
  await expect.poll(async () => (await world.status()).processes).toMatchObject([{ pid: healthy.pid }]);
  expect(world.model.requests).toEqual([]);
});

test('prewarm starts the process that the first message then uses', async ({ world }) => {
  world.configure({ backend: { prewarm: true } });
  await world.iris(['teams']);
  expect(await awake(world)).toEqual([]);
  const web = await world.connect();
  await expect
    .poll(async () => (await world.status()).processes)
    .toMatchObject([{ team: 'backend', from: 'web', state: 'idle' }]);
  const [{ pid }] = (await world.status()).processes;
  await web.ask('hello');
  expect((await world.status()).processes).toMatchObject([{ pid }]);
  expect(world.model.requests).toHaveLength(1);
  for (const era of ['modern', 'legacy']) {
    await web.call('team_sleep', { team: '*' });
    await world.connect({ http: true, era });
    await expect.poll(async () => (await world.status()).processes).toMatchObject([{ from: 'user' }]);
  }
});

test("sleep leaves a busy team alone; forced, it cancels the caller's jobs and nobody else's", async ({ world }) => {
  const web = await world.connect();
  const own = await web.post(world.script(gate().step));
  const others = await web.post(world.script(gate().step), { fromTeam: 'fake' });
  expect(await web.call('team_sleep', { team: 'backend' })).toMatchObject({
    teams: [{ state: 'busy' }],
    notice: expect.stringContaining('force'),
  });
  expect(await web.call('team_sleep', { team: 'backend', force: true })).toMatchObject({
    teams: [{ state: 'busy', cancelled: [own.jobId] }],
  });
  expect(await world.json(['sleep', 'backend', '--force'])).toEqual({
    teams: [{ name: 'backend', state: 'asleep', cancelled: [others.jobId] }],
  });
  expect(world.agentProcesses()).toEqual([]);
});

test("waking a workspace reports each team, and one's failure spoils no other", async ({ world }) => {
  world.configure({
    teams: { moved: { path: '/nowhere/at/all' } },
    workspaces: { shop: { teams: ['fake', 'moved'] } },
  });
  const web = await world.connect();
  expect((await web.call('team_wake', { team: '@shop' })).teams).toMatchObject([
    { name: 'fake', state: 'awake' },
    { name: 'moved', state: 'asleep', error: { code: 'not_found' } },
  ]);
  expect((await web.call('team_wake', { team: '@shp' })).error.hint).toContain('shop');
});

test('an agent that never gets ready fails the job, and frees its slot', async ({ world }) => {
  world.configure({ settings: { maxProcesses: 1 }, fake: { env: { FAKE_DEAF: 1 }, sessionInitTimeout: 300 } });
  const web = await world.connect();
  expect((await web.fake(OK)).error).toMatchObject({
    code: 'agent_error',
    message: expect.stringContaining('sessionInitTimeout'),
  });
  expect((await web.ask('next')).status).toBe('completed');
});

test('a job that waited for a slot runs under the config as it is by then', async ({ world }) => {
  world.configure({ settings: { maxProcesses: 1 }, backend: { appendSystemPrompt: 'OLD RULE' } });
  const web = await world.connect();
  const held = gate();
  await web.post(world.script(held.step), { toTeam: 'web' });
  const waiting = await web.post('hello');
  await world.iris(['config', 'set', 'teams.backend.appendSystemPrompt', 'NEW RULE']);
  held.open();
  await web.result(waiting);
  expect(world.lastRequest).toContain('NEW RULE');
});

test("a warm process gets each job by the config, or by a bare directory's own settings, as they then are", async ({
  world,
}) => {
  const web = await world.connect();
  const directory = world.project('directory');
  const pids = new Set();
  const check = async (reply, language) => {
    expect(world.lastRequest).toContain(`Answer in ${language}.`);
    pids.add((await world.status()).processes.find(({ sessionId }) => sessionId === reply.sessionId).pid);
  };
  for (const language of ['Welsh', 'Breton']) {
    world.configure({ backend: { language } });
    await check(await web.ask('hi'), language);
  }
  for (const language of ['Welsh', 'Breton']) {
    world.write(`${directory}/.iris/team.yaml`, `language: ${language}`);
    await check(await world.json(['ask', directory, 'hi']), language);
  }
  expect(pids.size).toBe(2);
});
