import { chmodSync, lstatSync, readFileSync, renameSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { QUICK, test } from './support/test.ts';

const CLEAN = `settings:
  httpPort: 1615
  hotReloadConfig: true
  idleTimeout: 300000
teams:
  café:
    path: /srv/café
    grantPermission: yes
    color: "#FF6B9D"
    allowedTools: [Read, "Bash(echo a,b)"]
`;

const COMMENTED = `# My teams
settings:
  httpPort: \${PORT:-0} # any port

teams:
  # The important one
  backend:
    path: ../../backend # moved in May
    description: Old words # keep me
    env:
      VERSION: 1.10
# The end
`;

const text = (world) => readFileSync(world.configFile, 'utf8');
const names = ({ teams }) => teams.map(({ name }) => name);

test('a config as people really save it gives the same as a clean one', async ({ world }) => {
  const shown = (content) => world.write(world.configFile, content) && world.json(['config', 'show']);
  const clean = await shown(CLEAN);
  expect(clean.teams.café).toMatchObject({
    grantPermission: 'yes',
    color: '#FF6B9D',
    allowedTools: ['Read', 'Bash(echo a,b)'],
  });
  const utf16 = Buffer.from(`\ufeff${CLEAN}`, 'utf16le');
  const variants = [
    `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`,
    utf16,
    Buffer.from(utf16).swap16(),
    CLEAN.replace('yes', 'Yes').replace('true', 'Yes').replace('1615', '"1615"').replace('300000', '5m'),
    CLEAN.replace('yes', 'true')
      .replace('"#FF6B9D"', '#FF6B9D')
      .replace(/\[Read.*/, 'Read, Bash(echo a,b)'),
    `---\n${CLEAN}    model:\n    language: null\nworkspaces:\ndashboard: { certPath: , keyPath: }`,
  ];
  for (const variant of variants) expect(await shown(variant)).toEqual(clean);
  for (const empty of ['teams:\n', '', '# nothing\n']) expect((await shown(empty)).teams).toEqual({});
});

test('an error names the file, the line, the key and the remedy', async ({ world }) => {
  const laughs = [
    'a: &a0 [x]',
    ...Array.from({ length: 9 }, (_, n) => `k${n}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`),
  ].join('\n');
  const cases = [
    ['teams:\n\tweb:\n', /:2: .*tab.*spaces/],
    ['teams:\n  a: { path: . }\n  a: { path: . }\n', /:3: a: .*twice/],
    ['teams:\n  a: { path: . }\n  A: { path: . }\n', /:3: teams.A: .*twice/],
    ['teams:\n  a:\n    description: x\n', /:2: teams.a.path: .*required/],
    ['teams:\n  a: ~/code\n', /:2: teams.a: .*Add `path:/],
    [
      'teams:\n  a:\n    path: .\n    grantPermission: maybe\n',
      /:4: teams.a.grantPermission: "maybe".*yes, no, ask, forward/,
    ],
    ['settings:\n  maxProcesses: 501\n', /:2: settings.maxProcesses: .*1 to 500/],
    ['settings:\n  jobTimeout: soon\n', /:2: settings.jobTimeout: .*30s/],
    ['settings:\n  httpPort: ${NO_SUCH}\n', /:2: settings.httpPort: .*NO_SUCH is not set.*\.env/],
    ['settings:\n  httpPort: ${ANTHROPIC_API_KEY}\n', /:2: settings.httpPort: "\$\{ANTHROPIC_API_KEY\}"/],
    ['teams:\n  a:\n    path: .\n    description: *fast\n', /:4: .*quotes/],
    [Buffer.from('teams:\n  caf\xe9: { path: . }', 'latin1'), /:2: .*UTF-8/],
    [laughs, /aliases/],
    ['#'.repeat(2 ** 20 + 1), /1 MB/],
  ];
  for (const [content, expected] of cases) {
    world.write(world.configFile, content);
    const { code, stdout, stderr } = await world.iris(['config', 'validate']);
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining(world.configFile)]);
    expect((stdout + stderr).replaceAll('\n', ' ')).toMatch(expected);
  }
});

test('an unknown key is a warning with the nearest name, and a key of 0.3 is said to have no effect', async ({
  world,
}) => {
  world.write(world.configFile, 'settings:\n  maxProceses: 3\n  wonderLoggerConfig: x\n');
  const { code, stdout } = await world.iris(['config', 'validate']);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/:2: .*Did you mean maxProcesses.*\n.*:3: .*no effect/)]);
});

test('variables come from the environment, then .env, then their default, in any value', async ({ world }) => {
  world.write(join(world.irisHome, '.env'), '\ufeffMAX=7\r\nexport HOT="yes" # comment\r\nSECRET=a: b\r\n');
  const settings = 'settings:\n  maxProcesses: ${MAX}\n  hotReloadConfig: ${HOT}\n  httpPort: ${PORT:-0}\n';
  world.write(
    world.configFile,
    `${settings}teams:\n  a:\n    path: ~\n    env:\n      KEY: \${SECRET}\n      PLAIN: hunter2\n`,
  );
  const shown = await world.json(['config', 'show'], { env: { MAX: '3' } });
  expect(shown.settings).toMatchObject({ maxProcesses: 3, hotReloadConfig: true, httpPort: 0 });
  expect(shown.teams.a.env).toEqual({ KEY: '${SECRET}', PLAIN: '(hidden)' });
  expect((await world.iris(['config', 'get', 'teams.a.env.KEY'])).stdout).toBe('a: b\n');
  expect((await world.json(['teams'])).teams[0].path).toBe(world.home);
});

test('edits keep comments, order, variables, the mode and a symlink', QUICK, async ({ world }) => {
  const real = join(world.root, 'dotfiles.yaml');
  world.write(real, COMMENTED);
  chmodSync(real, 0o640);
  rmSync(world.configFile);
  symlinkSync(real, world.configFile);
  await world.iris(['add-team', 'my.app', '--description', 'null', '--tags', 'a,b']);
  await world.iris(['update-team', 'BACKEND', '--description', 'Costs ${5}: #1']);
  await world.iris(['config', 'set', 'teams.my.app.jobTimeout', '5m']);
  const { teams } = await world.json(['config', 'show']);
  expect(teams['my.app']).toMatchObject({
    path: world.web,
    description: 'null',
    tags: ['a', 'b'],
    jobTimeout: 300_000,
  });
  expect(teams.backend).toMatchObject({ description: 'Costs ${5}: #1' });

  await world.iris(['remove-team', 'my.app']);
  await world.iris(['update-team', 'backend', '--description', 'Old words']);
  expect(text(world).replace('\n\n# The end', '\n# The end')).toBe(COMMENTED);
  expect([lstatSync(world.configFile).isSymbolicLink(), statSync(real).mode & 0o777]).toEqual([true, 0o640]);
});

test('an edit keeps the encoding and line ends, and does not write through an alias', async ({ world }) => {
  world.write(
    world.configFile,
    Buffer.from('\ufeffteams:\r\n    a: &base\r\n        path: .\r\n    b: *base\r\n', 'utf16le'),
  );
  await world.iris(['update-team', 'b', '--model', 'haiku']);
  expect(readFileSync(world.configFile, 'utf16le')).toMatch(/^\ufeffteams:\r\n {4}a: &base\r\n/);
  const { teams } = await world.json(['config', 'show']);
  expect([teams.a.model, teams.b.model, teams.b.path]).toEqual([undefined, 'haiku', '.']);
});

test('an edit that is wrong, or of a broken file, changes nothing', async ({ world }) => {
  const before = text(world);
  const refusals = [
    [['config', 'set', 'settings.maxProcesses', 'lots'], '1 to 500'],
    [['config', 'set', 'settings.maxProceses', '3'], 'Did you mean maxProcesses'],
    [['add-team', 'Backend'], 'update-team backend'],
    [['add-team', '@all'], 'cannot be the name'],
    [['add-team', 'new', '/nowhere'], 'no directory'],
    [['remove-team', 'bakend'], 'Did you mean backend'],
  ];
  for (const [args, expected] of refusals) {
    const { code, stderr } = await world.iris(args);
    expect([code > 0, stderr]).toEqual([true, expect.stringContaining(expected)]);
  }
  expect(text(world)).toBe(before);
  world.write(world.configFile, 'teams: [oops\n');
  expect((await world.iris(['add-team', 'new'])).stderr).toContain(world.configFile);
  expect(text(world)).toBe('teams: [oops\n');
});

test('twenty `add-team` at once are all kept', async ({ world }) => {
  rmSync(world.irisHome, { recursive: true });
  const wanted = Array.from({ length: 20 }, (_, index) => `team${index}`);
  const results = await Promise.all(wanted.map((name) => world.iris(['add-team', name])));
  expect(results.map(({ code }) => code)).toEqual(wanted.map(() => 0));
  expect(Object.keys((await world.json(['config', 'show'])).teams).sort()).toEqual(wanted.sort());
});

test(
  'an edit by hand applies at once, and a bad one leaves the last good config in force',
  QUICK,
  async ({ world }) => {
    const { call } = await world.connect();
    const good = `${text(world)}  added:\n    path: .\n`;
    renameSync(world.write(`${world.configFile}.new`, good), world.configFile);
    expect(names(await call('list_teams'))).toContain('added');
    world.write(world.configFile, `${good}\toops`);
    const reply = await call('list_teams');
    expect([names(reply), reply.notice]).toEqual([expect.arrayContaining(['added']), expect.stringContaining('tab')]);
    world.write(world.configFile, good);
    expect((await call('list_teams')).notice).toBeUndefined();
  },
);

test("with hot reload off, an edit by hand waits and says so, but Iris's own apply at once", async ({ world }) => {
  world.configure({ settings: { hotReloadConfig: false } });
  const { call, ask } = await world.connect();
  world.write(world.configFile, `${text(world)}  byhand:\n    path: .\n`);
  expect((await ask('hi', { toTeam: 'byhand' })).error.hint).toContain('iris config reload');
  await call('team_wake', { team: 'fake' });
  await world.iris(['remove-team', 'fake']);
  expect(names(await call('list_teams'))).toEqual(['web', 'backend', 'byhand']);
  await expect.poll(() => world.agentProcesses()).toEqual([]);
});

test('with a broken config a client still connects, is told the error, and goes on once it is fixed', async ({
  world,
}) => {
  world.write(world.configFile, 'settings:\n  maxProcesses: lots\n');
  const { client, call } = await world.connect();
  expect(client.getInstructions()).toContain('maxProcesses');
  expect((await call('list_teams')).error).toMatchObject({
    code: 'config_invalid',
    message: expect.stringContaining(':2:'),
  });
  world.configure();
  expect((await call('list_teams')).teams).toHaveLength(3);
});

test('`config schema` describes the keys', async ({ world }) => {
  const { properties } = await world.json(['config', 'schema']);
  expect(properties.settings.properties.idleTimeout).toMatchObject({
    type: ['number', 'string', 'null'],
    default: '1h',
  });
  expect(properties.teams.additionalProperties.required).toEqual(['path']);
});
