// The chat, and health alerts.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { inTerminal } from './support/terminal.ts';
import { QUICK, test, testWith } from './support/test.ts';
import { bash, irisTool, ROOT, replyIn, send } from './support/world.ts';

const chat = (world, ...steps) => world.json(['chat', world.script(...steps)]);
const toolsOffered = (world) => world.model.requests.at(-1).tools.map(({ name }) => name);
const alertsOf = async (web) =>
  ((await web.call('team_status')).alerts ?? []).map(({ kind, team }) => `${kind} ${team}`);

test("the supervisor has Iris's tools and its named servers, no shell or files, and changes things only when allowed", async ({
  world,
}) => {
  const server = { command: process.execPath, args: [join(ROOT, 'test/support/project-server.js')] };
  world.write(join(world.home, '.claude.json'), { mcpServers: { named: server, other: server } });
  world.write(join(world.home, '.claude/settings.json'), {
    permissions: { allow: ['Bash', 'mcp__other', 'mcp__named'] },
  });
  const agent = { mcpServers: ['named'], systemPrompts: { userChat: 'Speak as a butler.' } };
  world.configure({ settings: { agent }, fake: { grantPermission: 'forward' } });
  const web = await world.connect();
  const failed = await web.fake([{ exit: 3 }]);
  expect(world.prompts).toEqual([]);

  expect(replyIn((await chat(world, irisTool('list_jobs', { status: 'failed' }))).response).jobs).toMatchObject([
    { jobId: failed.jobId },
  ]);
  expect(JSON.stringify(world.model.requests[0].system)).toContain('Speak as a butler.');
  const offered = toolsOffered(world).filter((name) => name !== 'DeferredToolPlaceholder');
  expect(offered.filter((name) => !name.startsWith('mcp__') || /respond|approve|settle|revert/.test(name))).toEqual([]);
  expect((await chat(world, irisTool('job_result', { jobId: failed.jobId }))).response).toContain('agent_crashed');
  const [named, other] = ['named', 'other'].map((name) => ({
    call: { tool: offered.find((tool) => tool.startsWith(`mcp__${name}__`)), input: {} },
  }));
  expect((await chat(world, other)).denied).toHaveLength(1);

  const decide = async (step, decision) => {
    const { jobId, request } = await chat(world, step);
    await world.decide(request, decision);
    return world.json(['job', jobId, '--wait']);
  };
  expect((await decide(named, 'allow')).denied).toBeUndefined();
  expect((await decide(irisTool('team_remove', { team: 'backend' }), 'deny')).response).toContain('forbidden');
  expect((await web.call('list_teams')).teams).toHaveLength(3);
  // What a team would forward to its caller goes to a person.
  await decide(send('fake', JSON.stringify([{ ask: { command: 'rm -r x' } }]), { timeout: -1 }), 'allow');
  const { requestId, audience } = await world.request();
  const worker = await world.connect({ http: world.agentCredentials() });
  expect([audience, (await worker.call('respond', { requestId, decision: 'allow' })).error.message]).toEqual([
    'person',
    expect.stringContaining('cannot use respond'),
  ]);
  expect((await web.ask('hello', { toTeam: 'iris:supervisor' })).error.code).toBe('unknown_team');

  await world.iris(['stop']);
  await chat(world, { text: 'ok' });
  expect([
    world.lastRequest.includes('agent_crashed'),
    (await world.json(['chat', '--history'])).exchanges.length,
  ]).toEqual([true, 7]);
  world.configure({ settings: { agent: { enabled: false } } });
  expect((await chat(world)).error.hint).toContain('settings.agent.enabled');
});

for (const agent of ['codex', 'gemini']) {
  test(`on ${agent} the supervisor calls Iris's tools, and cannot read a file`, async ({ world }) => {
    await world.install(agent);
    world.write(join(world.home, '.codex/rules/default.rules'), 'prefix_rule(pattern = ["cat"], decision = "allow")');
    world.configure({ settings: { agent: { backend: agent } } });
    const secret = world.write(join(world.irisHome, 'supervisor/notes.txt'), 'swordfish');
    expect((await chat(world, irisTool('team_status'))).response).toContain('asleep');
    expect((await chat(world, bash(`cat ${secret}`))).status).toBe('completed');
    expect(world.lastRequest).not.toContain('swordfish');
  });
}

