// Mistakes in a config that still loads: restrictions that Iris would not read, times without a unit, agents' names.
import { join } from 'node:path';
import { expect } from 'vitest';
import { locatePaths } from '../src/base/paths.ts';
import { findRestrictionError } from '../src/config/ignored-restrictions.ts';
import { loadConfig } from '../src/config/load.ts';
import { builtInTeam, SUPERVISOR } from '../src/config/supervisor.ts';
import { buildTeamForDirectory } from '../src/config/teams.ts';
import { QUICK, test } from './support/test.ts';
import { bash, gate } from './support/world.ts';

/** The steps with which the fake agent answers. */
const ANSWER = [{ result: { result: 'ok' } }];

/** Loads a config with the teams `a` and `b`. `inTeam` is line 5, in `a`, and `atTop` is line 6. */
function load(world, { inTeam = '', atTop = '', inProject = '' }) {
  const project = world.project('a', { '.iris/team.yaml': inProject });
  world.write(
    world.configFile,
    `teams:\n  b: { path: ., agent: codex }\n  a:\n    path: ${project}\n    ${inTeam}\n${atTop}\n`,
  );
  return loadConfig(locatePaths(world.env));
}

test('a restriction that Iris would not read stops the teams that it was meant for', QUICK, ({ world }) => {
  const cases = [
    [{ inTeam: 'grantPermision: no' }, 'a', /config.yaml:5: teams.a.grantPermision: .*Write it as grantPermission/],
    [{ inTeam: 'grant_permission: false' }, 'a', /:5: /],
    [{ inTeam: 'GrantPermission: No' }, 'a', /:5: /],
    [{ inTeam: 'deny: [Bash]' }, 'a', /:5: teams.a.deny: .*approvalPolicy.deny/],
    [{ inTeam: 'approvalPolicy: { deyn: [Bash] }' }, 'a', /approvalPolicy.deyn/],
    [{ inTeam: 'approvalPolicy: { require_approval: Edit }' }, 'a', /requireApproval/],
    [{ inTeam: 'approvalPolicy: { ask: Edit }' }, 'a', /requireApproval/],
    [{ inTeam: 'approvalPolicy: { disallowedTools: Edit }' }, 'a', /Write it as disallowedTools/],
    [{ inTeam: 'aprovalPolicy: { deny: Edit }' }, 'a', /Write it as approvalPolicy/],
    [{ inTeam: 'disallowed-tools: Edit' }, 'a', /disallowedTools/],
    [{ inTeam: 'allow_from: b' }, 'a', /allowFrom/],
    [{ inTeam: 'allowfrom: []' }, 'a', /allowFrom/],
    [{ inTeam: 'approvalPolicy: { deny:Bash }' }, 'a', /approvalPolicy.deny:Bash/],
    [{ inTeam: 'maxBudgetUSD: 2' }, 'a', /maxBudgetUsd/],
    [{ inTeam: 'permission_mode: plan' }, 'a', /permissionMode/],
    [{ inTeam: 'Remote: docker exec -i box' }, 'a', /Write it as remote/],
    [{ inTeam: 'env: { DEBUG: 1, grantPermission: no }' }, 'a', /teams.a.env.grantPermission/],
    [{ inTeam: 'readOnly: true' }, 'a', /grantPermission: no/],
    // As Claude Code, opencode, Gemini CLI and Codex spell it.
    [{ inTeam: 'permissions: { deny: ["Read(.env)"] }' }, 'a', /approvalPolicy/],
    [{ inTeam: 'permission: { edit: deny }' }, 'a', /approvalPolicy/],
    [{ inTeam: 'excludeTools: [write_file]' }, 'a', /disallowedTools/],
    [{ inTeam: 'sandbox_mode: read-only' }, 'a', /grantPermission: no/],
    [{ inProject: 'tags: x\ndeny: [Bash]' }, 'a', /team.yaml:2: deny: .*your own config/],
    [{ inProject: 'grantPermission: no' }, 'a', /team.yaml:1: /],
    [{ atTop: 'workspaces: { shop: { teams: [A], grantPermission: no } }' }, 'a', /:6: workspaces.shop/],
    [{ atTop: 'agents: { codex: { disallowedTools: Bash } }' }, 'b', /:6: agents.codex/],
    [{ atTop: 'settings: { agent: { grantPermision: no } }' }, SUPERVISOR, /:6: settings.agent/],
    [{ atTop: 'defaults:\n  grantPermission: no' }, 'b a directory', /:7: defaults.grantPermission/],
    [{ atTop: 'settings: { max_budget_usd: 1 }' }, 'b a directory', /maxBudgetUsd/],
    [{ atTop: 'settings: { grantPermission: no }', inTeam: 'grantPermission: no' }, 'b directory', /:6: /],
    // Nothing is lost by ignoring these.
    [{ inTeam: 'owner: me' }, ''],
    [{ inTeam: 'allowed_tools: Bash' }, ''],
    [{ inTeam: 'grantPermision: yes' }, ''],
    [{ inTeam: 'deny: []' }, ''],
    [{ inTeam: 'readOnly: false' }, ''],
    [{ inTeam: 'permissions: { allow: [Bash] }' }, ''],
    [{ inTeam: 'env: { DENY: 1, READ_ONLY: 1, remote: origin }' }, ''],
    [{ inTeam: 'git: { remote: origin }' }, ''],
    [{ inTeam: 'grantPermission: no', inProject: 'grantPermission: no' }, ''],
    [{ atTop: 'shared: &careful { grantPermission: no }' }, ''],
    [{ atTop: 'retired: { old: { path: ., grantPermission: no } }' }, ''],
    [{ atTop: 'dashboard: { readOnly: true }' }, ''],
  ];
  for (const [texts, expectedTeams, expectedText] of cases) {
    const config = load(world, texts);
    const directory = { ...buildTeamForDirectory(config, world.web), name: 'directory' };
    const stopped = [...config.teams, directory, builtInTeam(config, SUPERVISOR)]
      .map((team) => ({ name: team.name, error: findRestrictionError(config, team) }))
      .filter(({ error }) => error);
    expect(stopped.map(({ name }) => name).join(' '), JSON.stringify(texts)).toBe(expectedTeams);
    for (const { error } of stopped) expect(`${error.message} ${error.hint}`).toMatch(expectedText);
  }
});

