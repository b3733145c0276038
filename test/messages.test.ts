import { expect } from 'vitest';
import { currentTurn } from '../src/cli/demo/model.ts';
import { QUICK, test } from './support/test.ts';
import { bash, gate } from './support/world.ts';

const prompts = (world) => world.model.requests.map((request) => currentTurn(request).prompt);
const answer = (result, fields) => ({ result: { result, ...fields } });

test(
  'five messages that reach one session at once are answered in order, each to its own caller',
  QUICK,
  async ({ world }) => {
    const callers = [await world.connect(), await world.connect({ era: 'legacy' })];
    const messages = ['a', 'b', 'c', 'd', 'e'];
    const replies = await Promise.all(messages.map((message, index) => callers[index % 2].ask(message)));
    expect(replies.map((reply) => reply.response)).toEqual(messages.map((message) => `echo: ${message}`));
    expect(replies.flatMap((reply) => reply.completed ?? [])).toEqual([]);
    const { jobs } = await callers[0].call('list_jobs');
    expect(prompts(world)).toEqual(jobs.map((job) => job.message).reverse());
    expect(new Set(replies.map((reply) => reply.sessionId)).size).toBe(1);
  },
);

test('a message arrives whole and as plain text, whatever it looks like', async ({ world }) => {
  const secret = world.write(`${world.root}/secret.txt`, 'the-secret-word');
  const web = await world.connect();
  const messages = ['--version', '/clear', `@${secret}`, '!touch x', 'nul \0 é 😀 "\\n"'];
  for (const message of messages) expect((await web.ask(message)).status).toBe('completed');
  expect(prompts(world)).toEqual(messages);
  expect(world.lastRequest).not.toContain('the-secret-word');
  expect(world.lastRequest).toContain('echo: --version');
  const big = `big ${'ab é\n'.repeat(350_000)}end`;
  expect((await web.ask(big, { session: 'new' })).status).toBe('completed');
  expect(prompts(world).includes(big)).toBe(true);
});

test('context, goal and language go in labelled sections, with who is asking', async ({ world }) => {
  world.configure({ backend: { language: 'French', appendSystemPrompt: 'Cite files.' } });
  const web = await world.connect();
  await web.ask('Why?', { context: 'It is slow', goal: 'Speed', language: 'German' });
  await web.ask('And?');
  await web.ask('So?', { language: '' });
  expect(prompts(world)).toEqual([
    '## From\nweb\n\n## Goal\nSpeed\n\n## Context\nIt is slow\n\n## Language\nAnswer in German.\n\n## Message\nWhy?',
    '## From\nweb\n\n## Language\nAnswer in French.\n\n## Message\nAnd?',
    'So?',
  ]);
  expect(JSON.stringify(world.model.requests[2].system)).toMatch(/come from \\"web\\".*Cite files\./);
});

test("a job's model is for that job only, and the conversation goes on", async ({ world }) => {
  world.write(`${world.backend}/.claude/settings.json`, { model: 'sonnet' });
  const web = await world.connect();
  await web.ask('one');
  await web.ask('two', { model: 'haiku' });
  await web.ask('three');
  expect(world.model.requests.map(({ model }) => model.split('-')[1])).toEqual(['sonnet', 'haiku', 'sonnet']);
  expect(world.lastRequest).toContain('echo: one');
});

test("a reply has the job's own cost, tokens and context use, also after a resume and a kill", async ({ world }) => {
  const web = await world.connect();
  const first = await web.ask('one');
  expect(first).toMatchObject({ tokens: { input: 1000, output: 100 }, duration: expect.any(Number) });
  expect(first.costUsd).toBeGreaterThan(0);
  await web.call('team_sleep', { team: 'backend' });
  const later = [await web.ask('two'), await web.ask('three')];
  process.kill((await world.status()).processes[0].pid, 'SIGKILL');
  await expect.poll(async () => (await world.status()).processes).toEqual([]);
  later.push(await web.ask('four'));
  expect(later.map((reply) => reply.costUsd)).toEqual([first.costUsd, first.costUsd, first.costUsd]);
  expect(later[1].contextPercent).toBeCloseTo(0.3);
});

