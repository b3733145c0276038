import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, vi } from 'vitest';
import { Database } from '../src/store/sqlite.ts';
import { runEditingJob } from './support/edited-project.ts';
import { QUICK, test } from './support/test.ts';
import { bash, gate } from './support/world.ts';

const DAY = 86_400_000;
const databaseOf = (world) => join(world.irisHome, 'data/team-sessions.db');

/** Makes all stored history this many days older. */
function age(world, days) {
  const db = new Database(databaseOf(world));
  db.exec(`PRAGMA busy_timeout = 5000;
    UPDATE jobs SET created_at = created_at - ${days * DAY}, ended_at = ended_at - ${days * DAY};
    UPDATE sessions SET last_used_at = last_used_at - ${days * DAY};
    UPDATE decisions SET at = at - ${days * DAY};
    UPDATE notes SET expires_at = expires_at - ${days * DAY}`);
  db.close();
}

test('any text is a query, and finds the jobs whose message or answer holds its words', async ({ world }) => {
  const { call, ask } = await world.connect();
  const jobs = {};
  for (const [name, message, text] of [
    ['api', 'How is the API versioned?', 'See src/user_id.ts, NOT the "wiki".'],
    ['cpp', 'Is it C++ or C?', 'Élan => 100%'],
    ['cjk', 'How, concisely?', '数据库迁移已经完成\0after'],
  ]) {
    jobs[(await ask(`${message} ${world.script({ text })}`)).jobId] = name;
  }
  const found = async (query) =>
    ((await call('list_jobs', { query })).jobs ?? []).map(({ jobId }) => jobs[jobId]).join();
  for (const [query, names] of [
    ['how', 'cjk,api'],
    ['VERSION wiki', 'api'],
    ['"api versioned?"', 'api'],
    ['src/user_id.ts', 'api'],
    ['NOT', 'api'],
    ['C++', 'cpp'],
    ['elan', 'cpp'],
    ['=>', 'cpp'],
    ['100%', 'cpp'],
    ['迁移', 'cjk'],
    ['after', 'cjk'],
    ['api OR elan', ''],
    ['%%', ''],
    ['text:api', ''],
    ['NEAR(a b)', ''],
    ["'; DROP TABLE jobs; --", ''],
  ]) {
    expect([query, await found(query)]).toEqual([query, names]);
  }
  expect((await call('list_jobs', { query: 'how' })).perTeam).toEqual({
    backend: { jobs: 2, failed: 0, costUsd: expect.any(Number) },
  });
  const queries = fc.oneof(fc.string(), fc.string({ unit: 'binary' }));
  await fc.assert(
    fc.asyncProperty(queries, async (query) => (await call('list_jobs', { query })).error === undefined),
    { seed: 5, numRuns: 300 },
  );
});

test('iris gc removes old history to the last trace, and nothing that is in use', QUICK, async ({ world }) => {
  world.configure({ backend: { grantPermission: 'yes' } });
  const { call, ask, post, fake, result } = await world.connect();
  await ask(`xylophone ${world.script(bash('touch x'))}`, { session: 'new' });
  await ask('remember me');
  await call('notify_team', { toTeam: 'web', message: 'old', ttlDays: 5 });
  await call('team_sleep', { team: 'backend' });
  age(world, 10);
  const recent = await fake([{ result: { result: 'recent' } }]);
  const removed = { jobs: 2, sessions: 1, decisions: 1, notes: 1 };
  expect((await world.json(['gc', '--dry-run'])).removed).toEqual({ jobs: 0, sessions: 0, decisions: 0, notes: 1 });
  expect((await world.json(['gc', '--days', '7', '--dry-run'])).removed).toEqual(removed);
  expect((await world.json(['gc', '--days', '7'])).removed).toEqual(removed);
  expect((await call('list_jobs')).jobs.map(({ jobId }) => jobId)).toEqual([recent.jobId]);
  for (const file of ['', '-wal']) expect(readFileSync(databaseOf(world) + file, 'latin1')).not.toContain('ylophone');

  const held = gate();
  const running = await post(world.script(held.step));
  await held.reached;
  expect(world.lastRequest).toContain('remember me');
  expect((await world.iris(['gc', '--days', '0'])).stdout).toMatch(/^Removed 1 job, 0 sessions/);
  held.open();
  expect((await result(running)).status).toBe('completed');
});

test('retentionDays removes old jobs by itself, and by default all are kept', async ({ world }) => {
  await runEditingJob(world);
  const snapshots = () => readdirSync(join(world.backend, '.git/iris'));
  age(world, 4000);
  await world.iris(['stop']);
  const { jobId } = await world.json(['ask', 'backend', 'new']);
  expect((await world.json(['jobs'])).jobs).toHaveLength(2);
  expect(snapshots()).toHaveLength(1);
  world.configure({ settings: { retentionDays: 30 } });
  await vi.waitFor(
    async () => expect((await world.json(['jobs'])).jobs.map((job) => job.jobId)).toEqual([jobId]),
    20_000,
  );
  await expect.poll(snapshots).toEqual([]);
});

test('iris brief shows what waits and what each team did, with no model call', async ({ world }) => {
  const { call, ask, fake } = await world.connect();
  await fake([{ exit: 1 }]);
  await call('notify_team', { toTeam: 'web', message: 'x' });
  const { request } = await ask(world.script(bash('touch made')));
  const { stdout } = await world.iris(['brief']);
  expect(stdout).toContain(`${request.requestId}  backend: `);
  expect(stdout).toMatch(
    /^web {2}asleep · 1 unread note$.*^backend {2}busy · 1 unfinished.*^fake .*1 failed.*agent_crashed/ms,
  );
  expect(world.prompts).toHaveLength(1);
});