test('a time that was probably meant in seconds, and a count that has no effect, are warnings', QUICK, ({ world }) => {
  const warningsFor = (texts) => load(world, texts).warnings.join('\n');
  expect(warningsFor({ atTop: 'settings: { requestTimeout: 600 }' })).toMatch(/:6: .*milliseconds.* 600s/);
  expect(warningsFor({ inTeam: 'jobTimeout: 3600' })).toMatch(/:5: .* 3.6s.* 3600s/);
  expect(warningsFor({ inTeam: 'remoteOptions: { connectTimeout: "${UNSET:-30}" }' })).toContain('connectTimeout');
  expect(warningsFor({ atTop: 'hooks: [{ event: JobStarted, command: x, timeout: 10 }]' })).toContain(
    'hooks.0.timeout',
  );
  expect(warningsFor({ inTeam: 'remoteOptions: { serverAliveCountMax: 0 }' })).toContain('3 is used');
  expect(warningsFor({ inTeam: 'jobTimeout: 600ms', atTop: 'settings: { responseTimeout: 120000 }' })).toBe('');
});

test("an agent's name may be in any case, and an unknown one is not valid", async ({ world }) => {
  const atTop = 'settings: { defaultAgent: Gemini, agent: { backend: CODEX } }\nagents: { Codex: { env: { A: b } } }';
  const config = load(world, { inTeam: 'fallback: [Codex, OpenCode]', atTop });
  expect(config.teams[1]).toMatchObject({ agent: 'gemini', fallback: ['codex', 'opencode'] });
  expect([config.settings.agent.backend, config.agents.codex.env, config.warnings]).toEqual(['codex', { A: 'b' }, []]);

  world.configure({ backend: { agent: 'FAKE' } });
  const { fake } = await world.connect();
  expect(await fake(ANSWER, { toTeam: 'backend' })).toMatchObject({ agent: 'fake', response: 'ok' });
  expect(await fake(ANSWER, { toTeam: 'web', agent: 'Fake' })).toMatchObject({ agent: 'fake' });
  expect((await world.iris(['update-team', 'backend', '--agent', 'codx'])).stderr).toContain('Did you mean codex');
  const { code, stdout } = await world.iris(['config', 'validate']);
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/config.yaml:\d+: teams.backend.agent: .*Did you mean codex/),
  ]);
  expect(stdout).not.toContain('is valid');
});

