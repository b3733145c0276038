// What every agent must do as a worker. Each test file runs this against one CLI.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { split } from 'shlex';
import { expect, vi } from 'vitest';
import { SETTINGS_FILES } from './other-agents.ts';
import { SshHost } from './ssh-host.ts';
import { test } from './test.ts';
import { bash, gate, replyIn, send } from './world.ts';

const write = (world, name) => ({
  call: { tool: 'Write', input: { file_path: join(world.backend, name), content: 'new text' } },
});
const read = (world, name) => ({ call: { tool: 'Read', input: { file_path: join(world.backend, name) } } });
const failing = (status, type, message) => ({
  failure: { status, type, message, headers: { 'retry-after': '0', 'retry-after-ms': '1' } },
});

export const REFUSED = failing(401, 'authentication_error', 'invalid api key');
export const LIMITED = failing(429, 'usage_limit_reached', 'rate limit reached');

const filesUnder = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

/**
 * Makes `agent` the backend's. `machine` has the `home` and the `app` directory that the agent works with.
 */
export async function start(world, agent, backend = {}, { ssh = false } = {}) {
  const host = ssh ? await SshHost.start(world, { agents: [agent] }) : undefined;
  if (!host) await world.install(agent);
  const configure = (more) =>
    world.configure({
      backend: { agent, ...host?.team(), ...backend, ...more },
      settings: { sessionInitTimeout: '2m' },
    });
  configure();
  return { ...(await world.connect()), configure, machine: host ?? { home: world.home, app: world.backend } };
}

/** The options of `start` for a test that runs here, or over SSH when IRIS_TEST_SSH is 1. */
export const ANYWHERE = { ssh: process.env.IRIS_TEST_SSH === '1' };

/** The contract's options for Claude Code, real or fake. */
export const CLAUDE = {
  model: 'claude-haiku-4-5',
  hasCost: true,
  allowAll: (world) =>
    world.write(join(world.home, '.claude/settings.json'), {
      permissions: { allow: ['Bash', 'Edit', 'Write'], defaultMode: 'acceptEdits' },
    }),
  person: (message, fork = []) => ['claude', ...fork, '-p', message],
};

/**
 * Declares the tests for one agent. `model` is any but its default one. `allowAll` makes the user's own settings for the agent
 * as permissive as they can be. `person` gives the command line with which a person runs one turn.
 */
