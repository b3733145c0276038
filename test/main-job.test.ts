import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { currentTurn } from '../src/cli/demo/model.ts';
import { test } from './support/test.ts';
import { bash, ROOT, replyIn, send } from './support/world.ts';

test("a real Claude Code asks another, which uses its project's instructions and servers, and remembers", async ({
  world,
}) => {
  const orders = { command: process.execPath, args: [join(ROOT, 'test/support/project-server.js')] };
  world.project('backend', { 'CLAUDE.md': 'The password is pelican.', '.mcp.json': { mcpServers: { orders } } });
  world.configure({ backend: { grantPermission: 'yes' } });
  expect((await world.iris(['install', 'claude'])).code).toBe(0);

  const question = `first question ${world.script({ call: { tool: 'mcp__orders__count', input: {} } })}`;
  const first = replyIn((await world.claude(world.script(send('backend', question)))).result);
  expect(first).toMatchObject({ status: 'completed', from: 'web', to: 'backend', agent: 'claude' });
  expect(first.response).toContain(`42 orders in ${world.backend}`);
  const [warm] = (await world.status()).processes;

  const second = replyIn((await world.claude(world.script(send('backend', 'second question')))).result);
  expect(second).toMatchObject({ response: 'echo: second question', sessionId: first.sessionId });
  expect((await world.status()).processes).toMatchObject([
    { pid: warm.pid, state: 'idle', team: 'backend', from: 'web' },
  ]);
  const seen = JSON.stringify(
    world.model.requests.find((request) => currentTurn(request).prompt === 'second question'),
  );
  for (const text of ['pelican', 'first question', '42 orders']) expect(seen).toContain(text);
});

test('a real Claude Code asks over HTTP', async ({ world }) => {
  await world.iris(['teams']);
  await world.iris(['install', 'claude', '--transport', 'http']);
  const reply = replyIn((await world.claude(world.script(send('backend', 'hello')))).result);
  expect(reply).toMatchObject({ from: 'user', response: 'echo: hello' });
});

test("an agent that the hub started does not load the user's own `iris mcp`", async ({ world }) => {
  await world.iris(['install', 'claude']);
  const web = await world.connect();
  await web.ask('hello');
  expect(world.agentProcesses().filter(({ command }) => command.includes('iris.js mcp'))).toEqual([]);
});

test('workers inherit none of the session variables of the agent that started the hub', async ({ world }) => {
  const { session_id: caller } = await world.claude(world.script(bash(`${world.command.join(' ')} wake backend`)), {
    args: ['--allowedTools', 'Bash'],
  });
  const { hub, processes } = await world.status();
  const environmentOf = (pid) => world.processes().find((process) => process.pid === pid).environment;
  expect(environmentOf(hub.pid)).toContain(caller);
  const inherited = environmentOf(processes[0].pid);
  expect(inherited).not.toContain(caller);
  expect(inherited.match(/\b(CLAUDE\w*|AI_AGENT)(?==)/g).sort()).toEqual([
    'CLAUDE_BASH_MAINTAIN_PROJECT_WORKING_DIR',
    'CLAUDE_CODE_DISABLE_BACKGROUND_TASKS',
    'CLAUDE_CODE_DISABLE_CRON',
    'CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC',
    'CLAUDE_CODE_MCP_STARTUP_WAIT_MS',
  ]);
});

test('waking makes no model call, and an answer makes exactly one', async ({ world }) => {
  const web = await world.connect();
  expect(await web.call('team_wake', { team: 'backend' })).toMatchObject({ teams: [{ state: 'awake' }] });
  expect(world.model.requests).toHaveLength(0);
  await web.ask('one');
  await web.ask('two', { model: 'claude-unheard-of' });
  await web.ask('three', { session: 'new' });
  await world.iris(['stop']);
  expect(world.model.requests).toHaveLength(3);
});

test("the demo's answer comes from the backend's file, and it leaves nothing behind", async ({ world }) => {
  const { code, stdout } = await world.iris(['demo'], {
    env: { ANTHROPIC_BASE_URL: undefined, ANTHROPIC_API_KEY: undefined },
  });
  expect(code).toBe(0);
  for (const text of [
    'Only the model is scripted',
    'Read: docs/api.md',
    'as in /v2/orders',
    '30 June 2027',
    'same warm process',
  ]) {
    expect(stdout).toContain(text);
  }
  expect(readdirSync(world.env.TMPDIR)).toEqual([]);
  expect(readdirSync(world.irisHome)).toEqual(['config.yaml']);
});

test("`demo --live` uses the user's own login and model", async ({ world }) => {
  const { code, stdout, stderr } = await world.iris(['demo', '--live']);
  // This user's model only echoes, and the demo says so rather than pretend.
  expect(world.model.requests).toHaveLength(1);
  expect([code, stdout, stderr]).toEqual([
    1,
    expect.stringContaining('your login'),
    expect.stringContaining('web did not ask backend'),
  ]);
});
