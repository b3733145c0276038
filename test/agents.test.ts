import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect } from 'vitest';
import { LIMITED, REFUSED } from './support/contract.ts';
import { QUICK, test, testWith } from './support/test.ts';
import { bash, FAKE, gate, ROOT, replyIn, send } from './support/world.ts';

const MINE = { command: [process.execPath, join(ROOT, 'test/support/acp-agent.js')], env: { GREETING: 'mine:' } };
const agents = { fake: FAKE, mine: MINE, gone: { protocol: 'codex', command: ['no-such-program'] } };

const isClaude = (request) => 'x-api-key' in request.headers;
const tried = ({ attempts }) => attempts.map(({ agent, status, error }) => `${agent} ${error?.code ?? status}`);

describe('an agent that Iris does not know', () => {
  test('works from the config alone, and is told what it cannot resume', async ({ world }) => {
    world.configure({
      agents,
      backend: { agent: 'mine', approvalPolicy: { autoApprove: ['Bash(npm test*)'] }, requestTimeout: 100 },
    });
    const { ask, call, result } = await world.connect();
    expect((await ask('the word is otter')).response).toMatch(/^mine: <iris>.*"web".*the word is otter$/s);
    expect((await ask('again')).response).toBe('mine: again');
    expect((await ask('run npm test')).response).toBe('allow_once!');
    expect(await result(await ask('run npm test; rm -rf x'))).toMatchObject({
      response: 'reject_once!',
      denied: [{ tool: 'Bash' }],
    });

    await call('team_sleep', { team: 'backend' });
    expect((await ask('and now?')).response).toMatch(/Earlier in this conversation.*otter.*and now\?$/s);
    expect((await ask('once more')).response).toBe('mine: once more');
    expect(await call('list_sessions', { team: 'backend' })).toMatchObject({
      sessions: [{ from: 'web' }],
      notice: expect.any(String),
    });
    expect((await call('session_fork', { toTeam: 'backend' })).error.code).toBe('not_found');
  });

  test('is refused whatever it cannot be held to', async ({ world }) => {
    const { ask } = await world.connect();
    const refusals = [
      [{ grantPermission: 'no' }, 'reading only'],
      [{ disallowedTools: ['Bash'] }, "this team's rules"],
      [{ maxBudgetUsd: 1 }, 'a budget'],
      [{ permissionMode: 'plan' }, 'permissionMode: plan'],
      [{ model: 'big' }, 'the model big'],
    ];
    for (const [settings, what] of refusals) {
      world.configure({ agents, backend: { agent: 'mine', ...settings } });
      expect((await ask('hello')).error).toMatchObject({
        code: 'config_invalid',
        message: expect.stringContaining(what),
      });
    }
  });
});

test('droid gets through its handshake, and says how to log in', async ({ world }) => {
  await world.install('droid');
  world.configure({ backend: { agent: 'droid', sessionInitTimeout: '80s' } });
  const { error } = await (await world.connect()).ask('hello');
  expect(error).toMatchObject({ code: 'agent_auth', hint: expect.stringContaining('iris auth droid login') });
});

