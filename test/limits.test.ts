// Each limit, just under and far over, in a hub whose heap is capped.
import { expect } from 'vitest';
import { test } from './support/test.ts';

const MB = 2 ** 20;

async function capped(world, more) {
  world.env.NODE_OPTIONS = '--max-old-space-size=384';
  world.configure({ ...more, settings: { rateLimit: 0, maxProcesses: 1 } });
  const web = await world.connect();
  const { pid } = (await world.status()).hub;
  return { ...web, isTheSameHub: async () => (await world.status()).hub.pid === pid };
}

test('a message of 4 MB, a line of 64 MB and a config of 1 MB', async ({ world }) => {
  const web = await capped(world);
  const send = (bytes) => web.ask('m'.repeat(bytes - 100), { toTeam: 'fake', context: 'c'.repeat(100), maxChars: 10 });
  expect((await send(4 * MB)).size).toBe(4 * MB - 100 + 'echo: '.length);
  for (const bytes of [4 * MB + 1, 40 * MB]) {
    expect((await send(bytes)).error).toMatchObject({ code: 'too_large', message: expect.stringContaining('4 MB') });
  }

  expect((await web.fake([{ longAnswer: 63.9 }], { maxChars: 10 })).size).toBe(Math.floor(63.9 * MB));
  expect((await web.call('list_jobs', { query: 'longAnswer' })).jobs).toHaveLength(1);
  expect((await web.fake([{ longLine: 500 }])).error).toMatchObject({
    code: 'too_large',
    message: expect.stringContaining('64 MB'),
  });

  const padded = (bytes, description) =>
    `settings: { hotReloadConfig: true }\ndashboard: { http: 0 }\nteams: { a: { path: ., description: ${description} } }\n#`.padEnd(
      bytes,
      '#',
    );
  const laughs = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`).join('\n');
  for (const [text, notice] of [
    [padded(MB, 'fits'), undefined],
    [padded(40 * MB, 'no'), '1 MB'],
    [`a0: &a0 [x]\n${laughs}`, 'aliases'],
  ]) {
    world.write(world.configFile, text);
    const reply = await web.call('list_teams');
    expect([reply.teams[0].description, reply.notice]).toEqual(['fits', notice && expect.stringContaining(notice)]);
  }
  expect(await web.isTheSameHub()).toBe(true);
});

test('100 teams in a broadcast, 1,000 waiting jobs in a session, and 10,000 in all', async ({ world }) => {
  const names = Array.from({ length: 100 }, (_, n) => `t${n}`);
  const web = await capped(world, {
    teams: Object.fromEntries(names.map((name) => [name, { path: world.backend, agent: 'fake' }])),
  });
  // The one slot is taken, so that all else waits.
  const blocker = await web.fake([{ say: 'x' }, { wait: 600_000 }], { timeout: -1 });
  await expect.poll(async () => (await web.result(blocker, -1)).status).toBe('running');
  const broadcast = (toTeams) => web.call('broadcast_message', { toTeams, message: 'hi', timeout: -1 });
  for (const count of [101, 10_000]) {
    expect((await broadcast(Array.from({ length: count }, (_, n) => `t${n}`))).error).toMatchObject({
      code: 'too_large',
      message: expect.stringContaining('100'),
    });
  }

  const post = (toTeam, count) => Promise.all(Array.from({ length: count }, () => web.post('hi', { toTeam })));
  const inSession = await post('fake', 1500);
  expect([inSession.filter(({ jobId }) => jobId).length, inSession.at(-1).error.message]).toEqual([
    1000,
    expect.stringContaining('1000 jobs are waiting in this session'),
  ]);
  for (let round = 0; round < 90; round++) {
    expect((await broadcast(names)).results.filter(({ status }) => status === 'queued')).toHaveLength(100);
  }
  const refusals = new Set((await post('t0', 500)).map(({ error }) => `${error.code}: ${error.message}`));
  expect([...refusals]).toEqual([expect.stringMatching(/^queue_full: 10000 jobs are waiting in all/)]);
  expect([(await world.status()).hub.queued, await web.isTheSameHub()]).toEqual([10_000, true]);
});
