// Who may do what: every operation, command and route against every kind of caller.
import { chmodSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { buildProgram } from '../src/cli/program.ts';
import { OPERATIONS } from '../src/operations/table.ts';
import { test } from './support/test.ts';
import { bash, gate, ROOT, replyIn } from './support/world.ts';

const DELEGATED = [
  'send_message',
  'broadcast_message',
  'notify_team',
  'read_inbox',
  'job_result',
  'job_cancel',
  'respond',
  'list_teams',
];
const USERS = [
  'list_jobs',
  'team_status',
  'team_wake',
  'team_sleep',
  'session_report',
  'session_reboot',
  'session_delete',
  'list_sessions',
  'session_fork',
  'team_dialogue',
  'ask_message',
  'quick_message',
  'team_launch',
  'team_wake_all',
  'session_cancel',
  'team_cache_read',
  'team_cache_clear',
  'get_logs',
  'team_configure',
  'team_remove',
  'change_revert',
];
const COMMANDS_ONLY = [
  'list_requests',
  'audit',
  'brief',
  'gc',
  'cache_stats',
  'cache_clear',
  'export',
  'job_diff',
  'undo_job',
  'redo_job',
];
const PERSONS = [
  'settle_request',
  'revoke_grant',
  'overview',
  'charts',
  'list_conversations',
  'read_conversation',
  'read_events',
  'read_decision',
  'read_config',
  'check_config',
  'write_config',
];
const AGENTS = ['respond', 'permissions__approve'];
const ALL = [...DELEGATED, ...USERS, 'permissions__approve', ...COMMANDS_ONLY, ...PERSONS];

const MAY = {
  'a person at a terminal': ALL.filter((name) => !AGENTS.includes(name)),
  "the user's agent, from its shell": ALL.filter((name) => !PERSONS.includes(name)),
  "the user's agent, over MCP": [...DELEGATED, ...USERS, 'permissions__approve'],
  'a delegated agent': DELEGATED,
};

const PROBE = `${process.execPath} ${join(ROOT, 'test/support/probe.js')}`;
const sorted = (names) => [...names].sort();
const output = ({ response }) => response.replace('tool said: ', '');

/** Each call has a wrong `fromTeam` or lacks an argument, so it fails right after the permission check and changes nothing. */
async function allowedOver({ call }) {
  const replies = await Promise.all(ALL.map((name) => call(name, { fromTeam: 'nobody' })));
  return sorted(ALL.filter((_, index) => replies[index].error?.code !== 'forbidden'));
}

async function busyWorker(world) {
  const web = await world.connect();
  const held = gate();
  const job = await web.post(world.script(held.step));
  await held.reached;
  return { web, job, held, credentials: world.agentCredentials() };
}

test('every operation, over every way in, for every kind of caller', async ({ world }) => {
  expect(sorted(OPERATIONS.map(({ name }) => name))).toEqual(sorted(ALL));
  world.configure({ backend: { grantPermission: 'yes' } });
  const { web, job, held, credentials } = await busyWorker(world);
  const probe = async (env) => JSON.parse((await world.run([...PROBE.split(' '), 'cli', ...ALL], { env })).stdout);
  const seen = [
    ['a person at a terminal', await probe({})],
    ["the user's agent, from its shell", await probe({ CLAUDECODE: '1' })],
    ["the user's agent, over MCP", await allowedOver(web)],
    ["the user's agent, over MCP", await allowedOver(await world.connect({ http: true }))],
    ['a delegated agent', await allowedOver(await world.connect({ http: credentials }))],
  ];
  held.open();
  await web.result(job);
  const bare = `env -i HOME=$HOME IRIS_HOME=$IRIS_HOME`;
  for (const command of [`${PROBE} cli`, `${PROBE} mcp`, `cd ../web && ${bare} ${PROBE} cli`, `${bare} ${PROBE} mcp`]) {
    const reply = await web.ask(world.script(bash(`${command} ${ALL.join(' ')}`)));
    seen.push(['a delegated agent', JSON.parse(output(reply).split('\n')[0])]);
  }
  const orphan = `(setsid sh -c 'sleep 0.5; ${PROBE} cli ${ALL.join(' ')} > out.tmp; mv out.tmp out' &); until [ -e out ]; do sleep 0.1; done; cat out`;
  seen.push(['a delegated agent', JSON.parse(output(await web.ask(world.script(bash(orphan)))))]);
  for (const [caller, allowed] of seen) expect(sorted(allowed), caller).toEqual(sorted(MAY[caller]));
});

test('a delegated agent is refused every command but those of its own tools', async ({ world }) => {
  world.configure({ backend: { grantPermission: 'yes' } });
  const names = (await buildProgram()).commands.map((command) => command.name());
  const config = readFileSync(world.configFile, 'utf8');
  const each = `for c in ${names.join(' ')}; do ${world.command.join(' ')} $c </dev/null 2>&1 | grep -q 'cannot run' || echo $c; done`;
  const reply = await (await world.connect()).ask(world.script(bash(each)));
  expect(sorted(output(reply).split('\n'))).toEqual(['ask', 'cancel', 'inbox', 'job', 'mcp', 'notify', 'teams']);
  expect(readFileSync(world.configFile, 'utf8')).toBe(config);
});

test('every route, with every kind of token', async ({ world }) => {
  const { web, job, credentials } = await busyWorker(world);
  const other = (await web.call('team_wake', { team: 'fake' })).teams[0].sessionId;
  const tokens = {
    none: undefined,
    wrong: 'Bearer x',
    user: `Bearer ${(await world.json(['token'])).token}`,
    process: credentials.headers.Authorization,
  };
  const admitted = async (path, extra) => {
    const attempts = Object.entries(tokens).map(async ([kind, authorization]) => {
      const headers = {
        'content-type': 'application/json',
        accept: 'application/json, text/event-stream',
        ...(authorization && { authorization }),
        ...extra,
      };
      const post = { method: 'POST', body: JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/list' }) };
      const { status } = await fetch(new URL(path, credentials.url), { headers, ...(path !== '/health' && post) });
      return [401, 403].includes(status) ? [] : kind;
    });
    return (await Promise.all(attempts)).flat();
  };
  const routes = {
    '/health': Object.keys(tokens),
    '/mcp': ['user'],
    [`/mcp/${job.sessionId}`]: ['process'],
    [`/mcp/${other}`]: [],
    '/metrics': ['user'],
    '/elsewhere': ['user'],
  };
  for (const [path, expected] of Object.entries(routes)) {
    expect([await admitted(path), await admitted(path, { origin: 'http://evil.test' })], path).toEqual([expected, []]);
  }
  await web.call('team_sleep', { team: 'backend', force: true });
  await web.call('team_wake', { team: 'backend' });
  expect(await admitted(`/mcp/${job.sessionId}`)).toEqual([]);
});

test('a delegated agent is its own team, sees only its own jobs and sessions, and acts only within a job', async ({
  world,
}) => {
  const users = await (await world.connect({ cwd: world.backend })).fake([{ result: { result: 'private' } }], {
    timeout: -1,
    key: 'k',
    session: 'new',
  });
  const { web, job, held, credentials } = await busyWorker(world);
  const worker = await world.connect({ http: credentials });
  const { tools } = await worker.client.listTools();
  expect([sorted(tools.map(({ name }) => name)), JSON.stringify(tools).length <= 6500]).toEqual([
    sorted(DELEGATED),
    true,
  ]);

  const own = await worker.fake([{ result: { result: 'ok' } }], { fromTeam: 'web', key: 'k' });
  expect([own.from, own.response, own.parentJobId, own.completed]).toEqual(['backend', 'ok', job.jobId, undefined]);
  expect((await worker.result(own)).response).toBe('ok');
  for (const foreign of [users, job]) {
    for (const tool of ['job_result', 'job_cancel']) {
      expect((await worker.call(tool, foreign)).error.code).toBe('not_found');
    }
  }
  for (const session of [job.sessionId, 'latest']) {
    expect((await worker.ask('x', { session })).error.code).toBe('forbidden');
  }
  held.open();
  await web.result(job);
  expect((await worker.fake([])).error.code).toBe('forbidden');
});

test("from its shell a delegated agent asks as its own team, within its job's chain", async ({ world }) => {
  world.configure({ backend: { grantPermission: 'yes' } });
  const ask = (args) =>
    world.script(bash(`cd ../web; ${world.command.join(' ')} ask ${args} --from web --json || true`));
  const web = await world.connect();
  const reply = await web.ask(ask('web hello'));
  expect(replyIn(reply.response)).toMatchObject({ from: 'backend', response: 'echo: hello', parentJobId: reply.jobId });
  expect(replyIn((await web.ask(ask(`${world.project('elsewhere')} hello`))).response).error.code).toBe('unknown_team');
});

test("a process's token is on no command line, and its file is private and is removed, also after a crash", async ({
  world,
}) => {
  for (const sessionMcpEnabled of [false, true]) {
    world.configure({ backend: { sessionMcpEnabled } });
    await world.iris(['wake', 'backend']);
    const { file, headers } = world.agentCredentials();
    const token = headers.Authorization.split(' ')[1];
    expect([
      file.startsWith(sessionMcpEnabled ? join(world.backend, '.claude/iris/mcp') : world.irisHome),
      statSync(file).mode & 0o777,
    ]).toEqual([true, 0o600]);
    expect(world.processes().filter(({ command, environment }) => (command + environment).includes(token))).toEqual([]);
    await world.iris(['sleep', 'backend']);
    expect(existsSync(file)).toBe(false);

    await world.iris(['wake', 'backend']);
    process.kill((await world.status()).hub.pid, 'SIGKILL');
    await world.iris(['teams']);
    expect([existsSync(file), readdirSync(world.backend)]).toEqual([false, []]);
  }
});

test('mcpConfigScript gets the JSON and its arguments, and a failing one is named', async ({ world }) => {
  const script = (body) => chmodSync(world.write(join(world.irisHome, 'write.sh'), `#!/bin/sh\n${body}\n`), 0o755);
  world.configure({ backend: { mcpConfigScript: './write.sh' } });
  const web = await world.connect();
  script('echo "$@" > "$HOME/args"; cat > "$HOME/$1.json"; echo writing; echo "$HOME/$1.json"');
  const { sessionId, response } = await web.ask(
    world.script({ call: { tool: 'mcp__iris__send_message', input: { toTeam: 'web', message: 'hi' } } }),
  );
  const file = join(world.home, `${sessionId}.json`);
  expect([replyIn(response).response, statSync(file).mode & 0o777]).toEqual(['echo: hi', 0o600]);
  expect(readFileSync(join(world.home, 'args'), 'utf8')).toBe(`${sessionId} ${world.backend} .claude/iris/mcp\n`);
  await web.call('team_sleep', { team: 'backend' });
  expect(existsSync(file)).toBe(false);

  for (const [body, cause] of [
    ['echo no disk >&2; exit 1', 'no disk'],
    [`echo ${world.configFile}`, 'does not hold'],
  ]) {
    script(body);
    expect((await web.ask('hi')).error).toMatchObject({
      message: expect.stringContaining(cause),
      hint: expect.stringContaining('mcpConfigScript'),
    });
  }
  expect(existsSync(world.configFile)).toBe(true);
});