test('cumulative costs of 0.10, 0.25, and 0.05 after a kill are jobs of 0.10, 0.15 and 0.05', async ({ world }) => {
  const web = await world.connect();
  const cost = async (total) => (await web.fake([answer('ok', { total_cost_usd: total })])).costUsd;
  const costs = [await cost(0.1), await cost(0.25)];
  process.kill((await world.status()).processes[0].pid, 'SIGKILL');
  await expect.poll(async () => (await world.status()).processes).toEqual([]);
  expect([...costs, await cost(0.05), await cost(undefined)]).toEqual([0.1, 0.15, 0.05, undefined]);
});

test('a result that nobody asked for reaches nobody', async ({ world }) => {
  const web = await world.connect();
  const stray = (fields) => ({ emit: { type: 'result', subtype: 'success', result: 'stray', ...fields } });
  const strays = [stray({ origin: { kind: 'task' } }), stray({ user_message_uuids: ['another'] }), stray({})];
  expect((await web.fake([...strays, answer('first'), ...strays])).response).toBe('first');
  expect((await web.fake([...strays, answer('second')])).response).toBe('second');
});

test('an older agent that does not say which message a result is for still gets its answer through', async ({
  world,
}) => {
  const web = await world.connect();
  expect((await web.fake([{ emit: { type: 'result', subtype: 'success', result: 'old' } }])).response).toBe('old');
});

test('banners, odd messages, split characters and a flood on stderr do not harm the answer', async ({ world }) => {
  const web = await world.connect();
  const odd = [{ type: 'assistant', message: { content: [null] } }, { type: 'novel' }, null].map((emit) => ({ emit }));
  const steps = [{ raw: 'Welcome!\n{broken\n\r\n' }, ...odd, { stderr: ['x', 2 ** 20] }, { byteByByte: 'é😀 \0 日本' }];
  const reply = await web.fake(steps);
  expect(reply.response).toBe('é😀 \0 日本');
  expect((await web.result(reply)).response).toBe('é😀 \0 日本');
});

test(
  'an exit with no result, or a success with is_error, is a failure with the end of stderr',
  QUICK,
  async ({ world }) => {
    const web = await world.connect();
    const exited = await web.fake([
      { say: 'half' },
      { stderr: ['noise ', 5000] },
      { stderr: ['last words'] },
      { exit: 0 },
    ]);
    expect(exited).toMatchObject({
      isError: true,
      status: 'failed',
      partialResponse: 'half',
      error: { code: 'agent_crashed' },
    });
    expect(exited.error.message).toMatch(/exited with code 0.*last words$/s);
    expect(exited.error.message.length).toBeLessThan(2500);
    expect((await web.fake([{ exit: 7 }])).error.message).toContain('code 7');
    const lied = await web.fake([{ stderr: ['the cause'] }, answer('it broke', { is_error: true })]);
    expect(lied).toMatchObject({
      isError: true,
      error: { code: 'agent_error', message: expect.stringMatching(/it broke.*the cause/s) },
    });
  },
);

test('a line past 64 MB from an agent fails that job only', async ({ world }) => {
  const web = await world.connect();
  expect((await web.fake([{ longLine: 65 }])).error).toMatchObject({
    code: 'too_large',
    message: expect.stringContaining('64 MB'),
  });
  expect((await web.fake([{ longLine: 63 }, { raw: '\n' }, answer('fine')])).response).toBe('fine');
});

test('a tool may run silently for longer than responseTimeout', async ({ world }) => {
  world.configure({ backend: { grantPermission: 'yes', responseTimeout: '3s' } });
  const web = await world.connect();
  expect((await web.ask(world.script(bash('sleep 5; echo done')))).response).toBe('tool said: done');
});