testWith('tmux', 'at a terminal the chat goes on, and asks for its approvals there', async ({ world }) => {
  const terminal = await inTerminal(world, ['chat']);
  await terminal.shows('you ›');
  await terminal.type(world.script(irisTool('team_wake', { team: 'fake' })), 'Enter');
  await terminal.shows('Allow it?');
  await terminal.type('Down', 'Enter');
  await expect.poll(terminal.screen).toMatch(/"state":"awake".*you ›/s);
  await terminal.type('thanks', 'Enter');
  await expect.poll(terminal.screen).toMatch(/echo: thanks.*you ›/s);
  await terminal.type('C-d');
  await terminal.shows('exit 0');
  await terminal.close();
});

test('a crash loop, a stuck queue, a login and a host each raise one alert with a remedy, until they recover', async ({
  world,
}) => {
  const far = (remote) => ({ far: { remote, path: world.backend, agent: 'fake' } });
  const prefix = world.write(join(world.bin, 'box'), '#!/bin/sh\n[ -e "$HOME/up" ] && exec "$@"; exit 1');
  await world.run(['chmod', '+x', prefix]);
  const settings = { healthCheckInterval: 100 };
  const hooks = [{ event: 'HealthAlert', command: ['sh', '-c', 'cat > "$HOME/alert"'] }];
  world.configure({ settings, hooks, teams: far(`${prefix} env`), fake: { responseTimeout: 1500 } });
  const web = await world.connect();
  for (const expected of [[], [], ['crash_loop fake'], ['crash_loop fake']]) {
    await web.fake([{ exit: 3 }]);
    expect(await alertsOf(web)).toEqual(expected);
  }
  expect((await world.iris(['status'])).stdout).toMatch(
    /Alert: fake's agent, fake, has crashed 3 times.*\n.*iris test fake/,
  );
  await expect.poll(() => readFileSync(join(world.home, 'alert'), 'utf8')).toMatch(/HealthAlert.*crash_loop/s);
  expect((await web.call('list_teams')).teams[2].health).toContain('crashed');
  await web.ask('fine', { toTeam: 'fake' });

  const blocker = await web.fake([{ ask: { command: 'true' } }], { timeout: -1 });
  const behind = await web.post('next', { toTeam: 'fake' });
  await expect.poll(() => alertsOf(web)).toEqual(['stuck_queue fake']);
  await web.call('job_cancel', blocker);
  await web.result(behind);

  const refusal = { result: { is_error: true, api_error_status: 401, result: 'Invalid API key' } };
  for (const _ of [1, 2]) await Promise.all([web.fake([refusal]), web.ask('hi', { toTeam: 'far' })]);
  expect((await alertsOf(web)).sort()).toEqual(['expired_login fake', 'unreachable_host far']);
  world.write(join(world.home, 'up'), '');
  await Promise.all(['fake', 'far'].map((toTeam) => web.ask('fine', { toTeam })));
  const logged = (await web.call('get_logs', { limit: 1000 })).logs.filter(({ msg }) => msg === 'alert raised');
  expect([await alertsOf(web), logged.length, world.prompts]).toEqual([[], 4, []]);

  world.configure({ settings: { agent: { features: { healthMonitoring: false } } } });
  expect([(await web.fake([refusal])).error.code, await alertsOf(web)]).toEqual(['agent_auth', []]);
});

test('a hook gets the event that causes an alert or clears it before the alert', QUICK, async ({ world }) => {
  const command = ['sh', '-c', 'cat >> "$HOME/events"'];
  const names = ['JobFailed', 'HealthAlert', 'JobCompleted', 'HealthRecovered'];
  world.configure({ hooks: names.map((event) => ({ event, command })) });
  const { fake, ask } = await world.connect();
  await fake([{ result: { is_error: true, api_error_status: 401, result: 'Invalid API key' } }]);
  await ask('fine', { toTeam: 'fake' });
  const received = () => readFileSync(join(world.home, 'events'), 'utf8').trim().split('\n');
  await expect.poll(() => received().map((line) => JSON.parse(line).event)).toEqual(names);
});
