// Importing the set-ups of agent-dispatch, central-mcp and agentic-relay.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { inTerminal } from './support/terminal.ts';
import { test, testWith } from './support/test.ts';
import { bash } from './support/world.ts';

const read = (world) => readFileSync(world.configFile, 'utf8');
const keysOf = ({ skipped }) => skipped.map(({ key }) => key);
const bypassesOf = ({ bypasses }) =>
  bypasses.map(({ team, reason, state }) => `${state} ${team} ${reason.split(/[:,]/)[0]}`);

const DISPATCH = `agents:
  infra:
    directory: ~/infra
    description: "Costs \${5}: the café's servers"
    timeout: 90
    permission_mode: bypassPermissions
    allowed_tools: []
    capabilities: [restarts]
    risky_capabilities: [wipes]
    colour: red
  ledger:
    directory: ../../ledger
    timeout: 0
    max_budget_usd: 0
    model: ~
groups:
  money:
    shared_context: Amounts are in cents.
    members: [{ agent: ledger, use_for: sums }, { agent: gone }]
settings:
  default_timeout: 120
  default_max_budget_usd: 2.5
  default_allowed_tools: [Grep, Bash(make *)]
  default_disallowed_tools: [WebFetch]
  max_concurrency: 4
  cache: { ttl: 60, max_size: 50 }
`;

const REGISTRY = `projects:
  - { name: kiosk, path: ~/kiosk, agent: gemini, fallback: [claude], tags: [shop], permission_mode: restricted }
  - { name: wiki, path: ~/wiki, language: Dutch, session_id: 7c0e }
  - { name: old, path: ~/old, bypass: true }
workspaces:
  Money: [kiosk]
`;

const RELAY = {
  defaultBackend: 'Gemini',
  mcpServers: { tickets: { command: 'tickets', env: { TOKEN: 'hunter2' } } },
  hooks: {
    hooks: [
      { event: 'ContextThreshold', command: ['sh', 'save.sh'], timeoutMs: 900, onError: 'block' },
      { event: 'Elsewhen', command: ['true'] },
    ],
  },
  contextMonitor: { enabled: true, thresholdPercent: 60 },
  telemetry: { key: 'hunter2' },
};

const dispatchFile = (world, content = DISPATCH) =>
  world.write(join(world.home, '.config/agent-dispatch/agents.yaml'), content);

test('all three tools are found, shown before they are written, and imported once', async ({ world }) => {
  rmSync(world.irisHome, { recursive: true });
  dispatchFile(world);
  world.write(join(world.home, '.central-mcp/registry.yaml'), REGISTRY);
  world.write(join(world.home, '.relay/config.json'), RELAY);
  world.project('web', { 'registry.yaml': 'images: [unrelated]' });

  const { code, stdout } = await world.iris(['import']);
  expect([code, existsSync(world.configFile)]).toEqual([0, false]);
  expect(stdout).toMatch(
    /path: ~\/kiosk.*Not carried over.*infra: permissionMode: bypass.*Nothing was written.*--yes/s,
  );
  expect(stdout).not.toContain('hunter2');

  const { sources, written } = await world.json(['import', '--yes']);
  expect([written, sources.map(({ tool }) => tool)]).toEqual([
    true,
    ['agent-dispatch', 'central-mcp', 'agentic-relay'],
  ]);
  expect(sources.map(keysOf)).toEqual([
    ['agents.infra.risky_capabilities', 'groups.money.members[0].use_for', 'agents.infra.colour', 'groups.money'],
    [],
    ['mcpServers.tickets', 'hooks.hooks[1]', 'telemetry'],
  ]);
  expect(sources.flatMap(bypassesOf)).toEqual([
    'added infra permissionMode',
    'added ledger allowedTools',
    'dropped wiki It names no mode',
    'added old permissionMode',
  ]);
  const config = await world.json(['config', 'show']);
  expect(config).toMatchObject({
    settings: { maxProcesses: 4, cache: { ttl: 60_000, maxEntries: 50 }, defaultAgent: 'gemini', contextThreshold: 60 },
    teams: {
      infra: {
        path: '~/infra',
        agent: 'claude',
        description: "Costs ${5}: the café's servers",
        tags: ['restarts'],
        jobTimeout: 90_000,
        maxBudgetUsd: 2.5,
        allowedTools: [],
        disallowedTools: ['WebFetch'],
      },
      ledger: { path: join(world.home, 'ledger'), jobTimeout: 120_000, allowedTools: ['Grep', 'Bash(make *)'] },
      kiosk: { agent: 'gemini', fallback: ['claude'], tags: ['shop'], grantPermission: 'no' },
      wiki: { agent: 'claude', language: 'Dutch', session: '7c0e', grantPermission: 'ask' },
    },
    workspaces: { money: { context: 'Amounts are in cents.', teams: ['ledger', 'kiosk'] } },
    hooks: [{ event: 'ContextThreshold', command: ['sh', 'save.sh'], timeout: 900, onError: 'block' }],
  });
  expect([config.teams.ledger.maxBudgetUsd, config.teams.wiki.permissionMode]).toEqual([undefined, undefined]);

  const first = read(world);
  const again = await world.json(['import', '--yes']);
  expect([again.written, read(world), again.sources.map(keysOf)]).toEqual([false, first, sources.map(keysOf)]);
  expect(bypassesOf(again.sources[0])).toEqual(['present infra permissionMode', 'present ledger allowedTools']);
});