test('a misspelt restriction stops a warm team and its queue until it is fixed, and no other team', async ({
  world,
}) => {
  world.configure({ backend: { grantPermission: 'yes' } });
  const { ask, post, call, result } = await world.connect();
  const held = gate(bash('touch running'));
  const running = await post(world.script(held.step));
  const queued = await post(world.script(bash('touch queued')));
  await held.reached;
  world.configure({ backend: { grantPermission: 'yes', deny: ['Bash'], fallback: ['fake'] } });
  const error = { code: 'config_invalid', message: expect.stringMatching(/config.yaml:\d+: teams.backend.deny: /) };
  expect((await ask('hi')).error).toMatchObject(error);
  held.open();
  expect([await result(running), await result(queued)]).toMatchObject([{ error }, { error }]);
  expect([world.wrote('running'), world.wrote('queued')]).toEqual([false, false]);

  const { results } = await call('broadcast_message', {
    toTeams: ['backend', 'fake'],
    message: JSON.stringify(ANSWER),
    timeout: 0,
  });
  expect(results).toMatchObject([{ error }, { status: 'completed' }]);
  expect((await call('team_dialogue', { requester: 'backend', responder: 'fake', topic: 'x' })).error).toMatchObject(
    error,
  );
  const approval = await call('permissions__approve', {
    fromTeam: 'backend',
    tool_name: 'Bash',
    input: { command: 'rm x' },
  });
  expect(approval).toMatchObject({ behavior: 'deny', message: error.message });
  expect((await call('list_teams')).teams.map(({ health }) => health)).toEqual(['ok', error.message, 'ok']);
  const [validate, doctor, reload] = await Promise.all(
    [['config', 'validate'], ['doctor'], ['config', 'reload']].map((args) => world.iris(args)),
  );
  expect([validate.code, doctor.code]).toEqual([1, 1]);
  for (const text of [validate.stdout, doctor.stdout, reload.stderr]) expect(text).toContain('backend takes no jobs');
  for (const text of [validate.stdout, reload.stderr]) expect(text.match(/teams.backend.deny/g)).toHaveLength(1);

  world.configure();
  expect((await ask('hi')).response).toBe('echo: hi');
});

test("a restriction in a remote project's file stops its team until it is removed", async ({ world }) => {
  world.configure({ fake: { remote: 'env LANG=C' } });
  const file = world.write(join(world.root, 'fake/.iris/team.yaml'), 'deny: [Bash]');
  const { fake } = await world.connect();
  for (const attempt of ['first', 'second'])
    expect((await fake(ANSWER)).error?.message, attempt).toContain('team.yaml:1: deny');
  world.write(file, 'tags: [fixed]');
  expect((await fake(ANSWER)).status).toBe('completed');
});

test("one team's bad claudePath does not break the chat", QUICK, async ({ world }) => {
  world.configure({ backend: { claudePath: '/nowhere/claude' }, fake: { claudePath: '/bin/false' } });
  expect(await world.json(['chat', 'hi'])).toMatchObject({ status: 'completed', response: 'echo: hi' });
});
