// The commands that launch and manage the agents' CLIs: `run`, `agents`, `auth`, `update` and `servers`.
import { chmodSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import {
  asking,
  CLIENT_NAMES,
  DROID_MODEL,
  fileOf,
  lacking,
  read,
  replyAmong,
  serversOf,
  standIn,
} from './support/clients.ts';
import { inTerminal } from './support/terminal.ts';
import { test, testWith } from './support/test.ts';
import { IRIS } from './support/world.ts';

/** For each agent, how to name a model that is not its default, and the name that the model's API then receives. */
const RUNS = {
  claude: [['--model', 'claude-haiku-4-5'], 'claude-haiku-4-5'],
  codex: [['--model', 'other'], 'other'],
  gemini: [['--model', 'gemini-2.5-flash-lite'], 'flash-lite'],
  opencode: [['--model', 'scripted/two'], 'two'],
  droid: [['--model', DROID_MODEL, '--', '--auto', 'high'], 'scripted'],
};

for (const [name, [words, model]] of Object.entries(RUNS)) {
  test(`\`run -p\` gives the real ${name} Iris, and leaves its settings alone`, async ({ world }) => {
    await world.install(name);
    const before = read(fileOf(world, name));
    const prompt = `--the word is walrus ${world.script(...asking(name, 'fake', '[{"result":{"result":"from afar"}}]'))}`;
    const ran = await world.iris(['run', name, '-p', prompt, ...words]);
    expect(ran).toMatchObject({ code: 0, stdout: expect.stringContaining('from afar') });
    expect(replyAmong(ran.stdout)).toMatchObject({ status: 'completed', from: 'web' });
    expect(world.model.requests.at(-1).model).toContain(model);
    // Claude Code keeps its own state in that file.
    if (name === 'claude') {
      expect(serversOf(world, name)).toBeUndefined();
    } else {
      expect(read(fileOf(world, name))).toBe(before);
    }
    expect(readdirSync(world.web)).toEqual([]);
    expect(readdirSync(join(world.irisHome, 'run')).filter((entry) => entry.startsWith(name))).toEqual([]);

    // droid resumes only with a login.
    if (name === 'droid') return;
    const again = await world.json(['run', name, '-c', '-p', '-'], { input: world.script({ text: 'still here' }) });
    expect(again).toEqual({ agent: name, response: 'still here' });
    expect(world.lastRequest).toContain('--the word is walrus');
  }, 180_000);
}

test("`run` takes the team's agent, adds what is piped in, keeps escapes as text, and reports a failure", async ({
  world,
}) => {
  world.configure({ backend: { agent: 'opencode' } });
  const calls = standIn(world, 'opencode', 'cat; case "$*" in *--fail*) exit 7;; esac');
  const line = `printf 'a diff \\033[2J' | "$@" run -p 'review $(this)' -r ses_1 -- --thinking`;
  const piped = await world.run(['/bin/sh', '-c', line, 'sh', ...world.command], { cwd: world.backend });
  expect(piped).toMatchObject({ code: 0, stdout: 'review $(this)\n\na diff \\u001b[2J' });
  expect(calls()).toEqual(['run --session=ses_1 --thinking']);
  expect(await world.iris(['run', '-p', 'hi', '--', '--fail'], { cwd: world.backend })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('opencode exited with code 7'),
  });
});

test('`run` names wrong usage and a missing agent, and starts nothing', async ({ world }) => {
  lacking(world, 'codex');
  const cases = [
    [['run'], 2, 'needs a terminal'],
    [['run', 'codx', '-p', 'hi'], 2, 'codex'],
    [['run', 'claude', 'fix it'], 2, 'with -p'],
    [['run', '-p', ' '], 2, 'empty'],
    [['run', '-p', 'hi', '-c', '-r', 'x'], 2, 'cannot be used with'],
    [['run', 'droid', '-c', '-p', 'hi'], 2, 'with -r'],
    [['run', 'codex', '-p', 'hi'], 1, 'npm install -g @openai/codex'],
  ];
  const results = await Promise.all(cases.map(([args]) => world.iris(args)));
  expect(results).toMatchObject(
    cases.map(([, code, text]) => ({ code, stdout: '', stderr: expect.stringContaining(text) })),
  );
  expect((await world.status()).hub).toBeNull();
});

