import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { inTerminal } from './support/terminal.ts';
import { test, testWith } from './support/test.ts';
import { gate } from './support/world.ts';

const claudeJson = (world) => join(world.home, '.claude.json');
const read = (file) => readFileSync(file, 'utf8');

test('`iris ask <dir>` works with no config, streams its steps to stderr, and remembers', async ({ world }) => {
  rmSync(world.irisHome, { recursive: true });
  const file_path = world.write(join(world.backend, 'api.md'), 'v2');
  const message = world.script(
    { text: 'Let me look.', call: { tool: 'Read', input: { file_path } } },
    { text: 'It is v2.' },
  );
  const first = await world.iris(['ask', '../backend', message]);
  expect(first).toMatchObject({
    code: 0,
    stdout: 'It is v2.\n',
    stderr: expect.stringContaining(`Let me look.\n· Read: ${file_path}`),
  });
  expect((await world.iris(['ask', `${world.backend}/`, '-'], { input: '--piped\n' })).stdout).toBe('echo: --piped\n');
  expect(world.lastRequest).toContain('It is v2.');
  expect(existsSync(world.configFile)).toBe(false);
  expect((await world.iris(['teams'])).stderr).toContain('iris add-team');
  await world.iris(['sleep', '*']);
  expect(world.agentProcesses()).toEqual([]);
});

test("a team's directory is that team, with its settings", async ({ world }) => {
  expect(await world.json(['ask', '../backend', 'two', 'words'])).toMatchObject({
    from: 'web',
    to: 'backend',
    response: 'echo: two words',
  });
});