describe('fallback', () => {
  test('hands over with the conversation and what was done, and hands back', async ({ world }) => {
    await world.install('codex');
    world.configure({
      agents,
      backend: { grantPermission: 'yes', model: 'claude-haiku-4-5', fallback: ['gone', 'codex'] },
    });
    const { ask } = await world.connect();
    const first = await ask(world.script({ text: 'the word is lynx' }));
    expect(first.attempts).toBeUndefined();

    const step = (request) => (isClaude(request) ? bash('echo once >> log') : { text: 'finished by the second' });
    const second = await ask(world.script(step, REFUSED));
    expect(second).toMatchObject({ response: 'finished by the second', agent: 'codex', sessionId: first.sessionId });
    expect(tried(second)).toEqual(['claude agent_auth', 'gone agent_missing', 'codex completed']);
    expect(second.costUsd).toBeUndefined();
    expect(world.lastRequest).toMatch(/the word is lynx.*Bash: echo once >> log \(done\)/);
    expect(world.model.requests.at(-1).model).toBe('gpt-6.3-astra');
    expect(readFileSync(join(world.backend, 'log'), 'utf8')).toBe('once\n');

    const third = await ask(world.script({ text: 'back' }));
    expect(third).toMatchObject({ response: 'back', agent: 'claude' });
    expect(JSON.stringify(world.model.requests.at(-1).messages.slice(-2))).toMatch(
      /codex answered:\\n> finished by the second/,
    );
    await ask('no more digests');
    expect(world.lastRequest.match(/Earlier in this conversation/g)).toHaveLength(1);
  });

  test('follows a limit or a crash, but never a timeout, a cancel or another failure', async ({ world }) => {
    const team = { fallback: ['mine'], responseTimeout: 1500 };
    world.configure({ agents, backend: { fallback: ['mine'], env: { CLAUDE_CODE_MAX_RETRIES: '1' } }, fake: team });
    const { ask, fake, post, call } = await world.connect();
    expect(tried(await ask(world.script(LIMITED)))).toEqual(['claude agent_limit', 'mine completed']);

    const crashed = await fake([{ say: 'half of it' }, { exit: 3 }]);
    expect(tried(crashed)).toEqual(['fake agent_crashed', 'mine completed']);
    expect(crashed.response).toMatch(/Already done.*> half of it/s);

    const alone = (steps, args) => fake(steps, { session: 'new', ...args });
    const held = gate();
    const posted = await post(world.script(held.step));
    await held.reached;
    const ends = [
      [await call('job_cancel', posted), 'cancelled'],
      [await alone([{ wait: 60_000 }]), 'response_timeout'],
      [await alone([{ result: { is_error: true, result: 'broken' } }]), 'agent_error'],
      [await alone([{ exit: 3 }], { fallback: [] }), 'agent_crashed'],
    ];
    for (const [reply, end] of ends) {
      expect([reply.error?.code ?? reply.status, reply.attempts]).toEqual([end, undefined]);
    }
  });

  test(
    'keeps the fallback warm while the first is missing, and passes over one that cannot be read-only',
    QUICK,
    async ({ world }) => {
      world.configure({ agents, backend: { agent: 'gone', fallback: ['mine', 'claude'], grantPermission: 'no' } });
      const { ask } = await world.connect();
      expect(tried(await ask('one'))).toEqual(['gone agent_missing', 'mine config_invalid', 'claude completed']);
      const [{ pid }] = (await world.status()).processes;
      const { stdout, stderr } = await world.iris(['ask', 'backend', 'two']);
      expect([stdout, stderr]).toEqual(['echo: two\n', expect.stringContaining('gone was passed over')]);
      expect((await world.status()).processes).toMatchObject([{ pid, agent: 'claude' }]);
      const failed = await ask('three', { fallback: ['mine'] });
      expect([failed.isError, tried(failed)]).toEqual([true, ['gone agent_missing', 'mine config_invalid']]);
    },
  );

  test("an agent can be named for one job, and by a delegated caller only among the team's own", async ({ world }) => {
    world.configure({ agents });
    const { ask } = await world.connect();
    expect(await ask('hello', { agent: 'mine' })).toMatchObject({ agent: 'mine', status: 'completed' });
    expect((await world.json(['ask', 'backend', 'hi', '--agent', 'gone', '--fallback', 'gone,mine'])).agent).toBe(
      'mine',
    );
    expect((await ask('hello', { fallback: ['codx'] })).error).toMatchObject({
      code: 'agent_missing',
      hint: expect.stringContaining('codex'),
    });
    const { response } = await ask(world.script(send('web', 'hello', { agent: 'mine' })), { session: 'new' });
    expect(replyIn(response).error.code).toBe('forbidden');
  });
});

describe('a copy for a person', () => {
  test("is opened by the user's script, and the command is given in any case", async ({ world }) => {
    const path = world.project("it's $(here)");
    world.configure({ backend: { path } });
    const { ask, call } = await world.connect();
    expect((await call('session_fork', { toTeam: 'backend' })).error.code).toBe('not_found');
    const { sessionId } = await ask('hello');
    const command = `${join(world.root, 'bin/claude')} --resume ${sessionId} --fork-session`;
    const script = world.write(join(world.irisHome, 'spawn.sh'), `#!/bin/sh\nprintf '%s\\n' "$@" > "$HOME/opened"\n`);
    expect(await call('session_fork', { toTeam: 'backend' })).toMatchObject({
      command,
      notice: expect.stringContaining('executable'),
    });
    chmodSync(script, 0o755);
    expect(await world.json(['fork', 'backend'])).toMatchObject({ command, openedBy: 'spawn.sh' });
    expect(readFileSync(join(world.home, 'opened'), 'utf8')).toBe(`${path}\n${command}\n`);
    expect((await world.iris(['sessions', 'backend'])).stdout).toMatch(
      new RegExp(`${sessionId} +claude +web .* hello`),
    );
  });

  testWith('tmux', 'is opened in tmux when that runs', async ({ world }) => {
    world.env.TMUX_TMPDIR = world.env.TMPDIR;
    const { ask, call } = await world.connect();
    await ask('hello');
    expect((await call('session_fork', { toTeam: 'backend' })).next).toContain('--fork-session');
    await world.run(['tmux', 'new-session', '-d', 'sleep 600']);
    try {
      expect((await call('session_fork', { toTeam: 'backend' })).openedBy).toBe('tmux');
      const panes = await world.run(['tmux', 'list-panes', '-a', '-F', '#{pane_start_command}']);
      expect(panes.stdout).toContain('--fork-session');
    } finally {
      await world.run(['tmux', 'kill-server']);
    }
  });
});

test('`iris doctor` checks each agent with no model call, and `iris test` with one', async ({ world }) => {
  await world.install('codex');
  world.configure({ agents, backend: { agent: 'codex', fallback: ['mine', 'gone'] }, fake: { agent: 'claude' } });
  const { checks } = await world.json(['doctor']);
  expect(checks).toEqual(
    expect.arrayContaining([
      { name: 'agent codex', level: 'ok', message: expect.stringMatching(/^Codex \d/) },
      expect.objectContaining({ name: 'agent mine', level: 'warn' }),
      expect.objectContaining({ name: 'team backend, fallback gone', level: 'warn' }),
    ]),
  );
  expect(world.model.requests).toEqual([]);
  const { code, stdout } = await world.iris(['test', 'backend']);
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/^ok +backend \(codex\).*\nok +backend \(mine\).*\nfail +backend \(gone\)/),
  ]);
  expect(world.model.requests).toHaveLength(1);
  expect(world.agentProcesses()).toEqual([]);
});
