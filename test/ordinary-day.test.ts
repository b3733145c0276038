// What an ordinary day does to a running job: outages, limits, and a laptop that sleeps.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { ANYWHERE, LIMITED, start } from './support/contract.ts';
import {
  droppedConnection,
  failTimes,
  invalidRequest,
  overloaded,
  promptTooLong,
  rateLimited,
} from './support/script.ts';
import { test } from './support/test.ts';
import { bash, gate } from './support/world.ts';

const FOUR_HOURS_S = 14_400;

/** Drops every connection for `ms` after the first. */
function outage(ms, reply) {
  let endsAt = 0;
  return () => {
    endsAt ||= Date.now() + ms;
    return Date.now() < endsAt ? droppedConnection() : reply;
  };
}

test('Claude Code outlasts 12 seconds without a network, and its waits are not silence', async ({ world }) => {
  const { ask, configure } = await start(world, 'claude', {}, ANYWHERE);
  await ask('Hello.');
  configure({ responseTimeout: '6s' });
  expect(await ask(world.script(outage(12_000, { text: 'Back.' })))).toMatchObject({
    status: 'completed',
    response: 'Back.',
  });
});

test('Gemini CLI outlasts two brief rate limits', async ({ world }) => {
  const { ask } = await start(world, 'gemini', {}, ANYWHERE);
  expect(await ask(world.script(failTimes(2, rateLimited(1), { text: 'Back.' })))).toMatchObject({ response: 'Back.' });
  expect((await ask(world.script(rateLimited(FOUR_HOURS_S)))).error.hint).toContain('The limit resets at');
});

test('a limit that opencode would wait out for hours fails the job at once, with the reset time', async ({ world }) => {
  const { ask } = await start(world, 'opencode', {}, ANYWHERE);
  const sentAt = Date.now();
  const { error } = await ask(world.script(rateLimited(FOUR_HOURS_S)));
  expect(error.code).toBe('agent_limit');
  const resetsAt = Date.parse(/resets at (\S+Z)/.exec(error.hint)[1]) - FOUR_HOURS_S * 1000;
  expect(resetsAt).toBeGreaterThan(sentAt - 1000);
  expect(resetsAt).toBeLessThan(Date.now() + 1000);
  expect(world.model.requests).toHaveLength(1);
});

test('Codex, silent after a rate limit, has reached a limit and has not timed out', async ({ world }) => {
  const { ask, configure } = await start(world, 'codex', {}, ANYWHERE);
  await ask('Hello.');
  configure({ responseTimeout: '6s' });
  expect((await ask(world.script(rateLimited(FOUR_HOURS_S)))).error.code).toBe('agent_limit');
});

test('the fallback takes over when the provider is overloaded or failing, or the prompt is too long', async ({
  world,
}) => {
  await world.install('codex');
  world.configure({ backend: { env: { CLAUDE_CODE_MAX_RETRIES: '1' } } });
  const { ask } = await world.connect();
  const serverError = { failure: { status: 500, type: 'api_error', message: 'Internal server error' } };
  for (const [agent, fallback, failure] of [
    ['claude', 'codex', overloaded()],
    ['claude', 'codex', serverError],
    ['claude', 'codex', promptTooLong()],
    ['codex', 'claude', overloaded()],
    ['codex', 'claude', promptTooLong()],
  ]) {
    const step = ({ model }) =>
      model.startsWith('claude') === (agent === 'claude') ? failure : { text: 'Taken over.' };
    const reply = await ask(world.script(step), { agent, fallback: [fallback], session: 'new' });
    expect(reply, JSON.stringify([agent, failure])).toMatchObject({ response: 'Taken over.', agent: fallback });
  }
});

test('the fallback takes an attachment of 1 MB, which Codex itself refuses', async ({ world }) => {
  const { ask } = await start(world, 'codex', { fallback: ['claude'] });
  world.write(join(world.web, 'large.log'), 'one short line.\n'.repeat(2 ** 16));
  expect(await ask(world.script({ text: 'Read it.' }), { attach: ['large.log'] })).toMatchObject({
    response: 'Read it.',
    agent: 'claude',
    attempts: [{ agent: 'codex', error: { hint: expect.stringContaining('Send less') } }, { agent: 'claude' }],
  });
});

test('the time for which the machine sleeps counts toward no deadline', async ({ world }) => {
  const { ask, post, result, call, configure } = await start(world, 'claude', { grantPermission: 'forward' });
  await ask('Hello.');
  await call('team_wake', { team: 'backend', fromTeam: 'fake' });
  configure({ jobTimeout: '9s', responseTimeout: '9s', requestTimeout: '9s' });
  const { hub } = await world.status();
  const held = gate();
  const thinking = await post(world.script(held.step), { fromTeam: 'fake' });
  const asking = await ask(world.script(bash('touch approved')));
  await held.reached;

  const pids = [hub.pid, ...world.agentProcesses().map(({ pid }) => pid)];
  for (const pid of pids) process.kill(pid, 'SIGSTOP');
  await sleep(11_000);
  for (const pid of pids) process.kill(pid, 'SIGCONT');

  expect((await world.request()).expiresAt).toBeGreaterThan(Date.now());
  held.open();
  await call('respond', { requestId: asking.request.requestId, decision: 'allow' });
  expect((await result(thinking)).status).toBe('completed');
  expect(await result(asking)).toMatchObject({ status: 'completed', changedFiles: ['approved'] });
});

test('a conversation is given up only for a new one that works, and a failed message is kept for the next agent', async ({
  world,
}) => {
  await world.install('codex');
  world.configure({ backend: { agent: 'codex', grantPermission: 'yes' } });
  const { ask } = await world.connect();
  const remembersToolResult = async () => {
    expect((await ask('Still there?')).notice).toBeUndefined();
    expect(world.lastRequest).toContain('forty-two');
  };
  await ask(world.script(bash('echo forty-tw""o'), { text: 'Done.' }));
  const refusal = invalidRequest('Temporary gateway problem');
  expect(await ask(world.script(failTimes(1, refusal, { text: 'Back.' })))).toMatchObject({ response: 'Back.' });
  await remembersToolResult();

  const refusedThenLimited = ({ body }) => (body.includes('forty-two') ? refusal : LIMITED);
  expect((await ask(world.script(refusedThenLimited))).error.code).toBe('agent_limit');
  await remembersToolResult();

  const small = await ask(world.script(failTimes(1, promptTooLong(), { text: 'In a new one.' })), {
    model: 'a-small-model',
  });
  expect(small.status).toBe('failed');

  await ask(`Rename pelican to heron. ${world.script(overloaded())}`);
  await ask('Try that again.', { agent: 'claude' });
  expect(world.prompts.at(-1)).toContain('Rename pelican to heron.');
});
