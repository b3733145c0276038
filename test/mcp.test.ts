import { request } from 'node:http';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'vitest';
import { QUICK, test, testWith } from './support/test.ts';
import { gate } from './support/world.ts';

const ALIASES = [
  'ask_message',
  'quick_message',
  'team_launch',
  'team_wake_all',
  'session_cancel',
  'team_cache_read',
  'team_cache_clear',
  'get_logs',
];

/** Uses node:http, because `fetch` will not send a custom Host header. */
const statusOf = (url, headers, method = 'POST') =>
  new Promise((resolve, reject) => {
    const accepts = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
    const call = request(url, { method, headers: { ...accepts, ...headers } }, (response) =>
      resolve(response.resume().statusCode),
    );
    call
      .on('error', reject)
      .end(method === 'POST' ? JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/list' }) : undefined);
  });

for (const era of ['modern', 'legacy']) {
  for (const http of [false, true]) {
    test(`a reply is one block of compact JSON with no empty field (${era}, ${http ? 'HTTP' : 'pipe'})`, async ({
      world,
    }) => {
      const { client } = await world.connect({ era, http });
      const args = {
        toTeam: 'BackEnd',
        message: 'hi',
        wait_for_previous: true,
        goal: null,
        session: '',
        timeout: '1m',
      };
      const { content, structuredContent, isError } = await client.callTool({ name: 'send_message', arguments: args });
      expect([content.length, structuredContent, isError]).toEqual([1, undefined, undefined]);
      const reply = JSON.parse(content[0].text);
      expect(content[0].text).toBe(JSON.stringify(reply));
      expect(content[0].text).not.toMatch(/null|""|\[\]|\{\}/);
      expect(reply).toMatchObject({
        status: 'completed',
        from: http ? 'user' : 'web',
        to: 'backend',
        response: 'echo: hi',
      });
    });
  }
}

test(
  'the tool list is flat and within its budget, and the aliases are listed only in the full set',
  QUICK,
  async ({ world }) => {
    const { tools } = await (await world.connect()).client.listTools();
    expect(JSON.stringify(tools).length).toBeLessThanOrEqual(12_000);
    expect(tools.filter(({ name }) => ALIASES.includes(name))).toEqual([]);
    world.configure({ settings: { toolset: 'full' } });
    const full = (await (await world.connect()).client.listTools()).tools;
    expect(full.map(({ name }) => name)).toEqual([...tools.map(({ name }) => name), ...ALIASES]);
    for (const { inputSchema } of full) {
      expect(inputSchema.required ?? []).not.toContain('fromTeam');
      for (const { type, items } of Object.values(inputSchema.properties)) {
        if (type === 'array') {
          expect(items).toEqual({ type: 'string' });
        } else {
          expect(['string', 'number', 'integer', 'boolean']).toContain(type);
        }
      }
    }
    const readOnly = tools.filter(({ annotations }) => annotations.readOnlyHint).map(({ name }) => name);
    expect(readOnly).toEqual([
      'job_result',
      'list_jobs',
      'list_teams',
      'team_status',
      'list_sessions',
      'session_report',
    ]);
  },
);

test('the instructions name the teams, in under 2,000 characters however many there are', async ({ world }) => {
  world.configure({ backend: { description: 'The shop API' } });
  expect((await world.connect()).client.getInstructions()).toContain('- backend: The shop API');
  const many = Array.from({ length: 300 }, (_, index) => [
    `team-number-${index}`,
    { path: '.', description: 'x'.repeat(200) },
  ]);
  world.configure({ teams: Object.fromEntries(many) });
  const text = (await world.connect()).client.getInstructions();
  expect(text.length).toBeLessThan(2000);
  expect(text).toMatch(/team-number-10, .*list_teams/s);
});

test('the aliases work while they are not listed', async ({ world }) => {
  const { call, result } = await world.connect();
  const team = { team: 'backend' };
  expect((await call('team_launch', team)).teams[0].state).toBe('awake');
  expect((await call('team_wake_all')).teams).toHaveLength(3);
  expect((await call('ask_message', { toTeam: 'backend', message: 'hi' })).response).toBe('echo: hi');
  const job = await call('quick_message', { toTeam: 'backend', message: world.script(gate().step) });
  expect((await call('session_cancel', team)).cancelled).toEqual([job.jobId]);
  expect((await result(job)).status).toBe('cancelled');
  expect((await call('team_cache_read', team)).jobs[0].events).not.toEqual([]);
  await call('team_cache_clear', team);
  const [kept] = (await call('team_cache_read', team)).jobs;
  expect([kept.response, kept.events]).toEqual(['echo: hi', undefined]);
  expect((await call('get_logs')).logs).toContainEqual(expect.objectContaining({ msg: 'job ended', jobId: job.jobId }));
});

test('bad input gets a code, the cause and a remedy, and starts no job', QUICK, async ({ world }) => {
  world.configure({
    teams: { odd: { path: '.', agent: 'cluade' } },
  });
  const { call, ask } = await world.connect();
  const cases = [
    [ask('hi', { toTeam: 'bakend' }), 'unknown_team', 'Did you mean backend'],
    [ask('hi', { toTeam: world.project('unlisted') }), 'unknown_team', 'no team'],
    [ask('hi', { fromTeam: 'wbe' }), 'unknown_team', 'fromTeam'],
    [ask('hi', { toTeam: 'odd' }), 'agent_missing', 'Did you mean claude'],
    [ask(' \n'), 'invalid_input', 'message: it is empty'],
    [ask(undefined), 'invalid_input', 'message: it is required'],
    [ask('hi', { timeout: 'soon' }), 'invalid_input', '30s'],
    [ask('hi', { model: '--dangerously-skip-permissions' }), 'invalid_input', 'model'],
    [call('job_result', { jobId: 'nope' }), 'not_found', 'list_jobs'],
    [call('send_mesage'), 'not_found', 'send_message'],
  ];
  for (const [reply, code, text] of cases) {
    const { isError, error } = await reply;
    expect([isError, error.code, `${error.message} ${error.hint}`]).toEqual([
      true,
      code,
      expect.stringContaining(text),
    ]);
  }
  expect((await call('list_jobs')).jobs).toBeUndefined();
});

testWith(
  'git',
  "team_status shows a team's settings, git state and files, but no secret, and starts no agent",
  async ({ world }) => {
    world.project('backend', { 'CLAUDE.md': 'one\ntwo\nthree' });
    await world.run(['ln', '-s', world.write(join(world.root, 'private'), 'hunter2'), 'README.md'], {
      cwd: world.backend,
    });
    await world.run(['git', 'init', '-b', 'trunk'], { cwd: world.backend });
    world.configure({ backend: { env: { TOKEN: 'hunter2' }, jobTimeout: '5m' } });
    const reply = await (await world.connect()).call('team_status', { team: 'backend', previewLines: 2 });
    expect(reply.teams).toMatchObject([
      {
        state: 'asleep',
        git: { branch: 'trunk', changedFiles: 2 },
        instructions: 'one\ntwo',
        settings: { jobTimeout: 300_000, env: ['TOKEN'] },
      },
    ]);
    expect(JSON.stringify(reply)).not.toContain('hunter2');
    expect(world.agentProcesses()).toEqual([]);
  },
);

test('HTTP refuses a missing token, and a foreign Host or Origin on any route', async ({ world }) => {
  await world.iris(['teams']);
  const { mcpUrl } = (await world.status()).hub;
  const { token } = await world.json(['token']);
  const authorization = `Bearer ${token}`;
  const health = new URL('/health', mcpUrl);
  expect(await statusOf(mcpUrl, { authorization })).toBe(200);
  expect(await (await fetch(health)).json()).toEqual({ status: 'ok' });
  for (const headers of [{}, { authorization: 'Bearer wrong' }, { authorization: token }]) {
    for (const url of [mcpUrl, `${mcpUrl}/x`, `${mcpUrl}?token=${token}`]) {
      expect(await statusOf(url, headers)).toBe(401);
    }
  }
  const foreign = [
    { host: 'evil.test' },
    { host: 'localhost.evil.test' },
    ...['http://evil.test', 'null', 'http://127.0.0.1:1'].map((origin) => ({ origin })),
  ];
  for (const headers of foreign) {
    expect([await statusOf(mcpUrl, { authorization, ...headers }), await statusOf(health, headers, 'GET')]).toEqual([
      403, 403,
    ]);
  }
  await world.iris(['token', '--rotate']);
  expect(await statusOf(mcpUrl, { authorization })).toBe(401);
});

test('a port that is taken gives way to a free one, and doctor says so', async ({ world }) => {
  const squatter = createServer();
  await new Promise((resolve) => squatter.listen(0, '127.0.0.1', resolve));
  world.configure({ settings: { httpPort: squatter.address().port } });
  expect((await (await world.connect({ http: true })).call('list_teams')).teams).toHaveLength(3);
  expect((await world.iris(['doctor'])).stdout).toContain('not on httpPort');
  squatter.close();
});
