// A home directory that Iris 1.0.0 wrote opens whole. The fixture has jobs of every kind and all the files beside the database.
// Its replies.json holds what 1.0.0 itself answered about that home. A released fixture is never edited.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Database } from '../src/store/sqlite.ts';
import { databaseOf } from './support/history.ts';
import { QUICK, test } from './support/test.ts';
import { bash, ROOT } from './support/world.ts';

const FIXTURE = join(ROOT, 'test/fixtures/homes/1.0.0');
const readFixture = (file) => readFileSync(join(FIXTURE, file), 'utf8').trim();
const REPLIES = JSON.parse(readFixture('replies.json'));
const { jobs: JOBS } = REPLIES.find(({ operation }) => operation === 'list_jobs').reply;
const jobWith = (message) => JOBS.find((job) => job.message === message);

// The transcripts in the fixture are the fake Claude Code's.
test.override({ fakeClaude: true });

/** Copies the home into the world. The fixture has `$ROOT` in its texts, and `ROOT` in its names, for the folder above it. */
function restoreHome(world) {
  const source = join(FIXTURE, 'home');
  const rootInNames = world.root.replace(/[^a-zA-Z0-9]/g, '-');
  for (const file of readdirSync(source, { recursive: true })) {
    if (statSync(join(source, file)).isDirectory()) continue;
    const bytes = readFileSync(join(source, file));
    const content = file.endsWith('.db') ? bytes : bytes.toString().replaceAll('$ROOT', world.root);
    world.write(join(world.home, file.replace('ROOT', rootInNames)), content);
  }
  world.project('billing');
  // An open question and a cached answer last 24 days at most, so these two times move to the present.
  const db = new Database(databaseOf(world));
  db.exec(`UPDATE questions SET opened_at = ${Date.now()}; UPDATE cache SET stored_at = ${Date.now()}`);
  db.close();
}

test(
  'its jobs, events, sessions, notes, audit, grants, cache and questions read as they did in 1.0.0',
  QUICK,
  async ({ world }) => {
    restoreHome(world);
    // That home waits only 100 ms for a follow-up, and gives no unit.
    const warnings = [{ key: 'settings.agent.completionAnalysis.responseTimeout' }];
    expect(await world.json(['config', 'validate'])).toMatchObject({ valid: true, warnings });
    await world.iris(['teams']);
    expect(REPLIES).toHaveLength(46);
    for (const { operation, input, reply } of structuredClone(REPLIES)) {
      for (const request of reply.requests ?? []) request.expiresAt = expect.any(Number);
      expect(await world.call(operation, input), `${operation} ${JSON.stringify(input)}`).toMatchObject(reply);
    }
  },
);

test('its conversation, grant, idempotency key, note and open question still work', QUICK, async ({ world }) => {
  restoreHome(world);
  const web = await world.connect();
  const first = jobWith('The word is walrus.');
  const asking = jobWith('Look for errors.');
  expect(await web.call('list_teams')).toMatchObject({ inbox: 1 });

  const granted = await web.ask(world.script(bash('touch again')));
  expect(granted).toMatchObject({ status: 'completed', sessionId: first.sessionId, changedFiles: ['again'] });
  expect(world.lastRequest).toContain('The word is walrus.');

  world.project('web', { 'form.txt': 'a form' });
  const options = { context: 'A test', goal: 'Remember', attach: ['form.txt'], key: 'first' };
  expect((await web.ask(first.message, options)).jobId).toBe(first.jobId);

  const { followUp } = await world.json(['answer', (await world.request()).requestId, 'yes, all']);
  expect(await web.result({ jobId: followUp })).toMatchObject({
    response: expect.stringMatching(new RegExp(`job ${asking.jobId}.*yes, all$`, 's')),
    sessionId: asking.sessionId,
  });
});

test('its .env, log, token, dashboard login and record of synced servers still hold', async ({ world }) => {
  restoreHome(world);
  await world.iris(['teams']);
  const { mcpUrl, dashboardUrl } = (await world.status()).hub;
  const headers = { Authorization: `Bearer ${readFixture('home/.iris/token')}` };
  const { call } = await world.connect({ http: { url: mcpUrl, headers } });
  expect((await call('list_teams')).teams).toContainEqual(
    expect.objectContaining({ name: 'backend', description: 'The orders API' }),
  );

  const overview = await fetch(new URL('/api/call/overview', dashboardUrl), {
    method: 'POST',
    headers: { Authorization: `Bearer ${readFixture('dashboard-login')}` },
    body: '{}',
  });
  expect(overview.status).toBe(200);

  const { logs } = await world.call('get_logs', { limit: 1000 });
  expect(logs).toContainEqual(expect.objectContaining({ jobId: jobWith('Fail.').jobId, msg: 'job queued' }));

  // Iris removes an entry from a client's file only if its record says that Iris wrote it.
  expect((await world.json(['servers', 'remove', 'orders'])).clients).toContainEqual({
    client: 'claude',
    steps: [{ server: 'orders', file: join(world.home, '.claude.json'), action: 'remove' }],
  });
});

test('its jobs say that they have no diff', QUICK, async ({ world }) => {
  restoreHome(world);
  const web = await world.connect();
  const { jobId } = REPLIES.find(({ reply }) => reply.changedFiles).reply;
  const noDiff = expect.stringContaining('has no diff');
  expect(await web.call('job_result', { jobId, diff: true })).toMatchObject({ status: 'completed', notice: noDiff });
  for (const job of JOBS.filter(({ kind }) => !kind)) {
    expect(await world.call('job_diff', { jobId: job.jobId })).toMatchObject({ files: [], notice: noDiff });
  }
  expect((await web.call('change_revert', { jobId })).error.message).toEqual(noDiff);
});
