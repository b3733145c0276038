// The dashboard's server and /metrics, over plain HTTP.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, statSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Subject } from 'rxjs';
import { expect, onTestFinished } from 'vitest';
import { createChangeStream } from '../src/web/dashboard/changes.ts';
import { inTerminal } from './support/terminal.ts';
import { test, testWith } from './support/test.ts';

/** Uses node:http, because `fetch` will not send a custom Host header. */
async function ask(url, { body, ...options } = {}) {
  const request = (url.protocol === 'https:' ? https : http).request(url, {
    method: body ? 'POST' : 'GET',
    agent: false,
    ...options,
  });
  const [response] = await once(request.end(body && JSON.stringify(body)), 'response');
  const isStream = response.headers['content-type']?.includes('event-stream');
  if (isStream) response.destroy();
  return { status: response.statusCode, headers: response.headers, text: isStream ? '' : await text(response) };
}

async function logIn(world, options) {
  const link = new URL((await world.json(['dashboard'])).url);
  const code = link.hash.replace('#code=', '');
  const { token } = JSON.parse((await ask(new URL('/api/login', link), { body: { code }, ...options })).text);
  return { link, code, authorization: `Bearer ${token}` };
}

async function takenPort(host = '127.0.0.1') {
  const server = http.createServer().listen(0, host);
  await once(server, 'listening');
  onTestFinished(() => server.close());
  return server;
}

test('every route refuses a foreign Host or Origin, and all with data refuse any other token', async ({ world }) => {
  const { link, code, authorization } = await logIn(world);
  const page = await ask(new URL('/', link));
  const script = /src="(.+?)"/.exec(page.text)[1];
  const others = [
    undefined,
    `Bearer ${(await world.json(['token'])).token}`,
    authorization.replace(/\.\d+\./, '.9999999999999.'),
  ];
  const routes = [
    ['/', true],
    [script, true],
    ['/api/changes'],
    ['/api/call/overview', false, {}],
    ['/api/call/read_config', false, {}],
  ];
  for (const [path, isOpen, body] of routes) {
    const status = async (headers) => (await ask(new URL(path, link), { body, headers })).status;
    const foreign = [
      { host: 'evil.test' },
      { host: `localhost.evil.test:${link.port}` },
      { origin: 'http://localhost:1' },
      { origin: 'null' },
    ];
    expect(await Promise.all(foreign.map((more) => status({ authorization, ...more }))), path).toEqual([
      403, 403, 403, 403,
    ]);
    expect(await status({ authorization, origin: link.origin }), path).toBe(200);
    for (const other of others) {
      expect(await status(other ? { authorization: other } : {}), path).toBe(isOpen ? 200 : 401);
    }
  }
  expect((await ask(new URL('/api/login', link), { body: { code } })).status).toBe(401);
  expect((await ask(link, { path: '/assets/..%2F..%2F..%2Fpackage.json' })).status).toBe(404);
  expect((await ask(new URL((await world.status()).hub.mcpUrl), { body: {}, headers: { authorization } })).status).toBe(
    401,
  );
  expect([page.headers['x-frame-options'], page.headers['set-cookie']]).toEqual(['DENY', undefined]);
  expect(page.headers['content-security-policy']).toMatch(
    /^default-src 'none'; script-src 'self';(?!.*unsafe).*frame-ancestors 'none'$/,
  );
  expect(statSync(join(world.irisHome, 'dashboard/key')).mode & 0o777).toBe(0o600);
  expect((await world.json(['dashboard'], { env: { CLAUDECODE: '1' } })).error.code).toBe('forbidden');
});

test('HTTPS takes a self-signed or a given certificate, and is the only way beyond loopback', async ({ world }) => {
  const serve = async (dashboard) => {
    world.configure({ dashboard: { http: 0, ...dashboard } });
    return world.json(['dashboard']);
  };
  expect((await serve({ host: '0.0.0.0' })).error).toMatchObject({
    code: 'config_invalid',
    message: expect.stringContaining('only over HTTPS'),
  });
  expect([(await world.status()).hub.dashboardUrl, (await world.iris(['teams'])).code]).toEqual([undefined, 0]);
  const server = await takenPort();
  const { port } = server.address();
  server.close();
  expect((await serve({ https: port })).error.hint).toContain('selfsigned');

  await serve({ https: port, selfsigned: true });
  const pem = () => readFileSync(join(world.irisHome, 'dashboard/selfsigned.pem'), 'utf8');
  const ca = pem();
  const { link, authorization } = await logIn(world, { ca });
  const overview = (options) =>
    ask(new URL('/api/call/overview', link), { body: {}, headers: { authorization }, ...options });
  expect([link.origin, (await overview({ ca })).status]).toEqual([`https://localhost:${port}`, 200]);
  await world.iris(['stop']);
  await world.json(['dashboard']);
  expect(pem()).toBe(ca);

  const given = { https: port, certPath: 'c.pem', keyPath: 'k.pem' };
  expect((await serve(given)).error.message).toContain('there is no file');
  const make =
    'req -x509 -newkey rsa:2048 -nodes -keyout k.pem -out c.pem -subj /CN=x -addext subjectAltName=DNS:localhost,DNS:iris.test';
  execFileSync('openssl', make.split(' '), { cwd: world.irisHome, stdio: 'ignore' });
  await serve(given);
  const own = { ca: readFileSync(join(world.irisHome, 'c.pem')), servername: 'localhost' };
  const statuses = ['iris.test', 'evil.test'].map(
    async (host) => (await overview({ ...own, headers: { authorization, host } })).status,
  );
  expect(await Promise.all(statuses)).toEqual([200, 403]);
  expect((await serve({ enabled: false })).error.hint).toContain('dashboard.enabled');
});

