// Hooks, webhooks, desktop notifications, and `iris export`.
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { escapeForGitHub } from '../src/cli/markdown.ts';
import { EVENTS } from '../src/config/events.ts';
import { test } from './support/test.ts';
import { bash } from './support/world.ts';

const sh = (script) => ['sh', '-c', script];
const read = (file) => (existsSync(file) ? readFileSync(file, 'utf8') : '');
const saved = (world, name = 'events') =>
  read(join(world.irisHome, name))
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

function standIn(world, name, script) {
  chmodSync(world.write(join(world.bin, name), `#!/bin/sh\n${script}\n`), 0o755);
}

async function endpoint(respond = (response) => response.end()) {
  const posts = [];
  const server = createServer(async (request, response) => {
    posts.push({ path: request.url, body: await json(request), at: Date.now() });
    respond(response, posts.at(-1));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const to = (path) => posts.filter((post) => post.path === path);
  return { to, url: `http://127.0.0.1:${server.address().port}` };
}

test('hooks get each event of a real agent in order, and the context warning comes once for a crossing', async ({
  world,
}) => {
  const hooks = [
    ...EVENTS.map((event) => ({ event, command: sh('cat >> events') })),
    ...['SubagentSpawn', 'SubagentComplete'].map((event) => ({ event, command: sh('cat >> aliases') })),
  ];
  world.configure({ hooks, settings: { contextThreshold: 20 } });
  const web = await world.connect();
  const job = await web.post(world.script(bash('touch x'), { text: 'Done, "$(x)".' }));
  await world.decide(await world.request(), 'allow');
  await expect.poll(async () => (await web.result(job)).status).toBe('completed');
  const full = (inputTokens) => web.ask(world.script({ text: 'ok', inputTokens }));
  expect([(await full(150_000)).notice, (await full(990_000)).notice]).toEqual([
    expect.stringContaining('% of its context'),
    undefined,
  ]);
  await web.ask('and now it compacts');
  await world.iris(['stop']);

  const events = saved(world);
  expect(events.map(({ event }) => event).join(' ')).toBe(
    'SessionStart JobStarted PreToolUse RequestOpened PostToolUse JobCompleted JobStarted ContextThreshold JobCompleted ' +
      'JobStarted JobCompleted JobStarted PreCompact JobCompleted SessionEnd',
  );
  expect(events.slice(4, 6)).toMatchObject([
    { tool: 'Bash', failed: false, jobId: job.jobId },
    {
      team: 'backend',
      from: 'web',
      response: 'Done, "$(x)".',
      changedFiles: ['x'],
      url: expect.stringMatching(/\/jobs\/\w+$/),
    },
  ]);
  expect(saved(world, 'aliases')).toHaveLength(8);
});

test('a blocking hook refuses a job before any agent runs, and any other hook holds up nothing', async ({ world }) => {
  const guard = sh('line=$(cat); case $line in *secret*) echo no secrets >&2; exit 1;; *slow*) sleep 600;; esac');
  const hooks = [
    { event: 'JobStarted', command: guard, onError: 'block', timeout: '3s' },
    { event: 'JobStarted', command: sh('sleep 600 & sleep 600'), timeout: '1h' },
    { event: 'JobCompleted', command: ['./missing'], onError: 'block' },
    { event: 'JobFailed', command: sh(`${world.command.join(' ')} jobs --limit 1 --json >> events`), timeout: '1m' },
  ];
  world.configure({ hooks });
  const web = await world.connect();
  const refused = await web.ask(`a secret ${'x'.repeat(1_000_000)}`);
  expect([refused.error.code, refused.error.message, (await world.status()).processes]).toEqual([
    'forbidden',
    expect.stringContaining('no secrets'),
    [],
  ]);
  await expect.poll(() => saved(world)).toMatchObject([{ jobs: [{ jobId: refused.jobId }] }]);
  expect((await web.ask('slow')).error.message).toContain('did not end within 3s');
  expect((await web.call('job_cancel', await web.post('slow'))).status).toBe('cancelled');
  expect((await web.ask('fine', { toTeam: 'fake' })).response).toBe('echo: fine');
  await expect
    .poll(async () => JSON.stringify(await web.call('get_logs', { level: 'warn' })))
    .toContain('hook 3 (./missing)');
  expect((await world.iris(['config', 'validate'])).stdout).toContain('a hook on JobCompleted only observes');
  // The sleeping hook must end when the hub is killed. If it does not, the check for leftover processes fails this test.
  await web.client.close();
  process.kill((await world.status()).hub.pid, 'SIGKILL');
});

test("webhooks keep an agent's text as text within each service's limits, heed Retry-After, and delay no job", async ({
  world,
}) => {
  const { url, to } = await endpoint((response, { path }) => {
    if (path === '/limited' && to(path).length === 1) {
      response.writeHead(429, { 'retry-after': '1.5' }).end();
    } else if (path !== '/silent') {
      response.writeHead(path === '/gone-s3cret' ? 404 : 200).end();
    }
  });
  standIn(world, 'notify-send', 'printf "%s\\n" "$@" >> "$HOME/shown"');
  const webhooks = [
    ...['slack', 'discord', 'json'].map((format) => ({ url: `${url}/${format}`, format })),
    ...['limited', 'silent', 'gone-s3cret'].map((path) => ({ url: `${url}/${path}`, events: ['JobCompleted'] })),
  ];
  world.configure({ webhooks, settings: { agent: { completionAnalysis: { alertMethods: ['desktop'] } } } });
  const web = await world.connect();
  const attack = '<!channel> @everyone ``` <https://evil.test|x> \u001b[2J ';
  for (const message of ['one', 'two']) expect((await web.ask(message, { toTeam: 'fake' })).status).toBe('completed');
  await web.fake([{ result: { is_error: true, result: attack + '&'.repeat(1900) } }]);
  await web.fake([{ ask: { command: '--help <b>x</b>' } }]);
  await expect.poll(() => ['slack', 'discord', 'limited'].map((path) => to(`/${path}`).length)).toEqual([2, 2, 3]);

  const [slack, discord] = ['/slack', '/discord'].map((path) => to(path)[0].body);
  const { text, type } = slack.blocks[1].text;
  expect([type, text.length <= 3000, /[<>]|&(?!amp;|lt;|gt;)/.test(text), text.includes('&lt;!channel&gt;')]).toEqual([
    'plain_text',
    true,
    false,
    true,
  ]);
  expect([discord.content.length <= 2000, discord.content.match(/```/g).length, discord.allowed_mentions]).toEqual([
    true,
    2,
    { parse: [] },
  ]);
  const { hub } = await world.status();
  const { token } = await world.json(['token']);
  for (const body of [slack, discord, to('/json').at(-1).body].map((each) => JSON.stringify(each))) {
    expect([
      body.includes(hub.dashboardUrl),
      body.includes(token),
      /code=|\\u001b\[2J(?<!\\\\u001b\[2J)/.test(body),
    ]).toEqual([true, false, false]);
  }

  const [first, again] = to('/limited');
  expect([again.body, again.at - first.at >= 1490]).toEqual([first.body, true]);
  const logs = JSON.stringify(await web.call('get_logs', { level: 'warn' }));
  expect([to('/gone-s3cret').length, logs.includes('HTTP 404'), logs.includes('s3cret')]).toEqual([2, true, false]);
  await expect
    .poll(() => read(join(world.home, 'shown')))
    .toBe('--app-name=Iris\n--\nIris: fake needs an approval\nBash: --help &lt;b&gt;x&lt;/b&gt;\n');
});

test("export prints a conversation as Markdown, and posts it through gh from the team's directory", async ({
  world,
}) => {
  const web = await world.connect();
  await web.ask('first', { toTeam: 'fake' });
  const job = await web.fake([{ result: { result: 'Ask @octocat <b>now</b>.\n```\n@keep <it>' } }]);
  await web.ask('later', { toTeam: 'fake' });
  const { stdout } = await world.iris(['export', job.jobId]);
  expect(stdout).toMatch(
    /^# Conversation of `web`, `fake`\n\n## `web` asked `fake`.*> echo: first.*> Ask @octocat.*> ```\n> @keep <it>\n\n\*completed/s,
  );
  expect(stdout).not.toContain('later');
  expect((await world.iris(['export', job.jobId, '--issue'])).stderr).toContain('gh is not installed');

  standIn(world, 'gh', '{ pwd; printf "%s\\n" "$@"; } > "$HOME/args"; cat > "$HOME/body"; echo https://example.test/1');
  expect(await world.json(['export', job.jobId, '--issue', '--title', '-x'])).toEqual({
    url: 'https://example.test/1',
  });
  expect(read(join(world.home, 'args'))).toBe(
    `${join(world.root, 'fake')}\nissue\ncreate\n--title=-x\n--body-file=-\n`,
  );
  expect(read(join(world.home, 'body'))).toContain('> Ask @\u2060octocat &lt;b>now&lt;/b>.\n> ```\n> @keep <it>');
  const long = await web.ask('y'.repeat(100_000), { toTeam: 'fake' });
  await world.iris(['export', long.jobId, '--pr', '7']);
  expect([
    read(join(world.home, 'args')).split('\n').slice(1, 4),
    read(join(world.home, 'body')).length <= 65_536,
  ]).toEqual([['pr', 'comment', '7'], true]);
  standIn(world, 'gh', 'echo "To get started, run: gh auth login" >&2; exit 4');
  expect(await world.iris(['export', job.jobId, '--pr', '7'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('gh auth login'),
  });
  expect(escapeForGitHub('`@a` me@b.c ~~@d~~ ``x` @e ![i](u)')).toBe(
    '`@a` me@b.c ~~@\u2060d~~ ``x` @\u2060e !\u2060[i](u)',
  );
});