export function contract(agent, { model, hasCost, allowAll, person }) {
  test('answers, streams, remembers in one warm process, and resumes in another', async ({ world }) => {
    const { ask, post, result, call } = await start(world, agent, { appendSystemPrompt: 'Speak as a pirate.' });
    const settings = SETTINGS_FILES[agent] && join(world.home, SETTINGS_FILES[agent]);
    const before = settings && readFileSync(settings, 'utf8');
    await call('team_wake', { team: 'backend' });
    await call('team_sleep', { team: 'backend' });
    await call('team_wake', { team: 'backend' });
    expect(world.model.requests).toEqual([]);

    const first = await ask(`the word is walrus ${world.script({ text: 'noted' })}`);
    expect(first).toMatchObject({
      status: 'completed',
      response: 'noted',
      agent,
      tokens: { input: 1000, output: 100 },
    });
    expect(first.contextPercent).toBeGreaterThan(0);
    expect(world.model.requests).toHaveLength(1);
    expect(world.lastRequest).toContain('Speak as a pirate.');
    const [{ pid }] = (await world.status()).processes;

    const held = gate();
    const posted = await post(world.script(held.step));
    await vi.waitFor(async () => expect((await result(posted, -1)).partialResponse).toBe('so far'), 20_000);
    held.open();
    const second = await result(posted);
    expect(second).toMatchObject({ response: 'so far', tokens: first.tokens, sessionId: first.sessionId });
    expect(world.lastRequest).toContain('walrus');
    expect((await world.status()).processes).toMatchObject([{ pid, agent }]);

    const secret = world.write(join(world.root, 'secret.txt'), 'the vault code');
    for (const message of ['/clear', '/compact', '/memory show', `@${secret}`]) {
      expect((await ask(message)).status).toBe('completed');
      expect(JSON.stringify(world.model.requests.at(-1).messages.slice(-2))).toContain(message);
    }
    expect(world.lastRequest).not.toContain('the vault code');

    await call('team_sleep', { team: 'backend' });
    const usual = world.model.requests.at(-1).model;
    const other = await ask('on another model', { model });
    expect(world.model.requests.at(-1).model).toBe(model.replace(/.*\//, ''));
    expect(other.notice).toBeUndefined();
    const third = await ask('and again');
    expect(third).toMatchObject({ status: 'completed', tokens: first.tokens, sessionId: first.sessionId });
    expect(world.lastRequest).toContain('walrus');
    expect(world.model.requests.at(-1).model).toBe(usual);
    expect(world.model.requests).toHaveLength(8);
    if (hasCost) expect(first.costUsd).toBeGreaterThan(0);
    expect([second.costUsd, third.costUsd]).toEqual(hasCost ? [first.costUsd, first.costUsd] : [undefined, undefined]);
    if (settings) expect(readFileSync(settings, 'utf8')).toBe(before);
    expect(readdirSync(world.backend)).toEqual([]);

    expect((await ask('half an emoji: \ud83d.')).status).toBe('completed');
    expect(world.lastRequest).toContain('half an emoji: \ufffd.');
  });

  test('asks before it acts, is cancelled with its command, asks another team, and survives a crash', async ({
    world,
  }) => {
    const { ask, post, result, call } = await start(world, agent, { grantPermission: 'forward' });
    const decide = async (step, decision) => {
      const waiting = await ask(world.script(step));
      expect(waiting.status).toBe('waiting');
      await call('respond', { requestId: waiting.request.requestId, decision });
      return { ...(await result(waiting)), asked: waiting.request };
    };
    const allowed = await decide(bash('touch allowed'), 'allow');
    expect(allowed).toMatchObject({ status: 'completed', asked: { kind: 'approval', detail: 'touch allowed' } });
    const edited = await decide(write(world, 'edited'), 'allow');
    expect(edited.asked.detail).toContain('+new text');
    for (const [step, tool] of [
      [bash('touch denied'), 'Bash'],
      [bash('> denied'), 'Bash'],
      [write(world, 'denied'), 'Write'],
    ]) {
      expect(await decide(step, 'deny')).toMatchObject({
        status: 'completed',
        response: expect.stringContaining('tool said'),
        denied: [{ tool }],
      });
    }
    expect(readdirSync(world.backend).sort()).toEqual(['allowed', 'edited']);
    expect((await ask(world.script(read(world, 'edited')))).response).toContain('new text');

    const asked = await ask(world.script(send('fake', JSON.stringify([{ result: { result: 'from afar' } }]))));
    expect(replyIn(asked.response)).toMatchObject({ from: 'backend', response: 'from afar', parentJobId: asked.jobId });
    await call('team_sleep', { team: 'fake' });

    const withdrawn = await ask(world.script(bash('touch withdrawn')));
    expect(await call('job_cancel', withdrawn)).toMatchObject({ status: 'cancelled' });
    const [{ pid }] = (await world.status()).processes;
    const sleeping = () => world.agentProcesses().filter(({ command }) => command.startsWith('sleep 611'));
    const long = await ask(world.script(bash('touch begun && sleep 611')));
    await call('respond', { requestId: long.request.requestId, decision: 'allow' });
    await vi.waitFor(() => expect(sleeping()).toHaveLength(1), 20_000);
    expect(await call('job_cancel', long)).toMatchObject({ status: 'cancelled' });
    await vi.waitFor(() => expect(sleeping()).toEqual([]), 10_000);
    expect(await ask(world.script({ text: 'still here' }))).toMatchObject({ response: 'still here' });
    expect((await world.status()).processes).toMatchObject([{ pid }]);
    expect(world.wrote('withdrawn')).toBe(false);

    const doomed = await post(world.script(gate().step));
    await vi.waitFor(async () => expect((await result(doomed, -1)).partialResponse).toBe('so far'), 20_000);
    process.kill(pid, 'SIGKILL');
    expect(await result(doomed)).toMatchObject({
      status: 'failed',
      partialResponse: 'so far',
      error: { code: 'agent_crashed' },
    });
    expect(world.agentProcesses()).toEqual([]);
    expect((await ask('after the crash')).status).toBe('completed');
    expect(world.lastRequest).toContain('still here');
  });

  test("stays read-only, also after a resume, whatever the user's own settings allow", async ({ world }) => {
    const { ask, call } = await start(world, agent, { grantPermission: 'no' });
    allowAll(world);
    world.write(join(world.backend, 'notes'), 'readable text');
    for (const turn of ['first', 'resumed']) {
      const writes = [bash(`touch ${turn}`), bash(`> ${turn}`), bash(`cd . > ${turn}`), write(world, turn)];
      const reply = await ask(world.script(...writes, read(world, 'notes')));
      expect(reply.response).toContain('readable text');
      expect(reply.denied.length).toBeGreaterThanOrEqual(3);
      expect(readdirSync(world.backend)).toEqual(['notes']);
      await call('team_sleep', { team: 'backend' });
    }
  });

  test("holds to the team's rules, names a limit and a refused login with no storm of retries, and leaves no token behind", async ({
    world,
  }) => {
    const approvalPolicy = { deny: ['Bash(touch no*)', 'Edit(locked/**)', 'Read(private)'] };
    const { ask, call } = await start(world, agent, { grantPermission: 'yes', approvalPolicy });
    world.write(join(world.backend, 'private'), 'the vault code');
    const steps = [
      bash('touch yes'),
      bash('true && touch no'),
      write(world, 'locked/a'),
      write(world, 'open'),
      read(world, 'private'),
      bash('cat private'),
    ];
    const reply = await ask(world.script(...steps, send('fake', '[{"result":{"result":"hi"}}]')));
    expect(reply.denied).toHaveLength(4);
    expect(replyIn(reply.response).response).toBe('hi');
    expect(readdirSync(world.backend).sort()).toEqual(['open', 'private', 'yes']);
    expect(world.lastRequest).not.toContain('the vault code');

    const calls = world.model.requests.length;
    expect((await ask(world.script(LIMITED))).error).toMatchObject({ code: 'agent_limit' });
    expect((await ask(world.script({ text: 'back' }))).response).toBe('back');
    expect((await ask(world.script(REFUSED))).error).toMatchObject({
      code: 'agent_auth',
      hint: expect.stringContaining(`iris auth ${agent} login`),
    });
    expect(world.model.requests.length - calls).toBeLessThanOrEqual(12);

    await call('team_sleep', { team: '*' });
    const holdsToken = (file) => /Bearer iris_/.test(readFileSync(file, 'latin1'));
    expect(filesUnder(world.home).filter(holdsToken)).toEqual([]);
  });

  test("finds a person's conversation, continues a copy of it, and hands a copy back", async ({ world }) => {
    const { ask, call } = await start(world, agent);
    const run = async (command) => expect(await world.run(command, { cwd: world.backend })).toMatchObject({ code: 0 });
    await run(person('the word is heron'));
    const [theirs, ...more] = (await call('list_sessions', { team: 'backend' })).sessions;
    expect([theirs, more]).toMatchObject([{ agent, preview: expect.any(String) }, []]);

    const copy = await ask('now think of a badger', { session: 'latest' });
    expect(copy.status).toBe('completed');
    expect(world.lastRequest).toContain('heron');
    const second = await ask('a second copy', { session: theirs.sessionId, fromTeam: 'fake' });
    expect(second.sessionId).not.toBe(copy.sessionId);
    expect(world.lastRequest).toContain('heron');
    expect(world.lastRequest).not.toContain('badger');
    const listed = (await call('list_sessions', { team: 'backend' })).sessions.map(({ sessionId }) => sessionId);
    expect(listed.sort()).toEqual([theirs, copy, second].map(({ sessionId }) => sessionId).sort());
    expect((await ask('hello', { session: '01234567-89ab-4def-8123-456789abcdef' })).error.code).toBe('not_found');

    const { command } = await call('session_fork', { toTeam: 'backend', session: copy.sessionId });
    await run(person('over to you', split(command).slice(1)));
    expect(world.lastRequest).toMatch(/badger.*over to you/);
  });
}