test('silence ends a job with response_timeout, and the session lives on', async ({ world }) => {
  world.configure({ backend: { responseTimeout: '3s' } });
  const web = await world.connect();
  const reply = await web.ask(world.script(gate().step));
  expect(reply).toMatchObject({ status: 'failed', partialResponse: 'so far', error: { code: 'response_timeout' } });
  const [{ pid }] = (await world.status()).processes;
  expect((await web.ask('again')).response).toBe('echo: again');
  expect((await world.status()).processes).toMatchObject([{ pid }]);
});

test('jobTimeout ends a job in the middle of a tool, and its command too', async ({ world }) => {
  world.configure({ backend: { grantPermission: 'yes', jobTimeout: '3s' } });
  const web = await world.connect();
  // The deadline also covers the agent's start.
  await web.call('team_wake', { team: 'backend' });
  expect((await web.ask(world.script(bash('node -e "setTimeout(() => {}, 6e5)"')))).error.code).toBe('job_timeout');
  await expect.poll(() => world.processes().filter(({ command }) => command.includes('6e5'))).toEqual([]);
});

test('a 1 MB answer comes as a first page, and the rest by job_result', async ({ world }) => {
  const text = 'a😀'.repeat(350_000);
  const web = await world.connect();
  let page = await web.ask(world.script({ text }));
  expect(page).toMatchObject({ size: text.length, nextOffset: 19_999, next: expect.stringContaining('job_result') });
  const pages = [page.response];
  while (page.nextOffset) {
    page = await web.call('job_result', { jobId: page.jobId, offset: page.nextOffset, maxChars: 100_001 });
    pages.push(page.response);
  }
  expect(pages.every((part) => part.isWellFormed())).toBe(true);
  expect(pages.join('') === text).toBe(true);
});

test('a message past 4 MB is refused by name, however far past, and the connection lives on', async ({ world }) => {
  const web = await world.connect();
  const steps = JSON.stringify([answer('fits')]);
  const send = (size, args) => web.ask(steps.padEnd(size), { toTeam: 'fake', ...args });
  const refused = { code: 'too_large', message: expect.stringContaining('4 MB') };
  expect((await send(4 * 2 ** 20, { context: 'x' })).error).toMatchObject(refused);
  expect((await send(50 * 2 ** 20)).error).toMatchObject(refused);
  expect((await send(4 * 2 ** 20)).response).toBe('fits');
});

test('a refused login and a usage limit are typed errors with a remedy, after few calls', async ({ world }) => {
  const web = await world.connect();
  const refused = await web.ask(
    world.script({ failure: { status: 401, type: 'authentication_error', message: 'expired' } }),
  );
  expect(refused.error).toMatchObject({ code: 'agent_auth', hint: expect.stringContaining('iris auth claude login') });
  expect(refused.partialResponse).toBeUndefined();
  expect(world.model.requests.length).toBeLessThanOrEqual(4);

  const env = { ANTHROPIC_API_KEY: '' };
  world.configure({ backend: { env } });
  expect((await web.ask('no key')).error.code).toBe('agent_auth');

  world.configure({ backend: { env: { ...env, CLAUDE_CODE_OAUTH_TOKEN: 'dummy' } } });
  const reset = Math.floor(Date.now() / 1000) + 7200;
  const headers = {
    'anthropic-ratelimit-unified-status': 'rejected',
    'anthropic-ratelimit-unified-representative-claim': 'five_hour',
    'anthropic-ratelimit-unified-reset': String(reset),
  };
  const limited = await web.ask(
    world.script({ failure: { status: 429, type: 'rate_limit_error', message: 'limit', headers } }),
  );
  expect(limited.error).toMatchObject({
    code: 'agent_limit',
    hint: expect.stringContaining(new Date(reset * 1000).toISOString()),
  });
});
