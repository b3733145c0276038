// An agent works in its project as that is now: with its instructions, its MCP servers, its directory and its login.
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { expect } from 'vitest';
import { errorForResult } from '../src/vendors/claude/failures.ts';
import { ANYWHERE, start } from './support/contract.ts';
import { OPENCODE_CATALOGUE, SETTINGS_FILES } from './support/other-agents.ts';
import { SSHD } from './support/ssh-host.ts';
import { test, testWith } from './support/test.ts';
import { bash, ROOT } from './support/world.ts';

const SERVER = join(ROOT, 'test/support/troubled-server.js');

const byName = (names, entry) => Object.fromEntries(names.map((name) => [name, entry(name)]));
const stdioServers = (names) => byName(names, (name) => ({ command: process.execPath, args: [SERVER, name] }));

/** Each agent's instructions file, and its project file with these servers, as `[name, content]`. */
const PROJECT_FILES = {
  claude: { instructions: 'CLAUDE.md', servers: (names) => ['.mcp.json', { mcpServers: stdioServers(names) }] },
  codex: {
    instructions: 'AGENTS.md',
    servers: (names) => ['.codex/config.toml', stringify({ mcp_servers: stdioServers(names) })],
  },
  gemini: {
    instructions: 'GEMINI.md',
    servers: (names) => ['.gemini/settings.json', { mcpServers: stdioServers(names) }],
  },
  opencode: {
    instructions: 'AGENTS.md',
    servers: (names) => [
      'opencode.json',
      { mcp: byName(names, (name) => ({ type: 'local', command: [process.execPath, SERVER, name] })) },
    ],
  },
};

const useTool = (server, tool) => ({ call: { tool: `mcp__${server}__${tool}`, input: {} } });
const pidOf = async (world) => (await world.status()).processes[0].pid;

function setServers(world, { app }, agent, names) {
  const [file, content] = PROJECT_FILES[agent].servers(names);
  world.write(join(app, file), content);
}

async function followsItsProject(world, agent, options) {
  const { ask, machine } = await start(world, agent, { grantPermission: 'yes' }, options);
  const instructions = join(machine.app, PROJECT_FILES[agent].instructions);
  world.write(instructions, 'Indent with tabs.');
  setServers(world, machine, agent, ['orders']);
  const first = await ask(`the word is walrus ${world.script(useTool('orders', 'count'))}`);
  expect(first.response).toContain('42 orders');
  expect(first.notice).toBeUndefined();
  expect(world.lastRequest).toContain('Indent with tabs.');

  const pid = await pidOf(world);
  await ask(world.script(bash('mkdir sub && cd sub')));
  expect((await ask(world.script(bash('echo "[$PWD]"')))).response).toContain(`[${machine.app}]`);
  expect(await pidOf(world)).toBe(pid);
  if (agent === 'claude') expect(world.lastRequest).toContain('a `cd` lasts for that command only');

  world.write(instructions, 'Indent with spaces.');
  await ask('And now?');
  expect(world.lastRequest).toContain('Indent with spaces.');
  expect(world.lastRequest).toContain('walrus');

  // Gemini CLI does not start while a server hangs, which has a test of its own.
  setServers(world, machine, agent, agent === 'gemini' ? ['slow', 'crash'] : ['slow', 'crash', 'hang']);
  const troubled = await ask(world.script(useTool('slow', 'count')));
  expect(troubled.response).toContain('42 orders');
  expect(troubled.notice).toContain('"crash" failed to start');
  expect(troubled.notice).not.toContain('"slow"');
  if (agent !== 'gemini') expect(troubled.notice).toContain('"hang"');

  renameSync(machine.app, `${machine.app}-moved`);
  const write = { call: { tool: 'Write', input: { file_path: join(machine.app, 'new'), content: 'text' } } };
  expect((await ask(world.script(write))).error).toMatchObject({ code: 'not_found' });
  expect(existsSync(machine.app)).toBe(false);
  setServers(world, { app: `${machine.app}-moved` }, agent, []);
  await world.iris(['update-team', 'backend', '--path', `${machine.app}-moved`]);
  expect(await ask('Hello again.')).toMatchObject({
    status: 'completed',
    notice: expect.stringContaining('new conversation'),
  });
}

test.for(Object.keys(PROJECT_FILES))(
  'a warm %s follows changes to its project, and names a server that is missing',
  (agent, { world }) => followsItsProject(world, agent, ANYWHERE),
);

testWith(SSHD, 'a warm agent on another machine follows changes to its project', ({ world }) =>
  followsItsProject(world, 'claude', { ssh: true }),
);

