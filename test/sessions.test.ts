import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Database } from '../src/store/sqlite.ts';
import { QUICK, test } from './support/test.ts';
import { bash, gate, ROOT } from './support/world.ts';

const SLEEP = ['team_sleep', { team: 'backend' }];

function transcript(world, id) {
  const folder = join(world.home, '.claude/projects');
  return readFileSync(
    join(
      folder,
      readdirSync(folder, { recursive: true }).find((file) => file.endsWith(`${id}.jsonl`)),
    ),
    'utf8',
  );
}

test('each pair of teams has its own conversation, and a caller is known by its directory', async ({ world }) => {
  world.configure({ teams: { admin: { path: world.project('web/admin') } } });
  const from = async (cwd) => (await world.connect({ cwd })).ask(`from ${cwd}`);
  const replies = [];
  for (const folder of ['web', 'web/src', 'web/admin/deep', 'a/app', 'b/app', 'web-two']) {
    replies.push(await from(world.project(folder)));
  }
  const names = replies.map((reply) => reply.from);
  expect(names).toEqual([
    'web',
    'web',
    'admin',
    ...['app-', 'app-', 'web-two-'].map((start) => expect.stringContaining(start)),
  ]);
  expect([new Set(names).size, new Set(replies.map((reply) => reply.sessionId)).size]).toEqual([5, 5]);
  expect(world.lastRequest).not.toContain('a/app');
});

test('a path with a dot, a space, quotes and a symlink works, across a resume', async ({ world }) => {
  symlinkSync(world.project(`my.app 'v2' $(x)`), join(world.root, 'link'));
  world.configure({ backend: { path: '../../link' } });
  const web = await world.connect();
  const first = await web.ask('pelican');
  await web.call(...SLEEP);
  const second = await web.ask('again', { session: 'latest' });
  expect([second.sessionId, second.notice]).toEqual([first.sessionId, undefined]);
  expect(world.lastRequest).toContain('echo: pelican');
});

test('a purged transcript gives one fresh start, and one notice', QUICK, async ({ world }) => {
  const web = await world.connect();
  await web.ask('pelican');
  await web.call(...SLEEP);
  rmSync(join(world.home, '.claude/projects'), { recursive: true });
  await web.call('team_wake', { team: 'backend' });
  expect(await web.ask('two')).toMatchObject({
    response: 'echo: two',
    notice: expect.stringContaining('history is gone'),
  });
  await web.call(...SLEEP);
  expect((await web.ask('three')).notice).toBeUndefined();
  expect(world.model.requests).toHaveLength(3);
  expect(world.lastRequest).toContain('echo: two');
});

test('a session that is woken, put to sleep and only then asked works, with no notice', async ({ world }) => {
  const web = await world.connect();
  await web.call('team_wake', { team: 'backend' });
  expect(await web.call(...SLEEP)).toEqual({ teams: [{ name: 'backend', state: 'asleep' }] });
  expect(world.agentProcesses()).toEqual([]);
  const reply = await web.ask('hello');
  expect([reply.response, reply.notice]).toEqual(['echo: hello', undefined]);
});

test('`new` opens a side conversation that its id continues', async ({ world }) => {
  const web = await world.connect();
  const main = await web.ask('main topic');
  const side = await web.ask('side topic', { session: 'new' });
  expect(world.lastRequest).not.toContain('main topic');
  expect((await web.ask('more', { session: side.sessionId })).sessionId).toBe(side.sessionId);
  expect(world.lastRequest).toContain('side topic');
  expect((await web.ask('back')).sessionId).toBe(main.sessionId);
  expect((await web.ask('x', { toTeam: 'web', session: side.sessionId })).error.code).toBe('not_found');
  for (const session of ['00000000-0000-4000-8000-000000000000', 'nonsense']) {
    expect((await web.ask('x', { session })).error.code).toBe('not_found');
  }
  expect((await web.ask('x', { session: '--help' })).error.code).toBe('invalid_input');
});

test("a person's conversation is copied, never written to, by `latest`, by its id or as a pin", async ({ world }) => {
  const { session_id: id } = await world.claude('what a person said', { cwd: world.backend });
  const before = transcript(world, id);
  const web = await world.connect();
  const latest = await web.ask('one', { session: 'latest' });
  expect(world.lastRequest).toContain('what a person said');
  expect(latest.sessionId).not.toBe(id);
  expect((await web.ask('two', { session: id })).sessionId).toBe(latest.sessionId);

  world.configure({ backend: { session: id } });
  const pinned = await web.ask('three');
  expect(world.lastRequest).toContain('what a person said');
  await web.call(...SLEEP);
  expect((await web.ask('four')).sessionId).toBe(pinned.sessionId);
  expect(world.lastRequest).toContain('echo: three');
  expect(transcript(world, id)).toBe(before);
});

test('a reboot starts afresh, and lets a running job finish', async ({ world }) => {
  const web = await world.connect();
  const held = gate();
  const job = await web.post(`pelican ${world.script(held.step)}`);
  await held.reached;
  const rebooted = await web.call('session_reboot', { toTeam: 'backend' });
  expect(rebooted.previousSessionId).toBe(job.sessionId);
  expect((await web.ask('fresh')).sessionId).toBe(rebooted.sessionId);
  expect(world.lastRequest).not.toContain('pelican');
  held.open();
  expect((await web.result(job)).status).toBe('completed');
});

