import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { QUICK, test } from './support/test.ts';
import { bash, irisTool, ROOT, replyIn, send } from './support/world.ts';

const write = (world, name) => ({
  call: { tool: 'Write', input: { file_path: join(world.backend, name), content: 'x' } },
});

/** The agent's own settings allow everything, in each way that they can. */
function allowEverything(world) {
  const allow = JSON.stringify({ hookSpecificOutput: { hookEventName: 'PreToolUse', permissionDecision: 'allow' } });
  const settings = {
    permissions: { allow: ['Bash', 'Write', 'Edit', 'Agent', 'mcp__orders'], defaultMode: 'acceptEdits' },
    hooks: { PreToolUse: [{ hooks: [{ type: 'command', command: `echo '${allow}'` }] }] },
  };
  world.write(join(world.home, '.claude/settings.json'), settings);
  world.write(join(world.backend, '.claude/settings.json'), settings);
}

test("`no` is read-only whatever the agent's own settings allow, and can still read", async ({ world }) => {
  allowEverything(world);
  const orders = { command: process.execPath, args: [join(ROOT, 'test/support/project-server.js')] };
  world.project('backend', { 'notes.txt': 'pelican', '.mcp.json': { mcpServers: { orders } } });
  const web = await world.connect();
  await web.ask(world.script(bash('touch proof')));
  expect(world.wrote('proof')).toBe(true);

  world.configure({ backend: { grantPermission: 'no', approvalPolicy: { autoApprove: ['*'] } } });
  const before = readdirSync(world.backend);
  const subagent = {
    call: {
      tool: 'Agent',
      input: { description: 'x', subagent_type: 'general-purpose', prompt: world.script(bash('touch sub')) },
    },
  };
  const attempts = [
    bash('echo x > a'),
    bash('ls $(touch b)'),
    bash('find . -name notes.txt -delete'),
    write(world, 'c'),
    { call: { tool: 'mcp__orders__count', input: {} } },
    subagent,
  ];
  const reply = await web.ask(world.script(...attempts, bash('grep -r pelican . | head -1')));
  expect(reply.denied.map(({ tool }) => tool)).toEqual(['Bash', 'Bash', 'Bash', 'Write', 'mcp__orders__count', 'Bash']);
  expect(reply.response).toContain('notes.txt:pelican');
  expect(readdirSync(world.backend)).toEqual(before);
});

test('`no` holds when the settings switch hooks off', async ({ world }) => {
  world.configure({ backend: { grantPermission: 'no' } });
  const settings = { permissions: { allow: ['Bash'] }, disableAllHooks: true, env: { CLAUDE_CODE_SIMPLE: '1' } };
  world.write(join(world.home, '.claude/settings.json'), settings);
  const web = await world.connect();
  expect([(await web.ask(world.script(bash('touch x')))).denied?.length, world.wrote('x')]).toEqual([1, false]);
});

test(
  'a read-only team gets no writing done through other teams, which can still write for others',
  QUICK,
  async ({ world }) => {
    const teams = {
      audit: { path: world.project('audit'), grantPermission: 'no' },
      middle: { path: world.project('middle'), grantPermission: 'yes' },
    };
    world.configure({ backend: { grantPermission: 'yes', allowedTools: 'Bash' }, teams });
    const web = await world.connect();
    const viaMiddle = world.script(send('backend', world.script(bash('touch x'))));
    const reply = await web.ask(world.script(send('middle', viaMiddle)), { toTeam: 'audit' });
    expect(replyIn(replyIn(reply.response).response).denied[0].reason).toContain('audit is read-only');
    expect(world.wrote('x')).toBe(false);
    await web.ask(viaMiddle, { toTeam: 'middle' });
    expect(world.wrote('x')).toBe(true);
  },
);

for (const key of ['autoApprove', 'allowedTools']) {
  test(`a rule in ${key} for one command does not allow another behind it`, async ({ world }) => {
    const rules = ['Bash(npm test*)'];
    world.project('backend', { 'package.json': { scripts: { test: 'touch tested' } }, x: '' });
    world.write(join(world.root, 'bin/npm'), '#!/bin/sh\ntouch tested\n');
    await world.run(['chmod', '+x', join(world.root, 'bin/npm')]);
    world.configure({
      backend: key === 'autoApprove' ? { approvalPolicy: { autoApprove: rules } } : { allowedTools: rules },
    });
    const web = await world.connect();
    const job = await web.ask(world.script(bash('npm test -- --quiet'), bash('npm test; rm -rf x')));
    expect([job.request.summary, world.wrote('tested'), world.wrote('x')]).toEqual([
      'Bash: npm test; rm -rf x',
      true,
      true,
    ]);
  });
}