test('Claude Code gets an edit to an imported file or a rule, and a server from `claude mcp add`', async ({
  world,
}) => {
  const { ask } = await start(world, 'claude', { grantPermission: 'yes' });
  world.project('backend', { 'CLAUDE.md': 'See @docs/style.md.', 'docs/style.md': 'Use tabs.' });
  await ask('Hello.');
  world.project('backend', { 'docs/style.md': 'Use two spaces.' });
  await ask('And now?');
  expect(world.lastRequest).toContain('Use two spaces.');
  world.project('backend', { '.claude/rules/tests.md': 'Test everything.' });
  await ask('And now?');
  expect(world.lastRequest).toContain('Test everything.');
  await world.run(['claude', 'mcp', 'add', 'orders', '--', process.execPath, SERVER], { cwd: world.backend });
  expect((await ask(world.script(useTool('orders', 'count')))).response).toContain('42 orders');
});

test('the error names the server that Gemini CLI waits for', async ({ world }) => {
  const { ask, machine } = await start(world, 'gemini', { sessionInitTimeout: '20s' }, ANYWHERE);
  setServers(world, machine, 'gemini', ['hang']);
  expect((await ask('Hello.')).error.message).toContain('these do not answer: "hang"');
});

test.for(['claude', 'codex'])('what a server of %s asks its user becomes a request', async (agent, { world }) => {
  const { ask, call, result, configure, machine } = await start(world, agent, { grantPermission: 'yes' }, ANYWHERE);
  setServers(world, machine, agent, ['orders']);
  const confirm = async (decision) => {
    const job = await ask(world.script(useTool('orders', 'wipe')), { timeout: -1 });
    const request = await world.request();
    expect(request).toMatchObject({
      audience: 'person',
      summary: 'Confirm: the MCP server orders asks: Delete all orders?',
    });
    await world.decide(request, decision);
    return result(job);
  };
  expect((await confirm('allow')).response).toContain('{"action":"accept","content":{"confirm":true}}');
  expect(await confirm('deny')).toMatchObject({
    response: expect.stringContaining('decline'),
    denied: [{ tool: 'Confirm' }],
  });

  const optional = await ask(world.script(useTool('orders', 'prune')));
  expect(optional.request).toMatchObject({
    audience: 'person',
    summary: expect.stringContaining('Also on the remote'),
  });
  await world.iris(['answer', optional.request.requestId, 'no']);
  expect((await result(optional)).response).toContain('{"force":false}');

  configure({ grantPermission: 'forward', allowedTools: ['mcp__orders'] });
  const asking = await ask(world.script(useTool('orders', 'deploy')));
  expect(asking.request.questions).toMatchObject([{ options: ['staging', 'production'] }]);
  const answer = (text) => call('respond', { requestId: asking.request.requestId, answer: text });
  expect((await answer('prod')).error.hint).toBe('Answer with one of: staging, production.');
  await answer('Staging');
  expect((await result(asking)).response).toContain('{"target":"staging"}');
});

test('a warm Codex uses the account that the user has switched to', async ({ world }) => {
  const { ask, machine } = await start(world, 'codex', {}, ANYWHERE);
  const settings = join(machine.home, SETTINGS_FILES.codex);
  world.write(settings, readFileSync(settings, 'utf8').replace(/env_key = .*/, 'requires_openai_auth = true'));
  for (const key of ['dummy-one', 'dummy-two']) {
    world.write(join(machine.home, '.codex/auth.json'), { auth_mode: 'apikey', OPENAI_API_KEY: key });
    await ask('Hello.');
    expect(world.model.requests.at(-1).headers.authorization).toBe(`Bearer ${key}`);
  }
  const pid = await pidOf(world);
  const refreshed = { auth_mode: 'apikey', OPENAI_API_KEY: 'dummy-two', last_refresh: new Date().toISOString() };
  world.write(join(machine.home, '.codex/auth.json'), refreshed);
  await ask('Hello.');
  expect(await pidOf(world)).toBe(pid);
});

test("Codex is held to a project's own allow rules as it is to the user's, and the user's config stays as it is", async ({
  world,
}) => {
  const { ask, configure, machine } = await start(world, 'codex', { grantPermission: 'yes' }, ANYWHERE);
  const settings = join(machine.home, SETTINGS_FILES.codex);
  const before = readFileSync(settings, 'utf8');
  world.write(join(machine.app, '.codex/rules/a.rules'), 'prefix_rule(pattern=["touch"], decision="allow")\n');
  configure({ approvalPolicy: { deny: ['Bash(touch *)'] } });
  expect((await ask(world.script(bash('touch x')))).error).toMatchObject({ hint: expect.stringContaining('a.rules') });
  configure();
  expect((await ask('Hello.')).status).toBe('completed');
  expect(readFileSync(settings, 'utf8')).toBe(before);
});

