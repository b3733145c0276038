// The database when things go wrong, and the files that earlier versions wrote.
import { closeSync, cpSync, openSync, readdirSync, readFileSync, statSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { MIGRATIONS } from '../src/store/migrations.ts';
import { Database } from '../src/store/sqlite.ts';
import { databaseOf, storeHistory } from './support/history.ts';
import { soak } from './support/soak.ts';
import { test, testWith } from './support/test.ts';
import { FAKE, gate, ROOT } from './support/world.ts';

const FORMATS = join(ROOT, 'test/fixtures/formats');

testWith(
  'prlimit',
  'with no room on the disk a message is refused, an answer still arrives, and it is stored once there is room',
  async ({ world }) => {
    const web = await world.connect();
    const held = gate();
    const first = await web.ask('before', { toTeam: 'fake' });
    const running = await web.post(world.script(held.step));
    const queued = await web.post('behind it');
    await held.reached;
    const { hub } = await world.status();
    const { ino } = statSync(databaseOf(world));
    // To the hub, a limit on the size of its files is a full disk, and setting one needs no privilege.
    const limit = (bytes) => world.run(['prlimit', `--pid=${hub.pid}`, `--fsize=${bytes}:`]);
    await limit(1);
    expect((await web.ask('too late', { toTeam: 'fake' })).error).toMatchObject({
      code: 'storage_error',
      hint: expect.stringContaining('disk has room'),
    });
    const waits = [web.result(running), web.result(queued)];
    held.open();
    const told = [
      { status: 'completed', response: 'so far', notice: expect.stringContaining('keeps trying') },
      { status: 'failed', error: { code: 'storage_error' } },
    ];
    expect(await Promise.all(waits)).toMatchObject(told);
    expect([await web.result(running), await web.result(queued)]).toMatchObject(told);

    await limit('unlimited');
    await world.iris(['stop']);
    expect((await world.json(['logs'])).logs.map(({ msg }) => msg)).toContain('hub stopping');
    expect([await web.result(first), await web.result(running), await web.result(queued)]).toMatchObject([
      { response: 'echo: before' },
      { response: 'so far' },
      { status: 'failed' },
    ]);
    expect([world.prompts.length, statSync(databaseOf(world)).ino, (await web.call('list_jobs')).jobs.length]).toEqual([
      1,
      ino,
      3,
    ]);
  },
);

test('a database that another program has locked refuses a message, and takes the next', async ({ world }) => {
  const web = await world.connect();
  await web.call('list_teams');
  const other = new Database(databaseOf(world));
  other.exec('BEGIN IMMEDIATE');
  expect((await web.ask('one', { toTeam: 'fake' })).error).toMatchObject({
    code: 'storage_error',
    message: expect.stringContaining('locked'),
    hint: expect.stringContaining('other program'),
  });
  other.close();
  expect([(await web.ask('two', { toTeam: 'fake' })).response, (await web.call('list_jobs')).jobs.length]).toEqual([
    'echo: two',
    1,
  ]);
});

test('damage in the middle of the database is named, and the file is left as it is', async ({ world }) => {
  storeHistory(world, 200);
  const db = new Database(databaseOf(world));
  const { rootpage } = db.get("SELECT rootpage FROM sqlite_master WHERE name = 'jobs'");
  db.close();
  const file = openSync(databaseOf(world), 'r+');
  writeSync(file, Buffer.alloc(4096, 0x55), 0, 4096, (rootpage - 1) * 4096);
  closeSync(file);
  const damaged = readFileSync(databaseOf(world));
  expect((await world.json(['jobs'])).error).toMatchObject({
    code: 'storage_error',
    hint: expect.stringContaining('backup'),
  });
  await world.iris(['stop']);
  expect(readFileSync(databaseOf(world)).equals(damaged)).toBe(true);
});

test('there is a fixture of each format', () => {
  expect(readdirSync(FORMATS)).toEqual(MIGRATIONS.map((_, index) => String(index + 1)));
});

for (const format of readdirSync(FORMATS)) {
  test(`a home of format ${format} opens whole, and its work goes on`, async ({ world }) => {
    cpSync(join(FORMATS, format), world.irisHome, { recursive: true });
    Object.assign(world.env, { FAKE_AGENT: FAKE.command[1], PROJECTS: world.root });
    expect(await world.json(['config', 'validate'])).toMatchObject({ valid: true, warnings: [] });
    await world.iris(['config', 'set', 'settings.agent.completionAnalysis.responseTimeout', '1']);
    const web = await world.connect();
    const call = (operation, input) => world.call(operation, input);
    await expect.poll(async () => (await call('list_jobs', { status: 'queued' })).jobs).toEqual([]);
    const { jobs, perTeam } = await call('list_jobs');
    expect((await web.result(jobs[0])).response).toBe('echo: still queued');
    expect(jobs.slice(1).map(({ status, errorCode }) => errorCode ?? status)).toEqual([
      'interrupted',
      'completed',
      'agent_crashed',
      'completed',
    ]);
    expect(perTeam.backend).toEqual({ jobs: 5, failed: 2, costUsd: 0.25 });
    const [found] = (await call('list_jobs', { query: 'walrus' })).jobs;
    expect((await web.result(found)).response).toBe('The walrus 🦭 has a \0 in it.');
    expect((await call('audit')).decisions.at(-1)).toMatchObject({
      summary: 'make test',
      decision: 'allow',
      by: 'policy',
    });
    expect((await call('read_inbox', { fromTeam: 'web' })).notes).toMatchObject([{ message: 'A note.' }]);
    if (format !== '1') expect(await world.request()).toMatchObject({ summary: 'Should I fix them?', overdue: true });
    expect((await web.ask('and now')).sessionId).toBe(found.sessionId);
  });
}

test('a short soak loses no job, runs none twice, and leaves nothing', async ({ world }) => {
  const { acknowledged, killed, violations } = await soak(world, { jobs: 240, hubKills: 2, seed: 1615 });
  expect([acknowledged, killed.hub, killed.agent > 0, violations]).toEqual([240, 2, true, []]);
});
