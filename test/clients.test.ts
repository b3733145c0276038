// Iris in each client's settings: `install`, `uninstall` and what `doctor` says of it.
import { chmodSync, existsSync, lstatSync, mkdirSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { parse as parseToml } from 'smol-toml';
import { expect } from 'vitest';
import { removeTable, setTable } from '../src/cli/install/toml.ts';
import { maxWaitMsFor } from '../src/mcp/max-wait.ts';
import {
  asking,
  CLIENT_NAMES,
  DROID_MODEL,
  fileOf,
  lacking,
  read,
  replyAmong,
  SECTIONS,
  serversOf,
  standIn,
} from './support/clients.ts';
import { test } from './support/test.ts';
import { IRIS, ROOT, send } from './support/world.ts';

/** A one-shot run as a person types it, and how long the client waits for a tool unless it is told otherwise. */
const CALLERS = {
  claude: { command: 'claude -p --allowedTools=mcp__iris', limit: 700_000 },
  codex: { command: 'codex exec --skip-git-repo-check -', limit: 300_000 },
  gemini: { command: 'gemini --skip-trust --allowed-tools=mcp_iris_send_message', limit: 600_000 },
  opencode: { command: 'opencode run', limit: 60_000 },
  droid: { command: `droid exec -m ${DROID_MODEL} --auto high --add-tools MCP:iris`, limit: 180_000 },
};

for (const [name, { command, limit }] of Object.entries(CALLERS)) {
  test(`the real ${name} starts a hub with the user's keys, asks a team, and runs a synced server`, async ({
    world,
  }) => {
    await world.install(name);
    Object.assign(world.env, { SSH_AUTH_SOCK: join(world.root, 'agent.sock'), BACKEND_TOKEN: 'from-the-shell' });
    // The team's agent reads the same settings as the caller. droid needs a login for that.
    const agent = name === 'droid' ? 'claude' : name;
    world.configure({ backend: { agent, env: { TOKEN: '${BACKEND_TOKEN}' } }, settings: { sessionInitTimeout: '2m' } });
    const seen = join(world.root, 'seen.json');
    const value = 'pa$word "quoted" back\\slash é';
    const witness = [process.execPath, join(ROOT, 'test/support/witness-server.js'), seen, '--flag', 'two words'];
    await world.iris(['servers', 'add', 'witness', '--clients', name, '-e', `WITNESS=${value}`, '--', ...witness]);
    const file = fileOf(world, name);
    expect((await world.json(['install', 'all'])).clients).toContainEqual({
      client: name,
      file,
      changed: true,
      allowedIn: name === 'claude' ? join(world.home, '.claude/settings.json') : undefined,
      transport: 'stdio',
    });
    expect(read(file)).not.toContain('from-the-shell');

    const onward = world.script(send('fake', '[{"result":{"result":"from afar"}}]'));
    const ran = await world.run(command.split(' '), { input: world.script(...asking(name, 'backend', onward)) });
    expect(ran).toMatchObject({ code: 0, stdout: expect.stringContaining('from afar') });
    const reply = replyAmong(ran.stdout);
    expect(reply).toMatchObject({ status: 'completed', from: 'web', agent });
    expect(replyAmong(reply.response)).toMatchObject({ from: 'backend', parentJobId: reply.jobId });

    const { pid } = (await world.status()).processes.find(({ team }) => team === 'backend');
    const { environment } = world.processes().find((process) => process.pid === pid);
    expect(environment).toContain(`SSH_AUTH_SOCK=${world.env.SSH_AUTH_SOCK}`);
    expect(environment).toContain(' TOKEN=from-the-shell');
    expect(environment).not.toContain('OPENAI_API_KEY');

    const { client, ...started } = JSON.parse(read(seen));
    expect(started).toEqual({ args: ['--flag', 'two words'], value });
    expect(maxWaitMsFor(client)).toBeLessThanOrEqual(limit - 10_000);
    expect(maxWaitMsFor(client)).toBeGreaterThan(limit * 0.8);
  }, 180_000);
}

const everyFile = (world) => CLIENT_NAMES.map((client) => read(fileOf(world, client)));

test('`install all` takes the clients that are there, and `uninstall` removes the files that it made', async ({
  world,
}) => {
  lacking(world, 'gemini', 'opencode');
  for (const name of ['codex', 'droid']) standIn(world, name);
  const { clients } = await world.json(['install']);
  expect(clients.map(({ client }) => client)).toEqual(['claude', 'codex', 'droid']);
  await world.iris(['install', 'opencode']);
  expect(statSync(fileOf(world, 'codex')).mode & 0o777).toBe(0o600);
  expect(serversOf(world, 'codex').iris).toMatchObject({
    args: [IRIS, 'mcp'],
    required: true,
    tool_timeout_sec: 86_400,
  });
  for (const client of ['opencode', 'droid']) expect(serversOf(world, client).iris.timeout).toBe(86_400_000);
  await world.iris(['uninstall']);
  expect(everyFile(world)).toEqual(CLIENT_NAMES.map(() => undefined));
});

const commented = (section) =>
  `// mine\n{\n\t"theme": "dark", // why\n\t"${section}": {\n\t\t/* a */ "other": {"command": "x"},\n\t},\n}\n`;
const TOML = '# mine\nmodel = "x" # why\n\n[mcp_servers.other]\ncommand = "x"\n\n# the end\n';
const windows = (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`;

test('files as people save them come back byte for byte, with their links and modes', async ({ world }) => {
  const forms = [
    [commented, TOML],
    [(section) => windows(commented(section)), windows(TOML)],
    [(section) => Buffer.from(windows(commented(section)), 'utf16le'), Buffer.from(windows(TOML), 'utf16le')],
    [() => '', ''],
    [() => '// nothing yet', '# nothing yet'],
    [() => '{"big":12345678901234567890}', 'mcp_servers = { other = { command = "x" } }'],
    [
      (section) => `{\n  "${section}": {}\n}\n`,
      'note = """\n[mcp_servers.iris]\n"""\n[mcp_servers]\nother.command = "x"\n',
    ],
  ];
  const real = (client) => join(world.root, 'dotfiles', client);
  for (const client of CLIENT_NAMES) {
    chmodSync(world.write(real(client), ''), 0o640);
    mkdirSync(dirname(fileOf(world, client)), { recursive: true });
    symlinkSync(real(client), fileOf(world, client));
  }
  for (const [json, toml] of forms) {
    const originals = CLIENT_NAMES.map((client) => Buffer.from(client === 'codex' ? toml : json(SECTIONS[client])));
    for (const [index, client] of CLIENT_NAMES.entries()) world.write(real(client), originals[index]);
    expect(await world.iris(['install'])).toMatchObject({ code: 0 });
    for (const client of CLIENT_NAMES) expect(JSON.stringify(serversOf(world, client).iris), client).toContain(IRIS);
    await world.iris(['uninstall']);
    expect(CLIENT_NAMES.map((client) => readFileSync(real(client), 'latin1'))).toEqual(
      originals.map((bytes) => bytes.toString('latin1')),
    );
  }
  for (const client of CLIENT_NAMES) {
    expect([lstatSync(fileOf(world, client)).isSymbolicLink(), statSync(real(client)).mode & 0o777]).toEqual([
      true,
      0o640,
    ]);
  }
});

test('a TOML table is set or removed wherever it stands, in any notation', () => {
  const notations = {
    headers: (names) =>
      names.map((name) => `# on ${name}\n[s."${name}"]\nn = 1\n\n[s.${name}.env]\nA = "b"\n`).join('\n'),
    apart: (names) =>
      ['n = 1', 'env.A = "b"']
        .map((_, late) => names.map((name) => (late ? `[s.${name}.env]\nA = "b"\n` : `[s.${name}]\nn = 1\n`)).join(''))
        .join(''),
    dotted: (names) => names.map((name) => `s.${name}.n = 1\ns.${name}.env.A = "b"\n`).join(''),
    pairs: (names) => `[s]\n${names.map((name) => `${name} = { n = 1, env = { A = "b" } }\n`).join('')}`,
    braces: (names) => `s = { ${names.map((name) => `${name} = { n = 1, env.A = "b" }`).join(', ')} }\n`,
  };
  const cases = [
    fc.shuffledSubarray(['a', 'iris', 'z']),
    fc.constantFrom(...Object.values(notations)),
    fc.string({ unit: 'binary' }),
  ] as const;
  const holds = fc.property(...cases, (names, notation, value) => {
    const text = `first = 1\n${notation(names)}[last]\nn = 2\n`;
    const { s: { iris, ...others } = {}, ...rest } = parseToml(text);
    const set = setTable(text, ['s', 'iris'], { env: { [value]: value } });
    const removed = removeTable(text, ['s', 'iris']);
    expect(parseToml(set)).toEqual({ ...rest, s: { ...others, iris: { env: { [value]: value } } } });
    expect({ s: {}, ...parseToml(removed) }).toEqual({ ...rest, s: others });
    for (const comment of text.match(/#.*/g) ?? []) {
      for (const result of [set, removed]) expect(result).toContain(comment);
    }
  });
  fc.assert(holds, { seed: 1615, numRuns: 300 });
});