test(
  'deleting a session removes its history and its process, but never an unfinished job',
  QUICK,
  async ({ world }) => {
    const web = await world.connect();
    const job = await web.post(`pelican ${world.script(gate().step)}`);
    expect((await web.call('session_delete', { toTeam: 'backend' })).error.hint).toContain(job.jobId);
    await web.call('job_cancel', job);
    expect(await web.call('session_delete', { toTeam: 'backend' })).toMatchObject({ deleted: true });
    expect(world.agentProcesses()).toEqual([]);
    expect((await web.result(job)).error.code).toBe('not_found');
    expect((await web.call('session_delete', { toTeam: 'backend' })).error.code).toBe('not_found');
    await web.ask('fresh');
    expect(world.lastRequest).not.toContain('pelican');
  },
);

test('session_report has the jobs, and on request their events', async ({ world }) => {
  world.configure({ backend: { grantPermission: 'yes' } });
  const web = await world.connect();
  await web.ask('one');
  await web.ask(world.script({ text: 'Looking.', ...bash('echo hi') }));
  const brief = await web.call('session_report', { team: 'backend' });
  expect(brief.jobs).toMatchObject([{ message: 'one', response: 'echo: one' }, { response: 'tool said: hi' }]);
  expect(brief.jobs[1].events).toBeUndefined();
  const { jobs } = await web.call('session_report', { team: 'backend', detail: true, limit: 1 });
  expect(jobs[0].events).toMatchObject([
    { status: 'running' },
    { type: 'text', text: 'Looking.' },
    { type: 'tool_use', tool: 'Bash', summary: 'echo hi' },
    { type: 'tool_result', summary: 'hi' },
    { type: 'text' },
    { status: 'completed' },
  ]);
});

test('the files of Iris MCP 0.3 load unchanged, and its conversations go on', async ({ world }) => {
  cpSync(join(ROOT, 'test/fixtures/iris-0.3/config.yaml'), world.configFile);
  const [shop, audit] = ['web', 'audit'].map((name) => world.project(`home/.iris/projects/${name}`));
  const { session_id: id } = await world.claude('said under the old version', { cwd: audit });
  mkdirSync(join(world.irisHome, 'data'));
  const inDatabase = (work) => {
    const db = new Database(join(world.irisHome, 'data/team-sessions.db'));
    const result = work(db);
    db.close();
    return result;
  };
  const rows = inDatabase((db) => {
    db.exec(
      'CREATE TABLE team_sessions (id INTEGER PRIMARY KEY, from_team, to_team, session_id, created_at, last_used_at, message_count)',
    );
    db.run(
      "INSERT INTO team_sessions VALUES (1, 'team-web', 'team-audit', ?, 1, 2, 3), (2, NULL, 'gone', 'x', 1, 2, 0)",
      id,
    );
    return db.all('SELECT * FROM team_sessions');
  });

  const web = await world.connect({ cwd: shop, env: { IRIS_HTTP_PORT: '0' } });
  expect((await web.call('list_teams')).teams).toMatchObject([
    { name: 'team-web', grantPermission: 'yes', color: '#FF6B9D' },
    { name: 'team-audit', grantPermission: 'no' },
    { name: 'team-gpu', path: '/srv/training' },
  ]);
  expect(await web.ask('go on', { toTeam: 'team-audit' })).toMatchObject({
    from: 'team-web',
    sessionId: id,
    status: 'completed',
  });
  expect(world.lastRequest).toContain('said under the old version');
  expect(world.lastRequest).toContain('Cite the file for every claim.');

  await web.call('session_delete', { toTeam: 'team-audit' });
  await world.iris(['stop']);
  expect((await web.call('session_report', { team: 'team-audit' })).sessionId).toBeUndefined();
  await world.iris(['stop']);
  expect(inDatabase((db) => db.all('SELECT * FROM team_sessions'))).toEqual(rows);
  expect(readFileSync(world.configFile)).toEqual(readFileSync(join(ROOT, 'test/fixtures/iris-0.3/config.yaml')));
});

test('`yes` allows a write, and `no` denies it, on a first turn and after a resume', async ({ world }) => {
  world.configure({ backend: { grantPermission: 'yes' } });
  const web = await world.connect();
  const written = (name) => existsSync(join(world.backend, name));
  const write = (name) =>
    world.script(bash(`touch ${name}`), {
      call: { tool: 'Write', input: { file_path: join(world.backend, name), content: '' } },
    });
  await web.ask(write('allowed'));
  expect(written('allowed')).toBe(true);

  world.configure({ backend: { grantPermission: 'no', permissionMode: 'acceptEdits', allowedTools: 'Bash' } });
  for (const name of ['first', 'resumed']) {
    const reply = await web.ask(write(name));
    expect(reply.denied).toMatchObject([
      { tool: 'Bash', summary: `touch ${name}`, reason: expect.stringContaining('read-only') },
      { tool: 'Write' },
    ]);
    expect(written(name)).toBe(false);
    await web.call(...SLEEP);
  }
});

test('when two windows take turns, the agent is told which exchange a message follows', QUICK, async ({ world }) => {
  const first = await world.connect();
  const second = await world.connect();
  await first.ask(world.script({ text: 'Shall I add an index?' }));
  const other = await second.ask(world.script({ text: 'Shall I drop the table?' }));
  expect(other.notice).toBeUndefined();

  expect((await first.ask('Yes, do that')).notice).toContain('Another window');
  expect(world.prompts.at(-1)).toMatch(
    /follows this earlier exchange.*Shall I add an index\?\n\n## Message\nYes, do that/s,
  );
  expect(world.prompts.at(-1)).not.toContain('drop the table');

  expect((await first.ask('Thanks')).notice).toBeUndefined();
  expect(world.prompts.at(-1)).toBe('Thanks');
});
