// No project's environment reaches another team, and each team gets its own `.envrc`.
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse as parseDotenv } from 'dotenv';
import { expect } from 'vitest';
import which from 'which';
import { locatePaths } from '../src/base/paths.ts';
import { checkDesktop } from '../src/cli/doctor/checks.ts';
import { interpolate } from '../src/config/interpolate.ts';
import { loadConfig } from '../src/config/load.ts';
import { leaveProject } from '../src/hosts/user-environment/leave-project.ts';
import { commitAll } from './support/git.ts';
import { SSHD, SshHost } from './support/ssh-host.ts';
import { QUICK, test, testWith } from './support/test.ts';
import { bash, FAKE, IRIS } from './support/world.ts';

const SAVE_ENVIRONMENT = 'env > seen.env';
const seenIn = (directory) => parseDotenv(readFileSync(join(directory, 'seen.env')));

function writeScript(world, path, text) {
  chmodSync(world.write(path, `#!/bin/sh\n${text}\n`), 0o755);
  return path;
}

async function allowEnvrc(world, cwd, text, env) {
  world.write(join(cwd, '.envrc'), `${text}\n`);
  expect(await world.run(['direnv', 'allow'], { cwd, env })).toMatchObject({ code: 0 });
}

/** What is left of `env` for a hub whose client runs in `web`. */
async function cleaned(world, env) {
  const result = { ...env, IRIS_CLIENT_DIRECTORY: world.web };
  expect(await leaveProject(result)).toEqual([]);
  return result;
}

testWith('direnv', "a team gets the user's variables and its own .envrc, and not the client's", async ({ world }) => {
  const { web, backend } = world;
  await world.install('codex');
  for (const cwd of [web, backend]) await world.run(['python3', '-m', 'venv', '--without-pip', '.venv'], { cwd });
  await allowEnvrc(world, web, 'export DATABASE_URL=web-db REGION=web-region; unset PAGER; PATH_add tools');
  await allowEnvrc(
    world,
    backend,
    'echo >> loads; export OWN=yes MODE=envrc IRIS_HOME=/nowhere; unset DROPPED; source .venv/bin/activate',
  );
  writeScript(world, join(web, 'tools/claude'), 'exit 1');
  // Codex's login shell would lose the project's PATH, as it does on Debian through /etc/profile.
  world.write(join(world.home, '.profile'), 'PATH=/usr/bin:/bin\n');
  world.write(join(web, '.claude/settings.json'), { env: { FROM_SETTINGS: 'web-setting' } });
  world.configure({
    backend: { grantPermission: 'yes', env: { MODE: 'team', IN_CONFIG: '${DATABASE_URL:-unset}' } },
    hooks: [{ event: 'JobStarted', command: ['sh', '-c', SAVE_ENVIRONMENT], onError: 'block' }],
  });

  // The real Claude Code starts the hub, from a shell with direnv loaded and a virtualenv activated on top.
  const user = { REGION: 'mine', PAGER: 'less', SSH_AUTH_SOCK: join(world.root, 'agent.sock') };
  const servers = { mcpServers: { iris: { command: process.execPath, args: [IRIS, 'mcp'] } } };
  const shell = 'eval "$(direnv export bash)"; source .venv/bin/activate; exec "$@"';
  const client = [join(world.bin, 'claude'), '-p', 'hello', '--mcp-config', JSON.stringify(servers)];
  await world.run(['bash', '-c', shell, 'bash', ...client], { env: { ...user, DROPPED: 'yes' } });
  await expect.poll(() => world.call('list_teams')).toBeDefined();

  const { ask } = await world.connect();
  const loginShell = `await tools.exec_command({ cmd: '${SAVE_ENVIRONMENT}' })`;
  const steps = { claude: bash(SAVE_ENVIRONMENT), codex: { call: { tool: 'exec', input: loginShell } } };
  for (const [agent, step] of Object.entries(steps)) {
    world.write(join(backend, 'seen.env'), '');
    expect((await ask(world.script(step), { agent })).status).toBe('completed');
    const seen = seenIn(backend);
    expect(seen).toMatchObject({ REGION: 'mine', SSH_AUTH_SOCK: user.SSH_AUTH_SOCK, IRIS_HOME: world.irisHome });
    expect(seen).toMatchObject({ OWN: 'yes', MODE: 'team', IN_CONFIG: 'unset', VIRTUAL_ENV: `${backend}/.venv` });
    expect(seen.PATH).toContain(`${backend}/.venv/bin:${world.env.PATH}`);
    expect(seen).not.toHaveProperty('DROPPED');
    expect(Object.values(seen).filter((value) => /\/web\b|web-/.test(value))).toEqual([]);
  }
  // The file ran once for each agent's process.
  expect(readFileSync(join(backend, 'loads'), 'utf8')).toBe('\n\n');
  const hook = seenIn(world.irisHome);
  expect(hook).toMatchObject({ ...user, ANTHROPIC_API_KEY: world.env.ANTHROPIC_API_KEY });
  expect(Object.keys(hook).filter((name) => /^(DIRENV|VIRTUAL|DATABASE|FROM_|OWN)/.test(name))).toEqual([]);
});