test('installing again keeps what the user added, and a change of transport leaves no key of the other', async ({
  world,
}) => {
  world.configure({ settings: { httpPort: 1615 } });
  const file = world.write(
    fileOf(world, 'codex'),
    '[mcp_servers.iris]\ncommand = "iris-mcp"\nenv_vars = ["MINE"]\nrequired = false\nenv.DEBUG = "1"\n\n[mcp_servers.iris.tools.send_message]\napproval_mode = "prompt"\n',
  );
  await world.iris(['install', 'codex'], { env: { MISTRAL_API_KEY: 'dummy' } });
  const tools = { send_message: { approval_mode: 'prompt' } };
  const env_vars = expect.arrayContaining(['MINE', 'MISTRAL_API_KEY', 'SSH_AUTH_SOCK']);
  expect(serversOf(world, 'codex').iris).toMatchObject({
    args: [IRIS, 'mcp'],
    required: false,
    env: { DEBUG: '1' },
    env_vars,
    tools,
  });
  expect((await world.iris(['install', 'codex'])).stdout).toContain('already');

  chmodSync(file, 0o644);
  expect((await world.iris(['install', 'codex', '--transport', 'http'])).stderr).toContain('chmod 600');
  await world.install('codex');
  await world.iris(['install', 'codex']);
  await world.iris(['install', 'codex', '--transport', 'http']);
  const { transport } = JSON.parse((await world.run(['codex', 'mcp', 'get', 'iris', '--json'])).stdout);
  expect(transport).toMatchObject({ type: 'streamable_http', url: 'http://127.0.0.1:1615/mcp' });
});