test('what Gemini CLI saves during a run reaches its real home, without Iris, also when the run is ended', async ({
  world,
}) => {
  const file = world.write(fileOf(world, 'gemini'), '{\n  // mine\n  "theme": "dark",\n  "mcpServers": {}\n}\n');
  const saves =
    'cd "$GEMINI_CLI_HOME/.gemini"; echo login > new; sed s/dark/light/ settings.json > s; mv s settings.json';
  standIn(world, 'gemini', `${saves}; echo $PPID > "$HOME/pid"; exec sleep 600`);
  const running = world.iris(['run', 'gemini', '-p', 'hi']);
  await vi.waitFor(() => expect(read(join(world.home, 'pid'))).toMatch(/\d\n/), 30_000);
  process.kill(Number(read(join(world.home, 'pid'))), 'SIGTERM');
  expect((await running).stderr).toContain('ended by SIGTERM');
  expect(read(file)).toBe('{\n  // mine\n  "theme": "light",\n  "mcpServers": {}\n}\n');
  expect(read(join(world.home, '.gemini/new'))).toBe('login\n');
});

testWith('tmux', '`run` and `auth login` hand the terminal to the agent, Ctrl-C included', async ({ world }) => {
  const body = `trap 'echo interrupted' INT; [ -t 0 ] && [ -t 1 ] && echo ready; until read word; do :; done; echo "got $word"`;
  const calls = standIn(world, 'codex', body);
  for (const args of [
    ['run', 'codex', '-c'],
    ['auth', 'codex', 'login'],
  ]) {
    const terminal = await inTerminal(world, args);
    await terminal.shows('ready');
    await terminal.type('C-c');
    await terminal.shows('interrupted');
    await terminal.type('hello', 'Enter');
    await terminal.shows('got hello\nexit 0');
    await terminal.close();
  }
  expect(calls()).toEqual([
    expect.stringMatching(new RegExp(`^-c mcp_servers.iris=.*${IRIS}.* resume --last$`)),
    'login',
  ]);
});

test('`agents` and `auth status` tell what is installed and logged in, and a login needs a terminal', async ({
  world,
}) => {
  lacking(world, 'gemini', 'opencode', 'droid');
  const calls = standIn(world, 'codex', 'echo codex-cli 1.2.3');
  await world.iris(['install', 'codex']);
  expect((await world.json(['agents'])).agents).toMatchObject([
    { name: 'claude', version: '2.1.353', registered: false, default: true, teams: ['web', 'backend'] },
    { name: 'codex', version: '1.2.3', registered: true, path: join(world.root, 'bin/codex') },
    { name: 'gemini', installed: false, hint: expect.stringContaining('@google/gemini-cli') },
    { name: 'opencode' },
    { name: 'droid' },
    { name: 'fake', installed: true, teams: ['fake'] },
  ]);
  expect(await world.json(['auth', 'claude', 'status'])).toMatchObject({ agent: 'claude', ready: true });
  expect(await world.iris(['auth', 'claude'], { env: { ANTHROPIC_API_KEY: undefined } })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('not logged in'),
  });
  expect(await world.iris(['auth', 'codex', 'login'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('terminal'),
  });
  expect((await world.iris(['auth', 'codex', 'login', '--', '--with-api-key'])).code).toBe(0);
  expect(calls()).toEqual(['--version', 'login --with-api-key']);
});

