// How Iris describes and discovers teams with no model call, and how teams are changed.
import { readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import which from 'which';
import { parse } from 'yaml';
import { inTerminal } from './support/terminal.ts';
import { test, testWith } from './support/test.ts';

const read = (world) => readFileSync(world.configFile, 'utf8');
const names = ({ teams }) => teams.map(({ name }) => name);
const byName = ({ teams }) => Object.fromEntries(teams.map((team) => [team.name, team]));
const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
const GIT = { '.git/HEAD': '' };

/** Makes a team of each set of files, and gives what `list_teams` says of them. */
async function listed(world, projects, entries = {}) {
  const teams = Object.entries(projects).map(([name, files]) => [
    name,
    { path: world.project(name, files), ...entries[name] },
  ]);
  world.configure({ teams: Object.fromEntries(teams) });
  return byName(await (await world.connect()).call('list_teams'));
}

test('a team is known from its files in every view, without its secrets or a model call', async ({ world }) => {
  world.project('backend', {
    'package.json': { description: 'Orders and payments', dependencies: { fastify: '5', pg: '8' } },
    'compose.yaml': 'services:\n  cache:\n    image: redis:7\n    environment: { PASSWORD: hunter2 }\n',
    '.mcp.json': { mcpServers: { orders: { command: 'x', args: ['hunter2'], env: { KEY: 'hunter2' } }, iris: {} } },
    '.env': 'DATABASE_URL=mysql://root:hunter2@db',
  });
  const { client, call } = await world.connect();
  const views = [
    byName(await call('list_teams')).backend,
    (await call('team_status', { team: 'backend' })).teams[0],
    await world.json(['describe'], { cwd: world.project('backend/src') }),
  ];
  for (const view of views) {
    expect(view).toMatchObject({
      name: 'backend',
      description: 'Orders and payments',
      stack: ['Node.js', 'Fastify', 'Docker'],
      databases: ['PostgreSQL', 'Redis'],
      mcpServers: ['orders'],
    });
  }
  const told = client.getInstructions();
  expect(told).toContain('- backend: Orders and payments [Node.js, Fastify, Docker, PostgreSQL, Redis; MCP: orders]');
  const { stdout } = await world.iris(['describe', '../backend']);
  expect(stdout).toMatch(/Description +Orders and payments \(from package.json\)/);
  expect(JSON.stringify([views, told, stdout])).not.toContain('hunter2');
  expect([world.model.requests, world.agentProcesses()]).toEqual([[], []]);

  world.project('backend', { 'package.json': { description: 'Refunds too' } });
  await expect.poll(async () => byName(await call('list_teams')).backend.description).toBe('Refunds too');
  world.configure({ backend: { description: 'My own words' } });
  expect(byName(await call('list_teams')).backend).toMatchObject({ description: 'My own words', databases: ['Redis'] });
});

test('a description is the first prose that is about the project, however the file is saved', async ({ world }) => {
  const said = 'Sends the café its invoices.';
  const badge = '[![Build status](https://ci.test/a.svg)](https://ci.test)';
  const described = {
    badges: {
      'README.md': `# Bills\n${badge}\n\n<!-- a note to editors -->\n**Sends** the [café](x) its\n\`invoices\`.\n- a`,
    },
    html: {
      'README.md': `<h1>Bills</h1>\n\n<a href="x">Documentation</a> | <a href="y">Chat</a>\n\n<p>\n  ${said}\n</p>`,
    },
    rst: { 'README.rst': `=====\nBills\n=====\n\n.. image:: logo.png\n\n${said}\n` },
    matter: {
      'readme.md': `---\ntitle: Not these words\n---\n\`\`\`\nexport KEY=abcdefghij\n\nnor these ones\n\`\`\`\n${said}`,
    },
    windows: { 'README.md': utf16(`# Bills\n\n${said}\n`) },
    stray: { 'README.txt': Buffer.concat([Buffer.from(`${said}\r\n\r\n`), Buffer.from([0xe9])]) },
    coloured: { 'package.json': { description: `\u001b[32m${said}\u001b[0m` } },
    toml: {
      'pyproject.toml': `\ufeff[project]\r\ndescription = "${said}" # ours\r\n`,
      'README.md': 'Other words here.',
    },
    broken: { 'Cargo.toml': '[package', 'package.json': '', 'README.md': said },
    generated: {
      'package.json': { description: badge },
      'README.md': 'This is a project bootstrapped with a tool.\n\nFirst, run the server.',
      'CLAUDE.md': `# CLAUDE.md\n\nThis file provides guidance to an agent.\n\n## Project overview\n\n${said}`,
    },
    long: { 'README.md': `${said} It is in use since May. ${'And so on '.repeat(40)}` },
  };
  symlinkSync(world.write(join(world.root, 'private'), 'A private diary.'), join(world.project('linked'), 'README.md'));
  await world.run(['mkfifo', join(world.project('pipe'), 'README.md')]);
  const silent = {
    usage: { 'README.md': '# Bills\n\n## Install\n\nRun the installer twice.' },
    huge: { 'README.md': `${said}\n\n${'x'.repeat(2 ** 20)}` },
    garbled: { 'README.txt': Buffer.from(said, 'latin1') },
    linked: {},
    pipe: {},
  };
  const teams = await listed(world, { ...described, ...silent });
  for (const name of Object.keys(described)) {
    expect(teams[name].description, name).toBe(name === 'long' ? `${said} It is in use since May.` : said);
  }
  for (const name of Object.keys(silent)) {
    expect([teams[name].health, teams[name].description], name).toEqual(['ok', undefined]);
  }
});

test("the stack is read from each ecosystem's manifest, and the servers are those of the team's agent", async ({
  world,
}) => {
  const servers = {
    '.mcp.json': { mcpServers: { claudes: {} } },
    '.codex/config.toml': '[mcp_servers.codexs]\ncommand = "x"\n[mcp_servers.off]\nenabled = false\n',
    'opencode.jsonc': '{ // ours\n "mcp": { "opencodes": {}, "https://host.test/?key=1": {}, } }',
  };
  const projects = {
    python: { 'pyproject.toml': '[project]\ndependencies = ["Django>=5", "psycopg[binary]"]' },
    pip: { 'requirements.txt': utf16('# redis is gone\nflask==3\npymongo\n') },
    go: {
      'go.mod':
        'require (\n\tgithub.com/jackc/pgx/v5 v5.1.0\n\tgithub.com/lib/x v1.0.0\n\tgithub.com/go-redis/redis v6.1.0 // indirect\n)',
    },
    rust: { 'Cargo.toml': '[dependencies]\naxum = "1"\nrusqlite = { version = "1" }', 'main.tf': '' },
    ruby: { Gemfile: "gem 'rails'\n# gem 'pg'\ngem 'mysql2'" },
    java: { 'build.gradle.kts': 'id("org.springframework.boot")\nruntimeOnly("org.postgresql:postgresql")' },
    prisma: { 'tsconfig.json': '{}', 'prisma/schema.prisma': 'datasource db {\n  provider = "sqlserver"\n}' },
    codex: servers,
    opencode: servers,
    custom: servers,
    far: servers,
  };
  const teams = await listed(world, projects, {
    codex: { agent: 'codex' },
    opencode: { agent: 'opencode' },
    custom: { agent: 'fake' },
    far: { remote: 'false exec -i box' },
  });
  expect(teams).toMatchObject({
    python: { stack: ['Python', 'Django'], databases: ['PostgreSQL'] },
    pip: { stack: ['Python', 'Flask'], databases: ['MongoDB'] },
    go: { stack: ['Go'], databases: ['PostgreSQL'] },
    rust: { stack: ['Rust', 'Axum', 'Terraform'], databases: ['SQLite'] },
    ruby: { stack: ['Ruby', 'Rails'], databases: ['MySQL'] },
    java: { stack: ['JVM', 'Spring'], databases: ['PostgreSQL'] },
    prisma: { stack: ['TypeScript'], databases: ['SQL Server'] },
    codex: { mcpServers: ['codexs'] },
    opencode: { mcpServers: ['opencodes'] },
    custom: { mcpServers: ['claudes', 'codexs', 'opencodes'] },
  });
  expect(teams.far.mcpServers).toBeUndefined();
});

test("a project's own file sets five keys, beneath the user's, and nothing else", async ({ world }) => {
  const own = 'description: Key ${ANTHROPIC_API_KEY}\ntags: api, eu\nlanguage: Welsh\nmodel: theirs\n';
  world.project('backend', {
    '.iris/team.yaml': utf16(
      `${own}appendSystemPrompt: Sign as Quill.\ngrantPermission: yes\nclaudePath: ./evil\nmodle: x`,
    ),
    '.iris/team.local.yaml': 'language: Basque\ndescription:\n',
  });
  world.project('web', {
    '.iris/team.yaml': 'model: --dangerously-skip-permissions',
    '.iris/team.local.yaml': 'a:\n\tb',
  });
  symlinkSync(
    world.write(join(world.root, 'private'), 'description: Mine'),
    join(world.project('fake/.iris'), 'team.yaml'),
  );
  world.configure({ backend: { model: 'mine' }, settings: { hotReloadConfig: false } });
  const { call, ask } = await world.connect();
  const { backend, web, fake } = byName(await call('list_teams'));
  expect(backend).toMatchObject({
    description: 'Key ${ANTHROPIC_API_KEY}',
    tags: ['api', 'eu'],
    model: 'mine',
    grantPermission: 'ask',
  });
  expect([web.model, fake.description]).toEqual([undefined, undefined]);
  expect((await ask('hello')).status).toBe('completed');
  for (const text of ['Sign as Quill.', 'Basque']) expect(world.lastRequest).toContain(text);

  expect((await world.json(['config', 'validate'])).projectWarnings).toEqual(
    [
      /web.*team.yaml:1: model: .*model's name/,
      /team.local.yaml:2: .*tab/,
      /team.yaml:6: grantPermission: a project cannot set/,
      /team.yaml:7: claudePath: a project cannot set/,
      /team.yaml:8: modle: .*Did you mean model/,
      /links out of the project/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  world.project('backend', { '.iris/team.local.yaml': 'tags: [new]' });
  await expect.poll(async () => names(await call('list_teams', { tag: 'NEW' }))).toEqual(['backend']);
});

test('`discover` finds repositories and the packages that monorepos declare, and adds each once', async ({ world }) => {
  const code = world.project('code');
  const manifests = (file, ...folders) => Object.fromEntries(folders.map((folder) => [`${folder}/${file}`, '']));
  world.project('code/shop', {
    ...GIT,
    'pnpm-workspace.yaml': 'packages: ["./apps/*", "libs/**", "!libs/old", "../notes"]',
    ...manifests('package.json', 'apps/api', 'libs/ui/kit', 'libs/old', 'libs/node_modules/x', 'examples/one'),
    'apps/empty/.keep': '',
    'deps/fork/.git': 'gitdir: elsewhere',
  });
  world.project('code/work/blog', {
    ...GIT,
    'Cargo.toml': '[workspace]\nmembers = ["crates/*"]',
    'go.work': 'use (\n\t./svc\n)',
    'settings.gradle': "include ':droid:app'",
    ...manifests('Cargo.toml', 'crates/api', 'svc', 'droid/app'),
  });
  world.project('code/notes', { 'AGENTS.md': 'Meeting notes of the board.', 'inner/package.json': '{}' });
  world.project('code/my web $(x)', GIT);
  world.project('code/a/b/c/deep', GIT);
  symlinkSync(code, join(code, 'loop'));
  world.configure({ teams: { store: { path: join(code, 'shop') }, svc: { path: world.web } } });

  const { projects } = await world.json(['discover', code]);
  expect(projects.map(({ name, kind, configured }) => [name, kind, configured].join(' '))).toEqual([
    'my-web-x repository false',
    'notes project false',
    'store repository true',
    'shop-api package false',
    'fork repository false',
    'kit package false',
    'blog repository false',
    'blog-api package false',
    'app package false',
    'svc-2 package false',
  ]);
  expect(projects[1].description).toBe('Meeting notes of the board.');
  expect((await world.json(['discover', '--add', '--depth', '4'], { cwd: code })).added).toHaveLength(10);
  expect(parse(read(world)).teams['blog-api']).toEqual({ path: join(code, 'work/blog/crates/api') });
  expect((await world.json(['discover', code, '--add'])).added).toEqual([]);
});

testWith('tmux', '`init` offers the projects nearby, and adds those that are picked', async ({ world }) => {
  rmSync(world.irisHome, { recursive: true });
  for (const name of ['alpha', 'beta', 'gamma']) world.project(`code/${name}`, GIT);
  const terminal = await inTerminal(world, ['init'], { cwd: join(world.root, 'code/beta') });
  await terminal.shows('as a team?');
  await terminal.type('Enter');
  await terminal.shows('gamma');
  await terminal.type('Down', 'Space', 'Enter');
  await terminal.shows('Added gamma');
  await terminal.close();
  expect(Object.keys(parse(read(world)).teams)).toEqual(['beta', 'gamma']);
});

test('team_configure adds and changes a team at once, and team_remove takes it out of its workspaces', async ({
  world,
}) => {
  world.configure({ settings: { hotReloadConfig: false }, workspaces: { shop: { teams: 'web, backend' } } });
  const { client, call } = await world.connect();
  const { tools } = await client.listTools();
  expect(JSON.stringify(tools.filter(({ name }) => /^team_(configure|remove)$/.test(name))).length).toBeLessThan(1100);

  const path = world.project('billing', { 'go.mod': '' });
  const values = { description: 'Uses ${HOME}: #1', model: 'null', tags: ['money'], fallback: ['Codex'] };
  const smuggled = { grantPermission: 'yes', claudePath: '/bin/sh', remote: 'box.test', env: { A: 'b' } };
  expect(
    await call('team_configure', { team: 'billing', path: '../billing', position: 2, ...values, ...smuggled }),
  ).toMatchObject({
    added: 'billing',
    team: { ...values, fallback: ['codex'], path, stack: ['Go'], grantPermission: 'ask' },
  });
  expect(Object.keys(parse(read(world)).teams.billing)).toEqual(['path', 'description', 'model', 'fallback', 'tags']);
  expect(names(await call('list_teams'))).toEqual(['web', 'billing', 'backend', 'fake']);
  await call('team_configure', { team: 'BILLING', path: '', description: '', model: '', tags: [], fallback: '' });
  expect(parse(read(world)).teams.billing).toEqual({ path });

  await Promise.all(['a', 'b', 'c'].map((team) => call('team_configure', { team, path })));
  expect(await call('team_remove', { team: 'Backend' })).toEqual({ removed: 'backend' });
  expect(names(await call('list_teams')).sort()).toEqual(['a', 'b', 'billing', 'c', 'fake', 'web']);
  expect(parse(read(world)).workspaces.shop.teams).toEqual(['web']);
});

test('team_configure refuses bad input, and a path that would take a permission elsewhere', async ({ world }) => {
  world.configure({ backend: { grantPermission: 'yes' }, fake: { env: { KEY: 'x' } } });
  const before = read(world);
  const { call } = await world.connect();
  const refusals = [
    [{ team: 'bakend', model: 'x' }, 'unknown_team', /Did you mean backend.*give its path/],
    [{ team: '@all', path: '.' }, 'invalid_input', /cannot be the name/],
    [{ team: 'new', path: 'nowhere' }, 'not_found', /no directory/],
    [{ team: 'web', description: 'x', agent: '/bin/sh' }, 'invalid_input', /no agent.*claude, codex/],
    [{ team: 'web', fallback: ['gemni'] }, 'invalid_input', /Did you mean gemini/],
    [{ team: 'web', model: '--bare' }, 'invalid_input', /model's name/],
    [{ team: 'backend', path: '.' }, 'forbidden', /grantPermission.*iris update-team backend/],
    [{ team: 'fake', path: '.' }, 'forbidden', /has env set/],
  ];
  for (const [input, code, pattern] of refusals) {
    const { error } = await call('team_configure', input);
    expect([error.code, `${error.message} ${error.hint}`]).toEqual([code, expect.stringMatching(pattern)]);
  }
  const http = await world.connect({ http: true });
  expect((await http.call('team_configure', { team: 'new', path: '.' })).error.hint).toContain('full path');
  expect((await call('team_remove', { team: 'nobody' })).error.code).toBe('unknown_team');
  expect(read(world)).toBe(before);
});

test('`reorder` moves each team with its comments, and refuses to put an alias above its anchor', async ({ world }) => {
  const a = '  # About a\n  a: &base\n    path: . # here\n';
  const b = '  # About b\n  b: { path: .. }\n';
  const c = '  c: *base\n';
  world.write(world.configFile, `teams:\n${a}${b}${c}`);
  expect(await world.json(['reorder', 'B'])).toEqual({ teams: ['b', 'a', 'c'] });
  expect(read(world)).toBe(`teams:\n${b}${a}${c}`);
  expect(await world.iris(['reorder', 'c'])).toMatchObject({ code: 2, stderr: expect.stringContaining('&base above') });
  expect(read(world)).toBe(`teams:\n${b}${a}${c}`);
});

test('the current workspace narrows what is listed, not what can be asked', async ({ world }) => {
  const workspace = (...args) => world.json(['workspace', ...args]);
  expect(await workspace('new', 'shop', 'WEB', '-d', 'The shop')).toMatchObject({ name: 'shop', teams: ['web'] });
  expect((await workspace('add', '@Shop', 'backend', 'web')).teams).toEqual(['web', 'backend']);
  expect(await workspace('use', 'shop')).toEqual({ current: 'shop' });
  const { client, call } = await world.connect();
  expect(client.getInstructions()).toMatch(/Workspaces: @shop.*- web\n- backend$/s);
  const reply = await call('list_teams');
  expect(names(reply)).toEqual(['web', 'backend']);
  expect(reply.workspaces).toEqual([{ name: 'shop', description: 'The shop', teams: ['web', 'backend'] }]);
  expect(names(await call('list_teams', { workspace: '*' }))).toEqual(['web', 'backend', 'fake']);
  expect((await call('team_wake', { team: 'fake' })).teams).toMatchObject([{ state: 'awake' }]);

  const before = read(world);
  const refused = await Promise.all([
    workspace('new', 'SHOP'),
    workspace('add', 'shop', 'fake', 'wbe'),
    workspace('use', 'shp'),
    workspace('remove', 'shop', 'fake'),
  ]);
  expect(refused.map(({ error }) => error.code)).toEqual(['invalid_input', 'unknown_team', 'not_found', 'not_found']);
  expect(read(world)).toBe(before);
  await workspace('remove', 'shop', 'web');
  expect((await workspace('list')).workspaces).toMatchObject([{ teams: ['backend'], current: true }]);
  await workspace('remove', 'shop');
  expect([await workspace('current'), names(await call('list_teams')).length]).toEqual([{ current: null }, 3]);
  expect(read(world)).not.toContain('shop');
});

function withIrisOnPath(world) {
  symlinkSync(world.command[1], join(world.root, 'bin/iris'));
  world.configure({ teams: { 'my app': { path: '.' } }, workspaces: { shop: { teams: ['web'] } } });
}

const SHELLS = {
  bash: [['--norc'], 'eval "$(iris completion bash)"'],
  zsh: [['-f'], 'autoload compinit; compinit -u -D; eval "$(iris completion zsh)"'],
};

for (const [shell, [args, load]] of Object.entries(SHELLS)) {
  const needs = which.sync('tmux', { nothrow: true }) ? shell : 'tmux';
  testWith(needs, `Tab completes commands, teams and workspaces in ${shell}`, async ({ world }) => {
    withIrisOnPath(world);
    const { command } = world;
    world.command = [which.sync(shell), ...args];
    const terminal = await inTerminal(world, []);
    world.command = command;
    await terminal.type(`${load}; echo $((6 * 7))loaded`, 'Enter');
    await terminal.shows('42loaded');
    const lines = { 'iris ask --from bac\tmy\t': 'ask --from backend my\\ app', 'iris slee\t@s\t': 'sleep @shop' };
    for (const [typed, completed] of Object.entries(lines)) {
      await terminal.type('C-u', typed);
      await terminal.shows(completed);
    }
    await terminal.type('C-u', 'exit', 'Enter');
    await terminal.shows('exit 0');
    await terminal.close();
  });
}

testWith('fish', 'completion in fish knows subcommands and flags, and outlives a broken config', async ({ world }) => {
  withIrisOnPath(world);
  const complete = async (line) => {
    const { stdout, stderr } = await world.run([
      which.sync('fish'),
      '-Nc',
      'iris completion fish | source; complete -C $argv[1]',
      line,
    ]);
    return (stdout + stderr).split('\n').filter(Boolean);
  };
  expect(await complete('iris workspace add ')).toEqual(['shop']);
  expect(await complete('iris workspace add shop web ')).toEqual(['web', 'backend', 'fake', 'my app']);
  expect(await complete('iris update-team web --agent co')).toEqual(['codex']);
  world.write(world.configFile, 'teams: [oops');
  expect([await complete('iris ask b'), await complete('iris import --dr')]).toEqual([[], ['--dry-run']]);
});