test('a broken file, a key that is there twice and another server named iris are left alone, and stop no other client', async ({
  world,
}) => {
  lacking(world, 'opencode');
  const originals = {
    codex: 'model = "x"\nkey = "sk-secret\n',
    gemini: '{"mcpServers": {"iris": {"command": "uvx", "args": ["flower-data"]}}}',
    droid: '{"mcpServers": {}, "mcpServers": {}}',
  };
  for (const [client, text] of Object.entries(originals)) world.write(fileOf(world, client), text);
  const { code, stdout, stderr } = await world.iris(['install']);
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/^Claude Code: registered Iris in ~\/.claude.json.\n {2}~.* now lets it .*\n$/),
  ]);
  for (const text of [`${fileOf(world, 'codex')}:2: this is not valid TOML`, 'does not run Iris', 'twice']) {
    expect(stderr).toContain(text);
  }
  expect(stderr).not.toContain('sk-secret');
  await world.iris(['uninstall']);
  for (const [client, text] of Object.entries(originals)) expect(read(fileOf(world, client))).toBe(text);
});

test("each client's own variable moves its file, and opencode's .jsonc is used where there is one", async ({
  world,
}) => {
  const elsewhere = world.project('elsewhere', { 'opencode/opencode.jsonc': '{}' });
  const names = ['CLAUDE_CONFIG_DIR', 'CODEX_HOME', 'GEMINI_CLI_HOME', 'XDG_CONFIG_HOME', 'FACTORY_HOME_OVERRIDE'];
  for (const name of ['codex', 'gemini', 'droid']) standIn(world, name);
  await world.iris(['install'], { env: Object.fromEntries(names.map((name) => [name, elsewhere])) });
  for (const file of [
    '.claude.json',
    'config.toml',
    '.gemini/settings.json',
    'opencode/opencode.jsonc',
    '.factory/mcp.json',
  ]) {
    expect(read(join(elsewhere, file)), file).toContain(IRIS);
  }
  expect(existsSync(join(elsewhere, 'opencode/opencode.json'))).toBe(false);
  expect(everyFile(world)).toEqual(CLIENT_NAMES.map(() => undefined));
});