test('`update` uses what installed each agent, and one failure stops no other', async ({ world }) => {
  const bump = (name) => `echo 2.0.0 > '${world.root}/${name}.version'`;
  const versioned = (name, otherwise = '') =>
    `if [ "$1" = --version ]; then cat '${world.write(join(world.root, `${name}.version`), '1.0.0')}'; else :; ${otherwise}\nfi`;
  const linked = (name, path) => {
    standIn(world, name, versioned(name), join(world.root, path));
    symlinkSync(join(world.root, path), join(world.root, 'bin', name));
  };
  const claude = standIn(world, 'claude', versioned('claude', `echo fetching; ${bump('claude')}`));
  standIn(world, 'codex', versioned('codex', 'exit 3'));
  linked('gemini', 'global/node_modules/@google/gemini-cli/gemini.js');
  linked('opencode', 'brew/Cellar/opencode/1.0.0/bin/opencode');
  const npm = standIn(
    world,
    'npm',
    `if [ "$1" = root ]; then echo '${world.root}/global/node_modules'; else ${bump('gemini')}; fi`,
  );
  const brew = standIn(world, 'brew');
  const droid = standIn(world, 'droid', versioned('droid'));

  const { code, stdout, stderr } = await world.iris(['update', '--json']);
  expect([code, stderr]).toEqual([1, expect.stringContaining('fetching')]);
  expect(JSON.parse(stdout).agents).toMatchObject([
    { agent: 'claude', before: '1.0.0', after: '2.0.0' },
    { agent: 'codex', error: { message: expect.stringContaining('exited with code 3') } },
    { agent: 'gemini', before: '1.0.0', after: '2.0.0' },
    { agent: 'opencode', after: '1.0.0' },
    { agent: 'droid', after: '1.0.0' },
  ]);
  expect([claude()[1], droid()[1], brew()]).toEqual(['update', 'update', ['upgrade --formula opencode']]);

  standIn(world, 'gemini', versioned('gemini'));
  expect(await world.iris(['update', 'gemini'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('cannot update itself'),
  });
  expect(npm()).toEqual(['root -g', 'install -g @google/gemini-cli@latest']);
});

test('`servers` adds, changes and removes a server in every client, and prints no secret', async ({ world }) => {
  for (const name of CLIENT_NAMES) standIn(world, name);
  chmodSync(world.write(fileOf(world, 'gemini'), '{\n  "theme": "dark"\n}\n'), 0o644);
  world.write(join(world.irisHome, '.env'), 'DOCS_KEY=hush-1');
  const before = CLIENT_NAMES.map((client) => read(fileOf(world, client)));
  let printed = '';
  const iris = async (...args) => {
    const { code, stdout, stderr } = await world.iris(args);
    printed += stdout + stderr;
    return code;
  };
  await Promise.all([
    iris('servers', 'add', 'docs', 'https://docs.example/hush-2?key=hush-3', '-H', 'Authorization: Bearer ${DOCS_KEY}'),
    iris('servers', 'add', 'db', '-e', 'PASSWORD=hush-4', '--', './db', '--url', 'pg://me:hush-5@db'),
  ]);
  const headers = { Authorization: 'Bearer hush-1' };
  expect(serversOf(world, 'codex').docs.http_headers).toEqual(headers);
  expect(serversOf(world, 'opencode')).toMatchObject({
    docs: { type: 'remote', headers },
    db: {
      type: 'local',
      command: [join(world.web, 'db'), '--url', 'pg://me:hush-5@db'],
      environment: { PASSWORD: 'hush-4' },
    },
  });
  expect(read(world.configFile)).not.toContain('hush-1');
  expect(printed).toContain('chmod 600 ~/.gemini/settings.json');

  world.write(join(world.irisHome, '.env'), 'DOCS_KEY=hush-6');
  await iris('servers', 'sync', '--dry-run');
  await iris('servers', 'list');
  expect(printed).toMatch(/docs( +stale){5} +https:\/\/docs.example\n/);
  await iris('servers', 'sync', '--json');
  expect(serversOf(world, 'droid').docs.headers).toEqual({ Authorization: 'Bearer hush-6' });
  await Promise.all([iris('servers', 'list', '--json'), iris('config', 'show')]);
  const refused = [
    ['db', 'x'],
    ['iris', 'x'],
    ['a.b', 'x'],
    ['new', 'x', '-e', 'hush-7'],
    ['new', 'ftp://hush-8'],
    ['new', 'x', '--clients', 'vim'],
  ];
  expect(await Promise.all(refused.map((args) => iris('servers', 'add', ...args)))).toEqual(refused.map(() => 2));
  expect(printed + read(join(world.irisHome, 'clients.json'))).not.toContain('hush');

  await iris('servers', 'remove', 'docs');
  await iris('servers', 'remove', 'db');
  expect(CLIENT_NAMES.map((client) => read(fileOf(world, client)))).toEqual(before);
});

test('`servers` never changes or removes an entry that the user wrote or has changed', async ({ world }) => {
  lacking(world, 'opencode');
  const own = { codex: '[mcp_servers.db]\ncommand = "mine"\n', gemini: '{"mcpServers":{"db":{"command":"one"}}}' };
  for (const [client, text] of Object.entries(own)) world.write(fileOf(world, client), text);
  standIn(world, 'droid');
  expect((await world.iris(['servers', 'add', 'db', 'one'])).stdout).toContain('Codex: left your own db');
  const change = (client, to) => world.write(fileOf(world, client), read(fileOf(world, client)).replace('"one"', to));
  change('claude', '"edited"');
  change('droid', '"one", "disabled": true');

  await world.iris(['servers', 'add', 'db', 'two', '--force']);
  expect((await world.json(['servers', 'list'])).servers).toMatchObject([
    { name: 'db', clients: { claude: 'own', codex: 'own', gemini: 'own', droid: 'synced' } },
  ]);
  expect(serversOf(world, 'droid').db).toMatchObject({ command: 'two', disabled: true });
  await world.iris(['servers', 'remove', 'db']);
  expect([serversOf(world, 'claude').db.command, read(fileOf(world, 'droid'))]).toEqual(['edited', undefined]);
  for (const [client, text] of Object.entries(own)) expect(read(fileOf(world, client))).toBe(text);
});