test('what the user has stays as it is, and a name that is taken is numbered the same way each time', async ({
  world,
}) => {
  const mine = `# Mine\nsettings:\n  maxProcesses: 9 # enough\nteams:\n  Infra:\n    path: ~/infra\n  ledger:\n    path: /elsewhere\n`;
  world.write(world.configFile, `${mine}workspaces:\n  money: { teams: Infra }\n`);
  const env = { AGENT_DISPATCH_CONFIG: world.write(join(world.root, 'a/b/agents.yaml'), DISPATCH) };
  const [report] = (await world.json(['import', '--yes'], { env })).sources;
  expect(report.present).toEqual(['Infra']);
  expect(report.notes).toContain('ledger becomes ledger-2, since another team has that name.');
  expect(keysOf(report)).toEqual(expect.arrayContaining(['agents.infra', 'settings.max_concurrency']));
  expect(bypassesOf(report)).toEqual(['dropped Infra permissionMode', 'added ledger-2 allowedTools']);
  const { settings, teams, workspaces } = parse(read(world));
  expect([settings.maxProcesses, teams.Infra, teams.ledger]).toEqual([9, { path: '~/infra' }, { path: '/elsewhere' }]);
  expect(workspaces.money).toEqual({ teams: ['Infra', 'ledger-2'] });
  expect(read(world)).toMatch(/^# Mine\n.*# enough/s);

  await world.iris(['workspace', 'remove', 'money', 'ledger-2']);
  expect((await world.json(['import', '--yes'], { env })).written).toBe(false);
});

test('an imported team can be asked at once, and a restricted one cannot write', async ({ world }) => {
  const { call, ask } = await world.connect();
  const path = world.project('audit');
  const file = world.write(join(world.root, 'old.yml'), {
    projects: [{ name: 'audit', path, permission_mode: 'restricted' }],
  });
  await world.iris(['import', file, '--yes']);
  expect((await call('list_teams')).teams.at(-1)).toMatchObject({ name: 'audit', health: 'ok' });
  expect(await ask(world.script(bash('touch made')), { toTeam: 'audit' })).toMatchObject({
    status: 'completed',
    denied: [{ tool: 'Bash' }],
  });
  expect(world.wrote('made', path)).toBe(false);
});

test('--no-bypass keeps the limits alone, and a team whose limits cannot be read is left out', async ({ world }) => {
  const more = `  typo: { directory: /a, permission_mode: plann }
  rule: { directory: /b, disallowed_tools: ["Bash(rm"] }
  lost: { model: x }
  a/b: { directory: /c, timeout: soon, permission_mode: plan }
groups:`;
  dispatchFile(world, DISPATCH.replace('groups:', more));
  const [report] = (await world.json(['import', '--yes', '--no-bypass'])).sources;
  expect(keysOf(report)).toEqual(
    expect.arrayContaining(['agents.typo', 'agents.rule', 'agents.lost', 'agents.a/b.timeout']),
  );
  expect(report.bypasses.map(({ state }) => state)).toEqual(['dropped', 'dropped', 'dropped']);
  const { teams } = parse(read(world));
  expect(Object.keys(teams)).toEqual(['web', 'backend', 'fake', 'infra', 'ledger', 'a-b']);
  expect(read(world)).not.toMatch(/bypass|make/);
  expect(teams['a-b']).toMatchObject({ permissionMode: 'plan', allowedTools: ['Grep'], disallowedTools: ['WebFetch'] });
});

test('a file gives the same result however it is saved, and a bad one is named and changes nothing', async ({
  world,
}) => {
  const before = read(world);
  const run = (name, content, flag) => world.json(['import', world.write(join(world.root, name), content), flag]);
  const plan = async (name, content) => (await run(name, content, '--dry-run')).additions;
  const windows = `\ufeff# saved again\r\n${DISPATCH.replaceAll('\n', '\r\n')}`;
  const commented = `\ufeff// mine\r\n${JSON.stringify(RELAY, null, '\t').replace(/\n}$/, ',\n}')}`;
  const [clean, utf16, json, jsonc, empty] = await Promise.all([
    plan('clean.yaml', DISPATCH),
    plan('utf16.yaml', Buffer.from(windows, 'utf16le')),
    plan('clean.json', RELAY),
    plan('relay.bak', commented),
    plan('empty.yaml', '# nothing yet\n'),
  ]);
  expect([Object.keys(clean.teams), json.hooks.length, empty.teams]).toEqual([['infra', 'ledger'], 1, {}]);
  expect([utf16, jsonc]).toEqual([clean, json]);

  const failures = await Promise.all([
    run('tab.yaml', 'agents:\n\tops:', '--yes'),
    run('cut.json', '{\n"defaultBackend": "codex"\n"hooks"', '--yes'),
    run('other.yaml', 'services: {}', '--yes'),
    world.json(['import', world.configFile]),
    world.json(['import']),
  ]);
  expect(failures.map(({ error }) => `${error.message} ${error.hint}`)).toEqual(
    [/tab.yaml:2: .*tab/, /cut.json:3: .*comma expected/, /not a file of/, /needs no import/, /iris import <file>/].map(
      (pattern) => expect.stringMatching(pattern),
    ),
  );
  expect(read(world)).toBe(before);
});

testWith('tmux', 'in a terminal it asks first, and writes nothing that it has not shown', async ({ world }) => {
  dispatchFile(world);
  const terminal = await inTerminal(world, ['import']);
  await terminal.shows('Write this?');
  await world.iris(['add-team', 'ledger', '.']);
  const before = read(world);
  await terminal.type('Enter');
  await terminal.shows('has changed meanwhile');
  await terminal.close();
  expect(read(world)).toBe(before);
});