test('`doctor` tells of each client: registered, not, switched off, moved, or withholding a key', async ({ world }) => {
  world.configure({ teams: { fake: undefined } });
  for (const name of ['codex', 'gemini', 'opencode', 'droid']) standIn(world, name);
  await world.iris(['install']);
  const change = (client, from, to) =>
    world.write(fileOf(world, client), read(fileOf(world, client)).replace(from, to));
  rmSync(fileOf(world, 'gemini'));
  change('opencode', IRIS, '/moved/bin/iris.js');
  change('droid', '"type"', '"disabled": true, "type"');
  const { checks } = await world.json(['doctor'], { env: { NEW_API_KEY: 'dummy' } });
  const told = (client, level, text) => ({ name: `client ${client}`, level, message: expect.stringContaining(text) });
  expect(checks.filter(({ name }) => name.startsWith('client'))).toMatchObject([
    told('claude', 'ok', 'Registered'),
    told('codex', 'warn', 'would lack NEW_API_KEY.'),
    told('gemini', 'warn', 'not registered'),
    told('opencode', 'fail', '/moved/bin/iris.js, which is gone'),
    told('droid', 'warn', 'switched off'),
  ]);
});

test("`install` allows Iris's everyday tools in Claude Code, and `uninstall` takes out only those", async ({
  world,
}) => {
  const file = join(world.home, '.claude/settings.json');
  const allowed = () => JSON.parse(read(file).replace('\ufeff', '')).permissions.allow;
  const originals = [
    undefined,
    '{\n  "model": "opus"\n}\n',
    '{"permissions":{"allow":[]}}',
    '{\n  "permissions": { "allow": ["Bash(ls)", "mcp__iris__job_result"] }\n}\n',
    windows('{\n\t"permissions": {\n\t\t"allow": [\n\t\t\t"Bash(ls)"\n\t\t]\n\t}\n}\n'),
  ];
  for (const original of originals) {
    if (original) world.write(file, original);
    expect((await world.iris(['install', 'claude'])).stdout).toContain('without asking you first');
    expect(allowed()).toEqual(expect.arrayContaining(['mcp__iris__send_message', 'mcp__iris__job_result']));
    await world.iris(['uninstall', 'claude']);
    expect(read(file)).toBe(original);
  }

  // A user who wants to be asked removes the rule, and it stays removed.
  await world.iris(['install', 'claude']);
  world.write(file, { permissions: { allow: [] } });
  await world.iris(['install', 'claude']);
  expect(allowed()).toEqual([]);
});