test('a port that is taken gives way to another, which the next hub takes again', async ({ world }) => {
  const { port } = (await takenPort()).address();
  world.configure({ dashboard: { http: port } });
  const opener = world.write(join(world.bin, 'browser'), `#!/bin/sh\necho "$1" > "$HOME/opened"`);
  chmodSync(opener, 0o755);
  const { stdout } = await world.iris(['dashboard'], { env: { BROWSER: opener } });
  expect([readFileSync(join(world.home, 'opened'), 'utf8'), new URL(stdout).port === String(port)]).toEqual([
    stdout,
    false,
  ]);
  await world.iris(['stop']);
  expect(await world.json(['status'])).toEqual({ hub: null, processes: [] });
  await world.iris(['wake', 'fake']);
  const hub = {
    pid: expect.any(Number),
    version: expect.any(String),
    mcpUrl: expect.stringMatching(/\/mcp$/),
    dashboardUrl: new URL(stdout).origin,
  };
  expect(await world.json(['status'])).toMatchObject({ hub, processes: [{ team: 'fake' }] });
});

test('a page that has stopped reading is owed one small event, however much has happened', async () => {
  const topics = new Subject();
  const reader = createChangeStream(topics, () => {}).getReader();
  const read = async () => Buffer.from((await reader.read()).value).toString();
  await read();
  topics.next('jobs');
  expect(await read()).toBe('data: ["jobs"]\n\n');
  for (let job = 0; job < 100_000; job++) topics.next(`events:${job}`);
  expect(await read()).toBe('data: ["all"]\n\n');
  await reader.cancel();
  expect(topics.observed).toBe(false);
});

test('/metrics has jobs, latency, the queue, the pool and cost', async ({ world }) => {
  const web = await world.connect();
  await web.fake([{ exit: 1 }]);
  await web.fake([{ result: { result: 'ok', total_cost_usd: 0.25 } }]);
  const jobs = [
    await web.fake([{ say: 'x' }, { wait: 600_000 }], { timeout: 200 }),
    await web.fake([], { timeout: -1 }),
  ];
  const { hub } = await world.status();
  const { token } = await world.json(['token']);
  const metrics = await ask(new URL('/metrics', hub.mcpUrl), { headers: { authorization: `Bearer ${token}` } });
  expect(metrics.headers['content-type']).toContain('version=0.0.4');
  expect(metrics.text.split('\n')).toEqual(
    expect.arrayContaining([
      'iris_jobs_total{team="fake",agent="fake",status="completed"} 1',
      'iris_job_errors_total{team="fake",code="agent_crashed"} 1',
      'iris_job_duration_seconds_count{team="fake"} 2',
      'iris_cost_usd_total{team="fake"} 0.25',
      'iris_jobs_queued{team="fake"} 1',
      'iris_jobs_running{team="fake"} 1',
      'iris_jobs_queued{team="web"} 0',
      'iris_pool_processes{state="busy"} 1',
      'iris_pool_max_processes 10',
    ]),
  );
  await web.call('job_cancel', jobs[1]);
});

testWith('tmux', 'at a terminal the demo ends by offering the dashboard on its exchange', async ({ world }) => {
  const terminal = await inTerminal(world, ['demo']);
  await terminal.shows('See this exchange in the dashboard?');
  await terminal.type('Enter');
  await terminal.shows('Press Enter to end');
  const link = new URL(/http:\S+/.exec(await terminal.screen())[0]);
  const { token } = JSON.parse((await ask(new URL('/api/login', link), { body: { code: link.hash.slice(6) } })).text);
  const listed = await ask(new URL('/api/call/list_conversations', link), {
    body: { limit: 5 },
    headers: { authorization: `Bearer ${token}` },
  });
  expect(JSON.parse(listed.text).conversations).toMatchObject([{ from: 'web', to: 'backend', turns: 2 }]);
  await terminal.type('Enter');
  await terminal.shows('exit 0');
  await terminal.close();
});