testWith('direnv', 'doctor names an .envrc that is blocked, fails or hangs, and quotes none', async ({ world }) => {
  const files = {
    fails: 'echo hunter2; exit 3',
    typo: 'export A=1\nno-such-command',
    hangs: 'sleep 613',
    provides: 'read -r answer; PATH_add bin',
  };
  const teams = { blocked: { path: world.project('blocked/package'), agent: 'fake' } };
  world.write(join(world.root, 'blocked/.envrc'), 'touch ran\n');
  for (const [name, text] of Object.entries(files)) {
    teams[name] = { path: world.project(name), agent: 'fake' };
    await allowEnvrc(world, teams[name].path, text);
  }
  teams.hangs.spawnTimeout = '500ms';
  teams.provides.agent = 'own';
  writeScript(world, join(world.root, 'provides/bin/own-agent'), `exec ${FAKE.command.join(' ')} "$@"`);
  world.configure({
    settings: { defaultAgent: 'fake' },
    agents: { fake: FAKE, own: { ...FAKE, command: ['own-agent'] } },
    teams,
  });

  const { checks } = await world.json(['doctor']);
  const warnings = checks.filter(({ name, level }) => name.startsWith('team') && level !== 'ok');
  expect(warnings.map(({ name, message }) => `${name}: ${message}`)).toEqual([
    expect.stringMatching(/^team blocked: .*has blocked.*`direnv allow \S+\/blocked`/),
    expect.stringMatching(/^team fails: .*fails\/\.envrc, which failed/),
    expect.stringMatching(/^team typo: .*error at line 2/),
    expect.stringMatching(/^team hangs: .*took over .*spawnTimeout/),
  ]);
  expect(JSON.stringify(checks)).not.toContain('hunter2');

  const { ask } = await world.connect();
  for (const toTeam of ['blocked', 'provides']) expect((await ask('hi', { toTeam })).response).toBe('echo: hi');
  expect(existsSync(join(world.root, 'blocked/ran'))).toBe(false);

  expect((await ask('hi', { toTeam: 'blocked' })).notice).toContain('direnv allow');
  await world.run(['direnv', 'allow', join(world.root, 'blocked')]);
  expect((await ask('hi', { toTeam: 'blocked' })).notice).toBeUndefined();
  expect(existsSync(join(world.root, 'blocked/ran'))).toBe(true);

  // A project with no .envrc costs no direnv process.
  writeScript(world, join(world.bin, 'direnv'), 'touch direnv-ran');
  for (const toTeam of ['web', 'typo']) await ask('hi', { toTeam });
  expect([world.web, teams.typo.path].map((path) => world.wrote('direnv-ran', path))).toEqual([false, true]);
});

/** The remote test needs both programs, and is skipped in the name of one that is missing. */
const SSHD_AND_DIRENV = existsSync(SSHD) ? 'direnv' : SSHD;

testWith(SSHD_AND_DIRENV, 'a remote team gets its own .envrc, and finds its agent on that PATH', async ({ world }) => {
  const far = await SshHost.start(world);
  const text = `export OWN="it's far"; unset TMPDIR; PATH_add tools`;
  await allowEnvrc(world, far.app, text, { HOME: far.home });
  const directory = world.project('far/home/app/package');
  const agent = writeScript(
    world,
    join(far.app, 'tools/own-agent'),
    `${SAVE_ENVIRONMENT}; exec ${FAKE.command.join(' ')}`,
  );
  world.configure({
    agents: { fake: FAKE, own: { ...FAKE, command: ['own-agent'] } },
    fake: far.team({ path: '~/app/package', agent: 'own' }),
  });
  const { fake } = await world.connect();
  expect((await fake([{ result: { result: 'ok' } }])).response).toBe('ok');
  const seen = seenIn(directory);
  expect([seen.OWN, seen.TMPDIR, seen.PATH.split(':')[0]]).toEqual(["it's far", undefined, join(agent, '..')]);
});