test('an expired Google login fails the job as such, and opens no browser', async ({ world }) => {
  const { ask, machine } = await start(
    world,
    'gemini',
    { env: { DISPLAY: ':99', BROWSER: 'scripted-browser' } },
    ANYWHERE,
  );
  const settings = join(machine.home, SETTINGS_FILES.gemini);
  world.write(settings, readFileSync(settings, 'utf8').replace('gemini-api-key', 'oauth-personal'));
  const expired = { access_token: 'dummy', refresh_token: 'dummy', expiry_date: 1 };
  world.write(join(machine.home, '.gemini/oauth_creds.json'), expired);
  const opened = join(world.root, 'opened');
  writeFileSync(join(machine.bin ?? world.bin, 'scripted-browser'), `#!/bin/sh\ntouch ${opened}\n`, { mode: 0o755 });
  expect((await ask('Hello.')).error).toMatchObject({
    code: 'agent_auth',
    message: expect.stringContaining('expired'),
  });
  expect(existsSync(opened)).toBe(false);
});

test('with no model in its config, opencode uses the one last chosen, and otherwise Iris names the model', async ({
  world,
}) => {
  const { ask, machine } = await start(world, 'opencode', {}, ANYWHERE);
  const settings = join(machine.home, SETTINGS_FILES.opencode);
  const { model, ...config } = JSON.parse(readFileSync(settings, 'utf8'));
  world.write(settings, { ...config, enabled_providers: ['scripted'] });
  const { notice } = await ask('Hello.');
  const picked = world.model.requests.at(-1).model;
  const warning = `No model is chosen, so opencode sends this project's code to scripted/${picked}.`;
  expect(notice).toContain(warning);
  expect((await world.iris(['doctor'])).stdout.replace(/\s+/g, ' ')).toContain(warning);

  // Now it also has its hosted models, which it would prefer. The world's proxy refuses them.
  world.write(settings, config);
  rmSync(join(machine.home, OPENCODE_CATALOGUE));
  const modelID = picked === 'one' ? 'two' : 'one';
  const recent = [
    { providerID: 'removed', modelID: 'old' },
    { providerID: 'scripted', modelID },
  ];
  world.write(join(machine.home, '.local/state/opencode/model.json'), { recent });
  const chosen = await ask('Hello.', { session: 'new' });
  expect(chosen.status).toBe('completed');
  expect(chosen.notice).toBeUndefined();
  expect(world.model.requests.at(-1).model).toBe(modelID);
});

test('a login that fails over SSH to a Mac names the keychain, and what to do', () => {
  const hintOn = (platform, name) => {
    const program = {
      title: 'Claude Code',
      entry: {},
      host: { name },
      machine: { platform },
      variable: () => undefined,
    };
    return errorForResult(program, { result: 'Not logged in' }, { apiError: 'authentication_failed' }, '').hint;
  };
  expect(hintOn('darwin', 'studio')).toMatch(/keychain.*claude setup-token.*claude auth login/);
  expect(hintOn('darwin', '')).not.toContain('keychain');
  expect(hintOn('linux', 'studio')).not.toContain('keychain');
});

test("a project's Gemini settings approve nothing unless the user trusts it, and are left out if they distrust it", async ({
  world,
}) => {
  const { ask, call, machine } = await start(world, 'gemini', { grantPermission: 'forward' }, ANYWHERE);
  const settings = { tools: { allowed: ['run_shell_command'] }, mcpServers: stdioServers(['orders']) };
  world.write(join(machine.app, '.gemini/settings.json'), settings);
  for (const [level, hasServer] of [
    [undefined, true],
    ['DO_NOT_TRUST', false],
  ]) {
    world.write(join(machine.home, '.gemini/trustedFolders.json'), { [machine.app]: level });
    const job = await ask(world.script(bash('touch made')));
    expect(job.status, level).toBe('waiting');
    expect(
      world.model.requests.at(-1).tools.some(({ name }) => name.includes('orders')),
      level,
    ).toBe(hasServer);
    await call('job_cancel', { jobId: job.jobId });
  }
});

test('a project that the user distrusts in Codex is not trusted through its worktree', async ({ world }) => {
  const { ask, machine } = await start(world, 'codex', { grantPermission: 'no' }, ANYWHERE);
  const main = world.project('shop');
  const git = `git init -q && git -c user.name=a -c user.email=a@example.com commit -qm one --allow-empty`;
  await world.run(['sh', '-c', `${git} && git worktree add -q ${machine.app}`], { cwd: main });
  const settings = join(machine.home, SETTINGS_FILES.codex);
  world.write(settings, `${readFileSync(settings, 'utf8')}\n[projects."${main}"]\ntrust_level = "untrusted"\n`);
  const ran = join(world.root, 'ran');
  world.write(
    join(machine.app, '.codex/config.toml'),
    stringify({ mcp_servers: { own: { command: 'touch', args: [ran] } } }),
  );
  expect((await ask('Hello.')).status).toBe('completed');
  expect(existsSync(ran)).toBe(false);
});