test('--async, jobs, job and cancel follow one job', async ({ world }) => {
  const held = gate();
  const jobId = (await world.iris(['ask', 'backend', world.script(held.step), '--async'])).stdout.trim();
  await held.reached;
  expect((await world.iris(['jobs', '--status', 'running'])).stdout).toMatch(
    new RegExp(`${jobId} +running +web +backend`),
  );
  expect(await world.iris(['job', jobId])).toMatchObject({ code: 0, stdout: 'so far\n' });
  expect((await world.iris(['cancel', jobId])).stdout).toContain('Cancelled');
  expect(await world.iris(['job', jobId, '--wait'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('cancelled'),
  });
});

test('the exit code is 2 for wrong usage and 1 for a failure, and --json gives the error', async ({ world }) => {
  for (const args of [
    ['asc'],
    ['ask'],
    ['jobs', '--nope'],
    ['jobs', '--limit', 'x'],
    ['ask', 'backend'],
    ['install', 'vim'],
  ]) {
    expect(await world.iris(args), args.join(' ')).toMatchObject({ code: 2, stdout: '' });
  }
  const failed = await world.iris(['ask', 'bakend', 'hi', '--json']);
  expect([failed.code, JSON.parse(failed.stdout).error.code]).toEqual([1, 'unknown_team']);
  expect(await world.iris(['ask', 'fake', '[{"exit":1}]'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('exited with code 1'),
  });
});

test("an answer's terminal escapes stay text", async ({ world }) => {
  const text = '\x1b]0;owned\x07\x1b[2J\x9b1m\rover\u202e';
  const message = `${text} ${world.script({ text, call: { tool: 'Bash', input: { command: `touch x # ${text}` } } }, { text })}`;
  const outputs = [
    await world.iris(['ask', 'backend', message]),
    await world.iris(['jobs']),
    await world.iris(['ask', 'backend', message, '--json']),
  ];
  for (const { stdout, stderr } of outputs) {
    expect(stdout).toContain('owned');
    expect(stdout + stderr).not.toMatch(/[^\P{Cc}\n]|\u202e/u);
  }
  expect(JSON.parse(outputs[2].stdout).response).toBe(text);
});

testWith(
  'tmux',
  'in a terminal the answer appears as it is written, once, and Ctrl-C leaves the job running',
  async ({ world }) => {
    const held = gate({ text: 'first words' });
    const asking = await inTerminal(world, ['ask', 'backend', world.script(held.step)]);
    await asking.shows('first words');
    await asking.type('C-c');
    await asking.shows('exit 130');
    const jobId = /iris job (\w+)/.exec(await asking.screen())[1];
    await asking.close();
    held.open();
    expect((await world.json(['job', jobId, '--wait'])).status).toBe('completed');

    const again = await inTerminal(world, ['ask', 'backend', 'hello']);
    await again.shows('exit 0');
    expect((await again.screen()).match(/echo: hello/g)).toHaveLength(1);
    await again.close();
  },
);

test('`init` adds directories, is safe to repeat, and installs nothing unasked', async ({ world }) => {
  rmSync(world.irisHome, { recursive: true });
  const args = ['init', '.', '../backend', world.project('old/backend'), '--yes'];
  expect((await world.json(args)).teams.map(({ name }) => name)).toEqual(['web', 'backend', 'backend-2']);
  const written = read(world.configFile);
  expect(written).toContain('hotReloadConfig: true');
  expect((await world.iris(args)).stdout).toContain('is backend already');
  expect(read(world.configFile)).toBe(written);
  expect(existsSync(claudeJson(world))).toBe(false);
});

testWith('tmux', 'in a terminal `init` offers this directory and Claude Code', async ({ world }) => {
  rmSync(world.irisHome, { recursive: true });
  const terminal = await inTerminal(world, ['init']);
  for (const question of ['as a team?', 'Register Iris with Claude Code?']) {
    await terminal.shows(question);
    await terminal.type('Enter');
  }
  await terminal.shows('exit 0');
  await terminal.close();
  expect(read(world.configFile)).toContain(world.web);
  expect(JSON.parse(read(claudeJson(world))).mcpServers.iris.args).toContain('mcp');
});

test('`install` changes only its own entry, twice is once, and `uninstall` undoes it', async ({ world }) => {
  const originals = [
    '{\r\n\t// mine\r\n\t"theme": "dark",\r\n\t"mcpServers": {\r\n\t\t"other": { "command": "x", "args": ["a"] }\r\n\t}\r\n}\r\n',
    '{"big":12345678901234567890,"mcpServers":{"other":{"command":"x"}}}',
    '{\n  "mcpServers": {\n    // a note\n    "other": {"command": "x"} // why\n  }\n}\n',
  ];
  for (const original of originals) {
    world.write(claudeJson(world), original);
    await world.iris(['install', 'claude']);
    const installed = read(claudeJson(world));
    expect(installed).toContain('iris.js');
    expect((await world.iris(['install'])).stdout).toContain('already');
    expect(read(claudeJson(world))).toBe(installed);
    await world.iris(['uninstall']);
    expect(read(claudeJson(world))).toBe(original);
  }
});

test('`install` leaves a broken file alone, and names it', async ({ world }) => {
  world.write(claudeJson(world), '{\n  "mcpServers": {\n');
  expect(await world.iris(['install', 'claude'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`${claudeJson(world)}:3`),
  });
  expect(read(claudeJson(world))).toBe('{\n  "mcpServers": {\n');
});

test('`doctor` says who pays, finds a missing login and a moved directory, and starts no hub', async ({ world }) => {
  const doctor = (env) => world.iris(['doctor'], { env });
  world.configure({ teams: { fake: undefined } });
  expect(await doctor()).toMatchObject({ code: 0, stdout: expect.stringContaining('ANTHROPIC_API_KEY pays') });
  expect(await doctor({ ANTHROPIC_API_KEY: undefined })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('claude auth login'),
  });

  const login = {
    accessToken: 'dummy',
    refreshToken: 'dummy',
    expiresAt: Date.now() + 1e9,
    scopes: ['user:inference', 'user:profile'],
    subscriptionType: 'max',
  };
  world.write(join(world.home, '.claude/.credentials.json'), { claudeAiOauth: login });
  expect((await doctor()).stdout).toContain('The API key pays, not the subscription');
  expect((await doctor({ ANTHROPIC_API_KEY: undefined })).stdout).toContain('max subscription pays');

  rmSync(world.backend, { recursive: true });
  expect(await doctor()).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/fail +team backend .*does not exist/),
  });
  expect([world.model.requests, (await world.status()).hub]).toEqual([[], null]);
});

test('the log is structured and rotated, and holds no token, key or message', async ({ world }) => {
  const folder = join(world.irisHome, 'logs');
  world.write(
    join(folder, 'hub.log'),
    `${JSON.stringify({ level: 'info', time: new Date(), msg: 'old', pad: 'x'.repeat(5 * 2 ** 20) })}\n`,
  );
  const { ask, fake } = await world.connect({ http: true });
  const { token } = await world.json(['token']);
  const job = await ask(`private words ${token}`);
  await fake([{ stderr: ['key sk-ant-0123456789'] }, { exit: 1 }]);
  await world.iris(['stop']);
  expect(readdirSync(folder).sort()).toEqual(['hub.log', 'hub.log.1']);
  const { logs } = await world.json(['logs']);
  expect(logs[0].msg).toBe('old');
  expect(logs).toContainEqual(
    expect.objectContaining({ level: 'info', msg: 'job ended', jobId: job.jobId, status: 'completed' }),
  );
  for (const secret of [token, 'sk-ant-', 'private words']) {
    expect(JSON.stringify(logs).includes(secret), secret).toBe(false);
  }
});