test('what npm and git set for a script or a hook does not reach the hub', QUICK, async ({ world }) => {
  const { web } = world;
  world.write(join(web, 'package.json'), { name: 'web', scripts: { save: SAVE_ENVIRONMENT } });
  world.write(join(web, '.npmrc'), 'tag=web-only\nupdate-notifier=false\n');
  const npm = which.sync('npm');
  const ownFolder = join(world.root, 'node_modules/.bin');
  const PATH = `${world.env.PATH}:${ownFolder}`;
  await world.run([npm, 'run', 'save'], { env: { PATH } });
  expect(seenIn(web).npm_package_name).toBe('web');
  const afterNpm = await cleaned(world, seenIn(web));
  expect(afterNpm).toMatchObject({ ...world.env, PATH });
  expect(Object.keys(afterNpm).filter((name) => /^(npm_(?!config_(noproxy|cafile))|INIT_CWD)/.test(name))).toEqual([]);

  commitAll(world, web);
  writeScript(world, join(web, '.git/hooks/pre-commit'), SAVE_ENVIRONMENT);
  commitAll(world, web);
  expect(seenIn(web).GIT_INDEX_FILE).toBeDefined();
  const afterGit = await cleaned(world, { ...seenIn(web), GIT_DIR: '.git', GIT_SSH_COMMAND: 'ssh -4' });
  const gitNames = Object.keys(afterGit).filter((name) => name.startsWith('GIT_'));
  expect(gitNames.sort()).toEqual(['GIT_EXEC_PATH', 'GIT_SSH_COMMAND']);
});

test("conda, a virtualenv and a client's .env are undone, and the user's own stay", QUICK, async ({ world }) => {
  const base = join(world.project('conda/condabin'), '..');
  const shop = world.project('conda/envs/shop', { 'conda-meta/state': { env_vars: { DB: 'shop', REGION: 'shop' } } });
  const inBase = { PATH: `${base}/bin:/usr/bin`, CONDA_PREFIX: base, CONDA_DEFAULT_ENV: 'base', CONDA_SHLVL: '1' };
  const inShop = {
    PATH: `${shop}/bin:/usr/bin`,
    CONDA_PREFIX: shop,
    CONDA_PREFIX_1: base,
    CONDA_DEFAULT_ENV: 'shop',
    CONDA_SHLVL: '2',
    JAVA_HOME: `${shop}/lib/jvm`,
    DB: 'shop',
    REGION: 'shop',
    __CONDA_SHLVL_1_REGION: 'mine',
  };
  expect(await cleaned(world, inShop)).toEqual({ ...inBase, REGION: 'mine' });
  expect(await cleaned(world, inBase)).toEqual(inBase);

  // Codex passes on the PATH without VIRTUAL_ENV.
  const [inProject, elsewhere] = ['web/.venv', 'tools/venv'].map((name) => world.project(name, { 'pyvenv.cfg': '' }));
  const withVirtualenvs = { PATH: `${inProject}/bin:${elsewhere}/bin:/usr/bin` };
  expect(await cleaned(world, withVirtualenvs)).toEqual({ PATH: `${elsewhere}/bin:/usr/bin` });

  world.write(join(world.web, '.env'), 'DB=web\nREGION=web\nGEMINI_API_KEY=dummy\n');
  const user = { REGION: 'mine', GEMINI_API_KEY: 'dummy', GEMINI_CLI: '1' };
  expect(await cleaned(world, { ...user, DB: 'web' })).toEqual(user);

  world.write(join(world.web, '.env'), 'OPENAI_API_KEY=web-key\n');
  const withAppKey = { ...user, OPENAI_API_KEY: 'web-key', IRIS_CLIENT_DIRECTORY: world.web };
  expect(await leaveProject(withAppKey)).toEqual([expect.stringContaining('Other teams do not get OPENAI_API_KEY')]);
  expect(withAppKey).toEqual(user);
  // A config that names it must still load.
  expect(interpolate(`\${OPENAI_API_KEY} \${OPENAI_API_KEY:-none}`, withAppKey)).toEqual({
    value: 'web-key none',
    unset: [],
  });

  const damaged = { DIRENV_DIFF: 'damaged', VIRTUAL_ENV: inProject };
  expect(await leaveProject(damaged)).toEqual([expect.stringMatching(/that direnv set.*iris stop/)]);
  expect(damaged).not.toHaveProperty('VIRTUAL_ENV');
});

test('on macOS, doctor says that notifications need the permission of Script Editor', QUICK, ({ world }) => {
  const check = (alertMethods, platform) => {
    world.configure({ settings: { agent: { completionAnalysis: { alertMethods } } } });
    return checkDesktop(loadConfig(locatePaths(world.env)), platform);
  };
  expect(check(['desktop'], 'darwin')).toMatchObject([{ message: expect.stringContaining('Script Editor') }]);
  expect([check(['desktop'], 'linux'), check(['dashboard'], 'darwin')]).toEqual([[], []]);
});

testWith('direnv', 'a warm agent follows the files that its .envrc reads, and `direnv deny`', async ({ world }) => {
  world.configure({ backend: { grantPermission: 'yes' } });
  await allowEnvrc(world, world.backend, 'dotenv');
  const { ask } = await world.connect();
  const valueSeen = async () => (await ask(world.script(bash('echo "[$DB]"')))).response;
  for (const value of ['first', 'second']) {
    world.write(join(world.backend, '.env'), `DB=${value}\n`);
    expect(await valueSeen()).toContain(`[${value}]`);
  }
  await world.run(['direnv', 'deny'], { cwd: world.backend });
  expect(await valueSeen()).toContain('[]');
});