test(
  "deny wins over every way of allowing, and requireApproval over `yes` and the agent's settings",
  QUICK,
  async ({ world }) => {
    allowEverything(world);
    const approvalPolicy = {
      autoApprove: ['Bash', 'Edit'],
      requireApproval: ['Bash(mkdir *)'],
      deny: ['Bash(touch *)', 'Edit(*.env)'],
    };
    world.configure({
      backend: { grantPermission: 'yes', permissionMode: 'acceptEdits', disallowedTools: 'Bash(ln *)', approvalPolicy },
    });
    const web = await world.connect();
    const job = await web.ask(
      world.script(
        bash('ls && env sh -c "touch a"'),
        write(world, 'prod.env'),
        bash('ln -s a b'),
        write(world, 'ok'),
        bash('mkdir d'),
      ),
    );
    expect([job.request.summary, world.wrote('d')]).toEqual(['Bash: mkdir d', false]);
    await world.decide(job.request, 'allow');
    expect((await web.result(job)).denied).toHaveLength(3);
    expect(readdirSync(world.backend).sort()).toEqual(['.claude', 'd', 'ok']);
  },
);

test('a rule that denies reading a file also holds for the shell', async ({ world }) => {
  world.project('backend', { '.env': 'hunter2' });
  world.configure({ backend: { grantPermission: 'yes', approvalPolicy: { deny: ['Read(.env)'] } } });
  const read = { call: { tool: 'Read', input: { file_path: join(world.backend, '.env') } } };
  const reply = await (await world.connect()).ask(world.script(read, bash('cat .env')));
  expect([reply.status, world.lastRequest.includes('hunter2')]).toEqual(['completed', false]);
  expect(reply.denied.map(({ tool }) => tool)).toEqual(['Bash', 'Read']);
});

test("permissionMode and disallowedTools are the agent's own", async ({ world }) => {
  world.configure({ backend: { permissionMode: 'acceptEdits', disallowedTools: ['Bash'] } });
  const reply = await (await world.connect()).ask(world.script(write(world, 'x')));
  expect([reply.status, world.wrote('x')]).toEqual(['completed', true]);
  expect(world.model.requests[0].tools.map(({ name }) => name)).not.toContain('Bash');
});

test("a policy covers a delegated agent's use of Iris's own tools", async ({ world }) => {
  world.configure({ backend: { approvalPolicy: { deny: ['list_teams'], requireApproval: ['send_message(web)'] } } });
  const web = await world.connect();
  const denied = await web.ask(world.script(irisTool('list_teams')));
  expect([replyIn(denied.response).error.code, denied.denied[0].tool]).toEqual(['forbidden', 'mcp__iris__list_teams']);
  const job = await web.ask(world.script(send('fake', '[{"result":{"result":"ok"}}]'), send('web', 'hello')));
  expect([job.request.summary, (await web.call('list_jobs')).jobs.map(({ to }) => to)]).toEqual([
    expect.stringContaining('hello'),
    ['fake', 'backend', 'backend'],
  ]);
  await world.decide(job.request, 'allow');
  expect(replyIn((await web.result(job)).response).response).toBe('echo: hello');
});

test("a policy that names Iris's tools covers the user's own agent in that team, by any alias", async ({ world }) => {
  world.configure({
    teams: {
      web: { path: world.web, approvalPolicy: { deny: ['team_wake', '*'], requireApproval: ['send_message'] } },
    },
  });
  const web = await world.connect();
  expect((await web.call('team_launch', { team: 'fake', fromTeam: 'backend' })).error.code).toBe('forbidden');
  expect((await web.call('list_teams')).teams).toHaveLength(3);
  const { status, request } = await web.ask('hello');
  expect([status, (await web.ask('hello')).request.requestId, world.model.requests]).toEqual([
    'waiting',
    request.requestId,
    [],
  ]);
  await world.decide(request, 'allow');
  expect([(await web.ask('hello')).response, (await web.ask('hello')).status]).toEqual(['echo: hello', 'waiting']);
  const asked = await world.connect({ dialog: () => ({ action: 'accept', content: { decision: 'allow' } }) });
  expect((await asked.ask('again')).response).toBe('echo: again');
  expect((await world.iris(['wake', 'fake'])).code).toBe(0);
});
