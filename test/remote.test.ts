// Teams on remote hosts, reached over SSH or through a command such as `docker exec`.
import { spawn } from 'node:child_process';
import { appendFileSync, chmodSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { commitAll } from './support/git.ts';
import { SSHD, SshHost } from './support/ssh-host.ts';
import { testWith } from './support/test.ts';
import { bash, gate, replyIn, send } from './support/world.ts';

const test = (name, body) => testWith(SSHD, name, body);
const fakeSays = (result) => [{ result: { result } }];
const write = (file_path, content = 'new text') => ({ call: { tool: 'Write', input: { file_path, content } } });
const read = (file_path) => ({ call: { tool: 'Read', input: { file_path } } });
const writeScript = (world, path, text) => {
  chmodSync(world.write(path, `#!/bin/sh\n${text}\n`), 0o755);
  return path;
};

for (const agent of ['claude', 'codex']) {
  test(`a remote ${agent} answers, asks another team, waits for approval, is cancelled, and resumes`, async ({
    world,
  }) => {
    const far = await SshHost.start(world, { agents: [agent] });
    world.write(join(far.app, 'notes.md'), 'far text\n');
    world.write(join(far.app, 'old'), 'line one\nline two\n');
    world.configure({ teams: { far: far.team({ agent, enableReverseMcp: true }) } });
    const web = await world.connect();
    const ask = (message, args) => web.ask(message, { toTeam: 'far', ...args });

    const first = await ask(
      `the word is walrus ${world.script(send('backend', 'from afar', { attach: ['notes.md'] }))}`,
    );
    expect(replyIn(first.response)).toMatchObject({ from: 'far', to: 'backend', parentJobId: first.jobId });
    expect(world.prompts).toContainEqual(expect.stringMatching(/far text.*from afar/s));
    expect(first.tokens.output).toBe(200);
    if (agent === 'claude') expect(first.costUsd).toBeGreaterThan(0);
    const { pid, host } = (await world.status()).processes.find(({ team }) => team === 'far');
    expect([host, far.processes(agent).map((process) => process.pid)]).toEqual(['far', expect.arrayContaining([pid])]);

    const waiting = await ask(world.script(bash('touch begun && sleep 612')));
    expect([waiting.status, world.wrote('begun', far.app)]).toEqual(['waiting', false]);
    await world.decide(waiting.request, 'allow');
    await expect.poll(() => far.processes().map(({ command }) => command)).toContain('sleep 612 ');
    expect(await web.call('job_cancel', waiting)).toMatchObject({ status: 'cancelled', changedFiles: ['begun'] });
    await expect.poll(() => far.processes('sleep 612')).toEqual([]);

    await web.call('team_sleep', { team: 'far' });
    expect(far.processes(`bin/${agent}`)).toEqual([]);
    expect((await ask('and again')).sessionId).toBe(first.sessionId);
    expect(world.lastRequest).toContain('walrus');
    expect(far.handshakes).toBe(1);

    const oneShot = agent === 'claude' ? 'claude -p' : 'codex exec --skip-git-repo-check';
    await world.run(['ssh', far.login, `cd ~/app && PATH=${far.bin}:$PATH ${oneShot} "the word is heron"`]);
    const { sessions } = await web.call('list_sessions', { team: 'far' });
    expect(sessions).toMatchObject([{ preview: 'the word is heron' }, { sessionId: first.sessionId }]);
    await ask('go on', { session: 'latest' });
    expect(world.lastRequest).toContain('heron');
    await world.iris(['stop']);
    expect([far.files(), far.processes('iris-pid')]).toEqual([[], []]);
  });
}

for (const agent of ['gemini', 'opencode']) {
  test(`a remote ${agent} stays read-only, and asks another team`, async ({ world }) => {
    const far = await SshHost.start(world, { agents: [agent] });
    const team = far.team({ agent, grantPermission: 'no', enableReverseMcp: true, sessionInitTimeout: '2m' });
    world.configure({ teams: { far: team } });
    const steps = [bash('touch x'), send('fake', JSON.stringify(fakeSays('from here')))];
    const reply = await (await world.connect()).ask(world.script(...steps), { toTeam: 'far' });
    expect([reply.denied, replyIn(reply.response).response]).toMatchObject([[{ tool: 'Bash' }], 'from here']);
    expect(readdirSync(far.app)).toEqual([]);
  });
}

test('rules, diffs and attachments use the remote files, and neither the path nor a login banner is interpreted', async ({
  world,
}) => {
  const far = await SshHost.start(world);
  const name = `it's "a" $(touch pwned) \`touch pwned\``;
  const app = world.project(`far/home/${name}`, { old: 'line one\nline two\n', 'docs/a': '' });
  const secret = world.write(join(far.home, 'vault/key'), 'the vault code');
  symlinkSync(join(far.home, 'vault'), join(app, 'docs/out'));
  world.write(join(far.home, '.bashrc'), 'echo Welcome; printf \'{"type":"result"}\'; echo Mail >&2');
  const approvalPolicy = { autoApprove: ['Edit(docs/**)'], deny: ['Read(~/vault/**)'] };
  const env = { SECRET: `it's\n$(touch pwned)` };
  world.configure({ teams: { far: far.team({ path: `~/${name}`, approvalPolicy, env, enableReverseMcp: true }) } });
  const web = await world.connect();
  const ask = (...steps) => web.ask(world.script(...steps), { toTeam: 'far' });

  expect(await ask(write(join(app, 'docs/b')))).toMatchObject({ status: 'completed', changedFiles: ['docs/b'] });
  expect((await ask(read(join(app, 'docs/out/key')))).denied).toHaveLength(1);
  const leak = await ask(send('backend', 'look', { attach: ['docs/out/key'] }));
  expect(replyIn(leak.response).error.code).toBe('forbidden');
  expect(JSON.stringify(world.model.requests)).not.toContain(readFileSync(secret, 'utf8'));

  commitAll(world, app);
  world.write(join(app, 'docs/a'), 'more');
  commitAll(world, app, 'The far commit');
  const waiting = await ask(read(join(app, 'old')), write(join(app, 'old'), 'line one\nline 2\n'));
  expect((await world.request()).detail).toContain(' line one\n-line two\n+line 2');
  await world.decide(waiting.request, 'allow');
  expect((await web.result(waiting)).changedFiles).toEqual(['old']);

  const linked = await ask(send('backend', 'look', { attach: ['commit:HEAD~'] }));
  expect(replyIn(linked.response).error.message).toContain('docs/out is not for you');
  await ask(send('backend', 'look', { attach: ['diff', 'commit:HEAD'] }));
  expect(world.prompts.find((prompt) => prompt.includes('## Attached'))).toMatch(/\+line 2.*The far commit/s);

  const [{ environment }] = far.processes('bin/claude -p').filter(({ command }) => command.startsWith(far.bin));
  expect(environment).toContain(`SECRET=${env.SECRET} `);
  expect(world.processes().filter(({ command }) => /SECRET|Bearer/.test(command))).toEqual([]);
  expect(readdirSync(world.root, { recursive: true }).filter((file) => file.endsWith('/pwned'))).toEqual([]);
});

test('`team_status`, the cache and `iris test` read the remote host, and listing the teams makes no connection', async ({
  world,
}) => {
  const far = await SshHost.start(world);
  world.project('far/home/app', {
    'README.md': '# App\n\nTrains the ranking models.',
    'go.mod': 'module app',
    '.iris/team.yaml': 'tags: [ml]\nappendSystemPrompt: Speak as a pirate.\ngrantPermission: yes',
  });
  await world.run(['sh', '-c', 'git init -b trunk && git add README.md'], { cwd: far.app });
  expect((await world.iris(['add-team', 'gpu', '~/app', '--remote', far.login])).code).toBe(0);
  const { call, ask } = await world.connect();
  const listed = async () => (await call('list_teams')).teams.at(-1);
  expect([await listed(), far.handshakes]).toMatchObject([{ name: 'gpu', host: 'far', health: 'ok' }, 0]);

  const [status] = (await call('team_status', { team: 'gpu' })).teams;
  expect(status).toMatchObject({
    health: 'ok',
    git: { branch: 'trunk', changedFiles: 3 },
    readme: expect.stringContaining('# App'),
  });
  expect(await listed()).toMatchObject({
    description: 'Trains the ranking models.',
    stack: ['Go'],
    state: 'asleep',
    tags: ['ml'],
    grantPermission: 'ask',
  });
  world.write(join(far.app, '.iris/team.local.yaml'), 'language: Welsh');

  const cached = async () => (await ask('why?', { toTeam: 'gpu', session: 'new', cache: true })).cached;
  expect([await cached(), await cached()]).toEqual([undefined, true]);
  expect(world.lastRequest).toMatch(/^(?=.*Speak as a pirate)(?=.*Answer in Welsh)/s);
  world.write(join(far.app, 'go.mod'), 'module ppa');
  expect(await cached()).toBeUndefined();
  expect(await world.json(['test', 'gpu'])).toMatchObject({ ok: true });
});

test('through a jump host, `session_fork` gives a command that opens the copy on the remote host', async ({
  world,
}) => {
  const bastion = await SshHost.start(world, { name: 'bastion' });
  const far = await SshHost.start(world);
  world.configure({ teams: { far: far.team({ remote: `ssh -J bastion ${far.login}` }) } });
  const { call, ask } = await world.connect();
  const { response, sessionId } = await ask('hi', { toTeam: 'far' });
  expect([response, bastion.handshakes, far.handshakes]).toEqual(['echo: hi', 1, 1]);

  const argsFile = join(world.root, 'given');
  writeScript(world, join(world.irisHome, 'spawn.sh'), `printf '%s\\n' "$@" > ${argsFile}`);
  const { command } = await call('session_fork', { toTeam: 'far' });
  const remoteCommand = `${far.bin}/claude --resume ${sessionId} --fork-session`;
  expect(readFileSync(argsFile, 'utf8').trim().split('\n')).toEqual([far.app, remoteCommand, far.login, '-J bastion']);
  await world.run(['sh', '-c', command.replace('--fork-session', '--fork-session -p "over to you"')]);
  expect(world.lastRequest).toMatch(/echo: hi.*over to you/);
});

test('twelve sessions share two connections and one tunnel, and maxProcesses counts for each host', async ({
  world,
}) => {
  const far = await SshHost.start(world);
  const names = Array.from({ length: 12 }, (_, index) => `t${index}`);
  const teams = Object.fromEntries(
    names.map((name) => [name, far.team({ enableReverseMcp: true, sessionInitTimeout: '2m' })]),
  );
  world.configure({ teams, settings: { maxProcesses: 12 } });
  const { call, ask, fake } = await world.connect();
  const { results } = await call('broadcast_message', { toTeams: names, message: 'hi', timeout: 0 });
  expect(results.map(({ status }) => status)).toEqual(names.map(() => 'completed'));
  expect(far.handshakes).toBe(2);
  const configs = far.files().filter((file) => file.endsWith('.json'));
  const ports = configs.map((file) => /127\.0\.0\.1:(\d+)/.exec(readFileSync(join(far.tmp, file), 'utf8'))[1]);
  expect([ports.length, new Set(ports).size]).toEqual([12, 1]);

  await fake(fakeSays('local'));
  expect((await world.status()).processes).toHaveLength(13);
  world.configure({ teams, settings: { maxProcesses: 1 } });
  const chain = await ask(world.script(send('backend', world.script(send('t1', 'last')))), { toTeam: 't0' });
  expect(chain.response).toContain('echo: last');
  const hosts = async () => (await world.status()).processes.map(({ host = 'here' }) => host).sort();
  await expect.poll(hosts).toEqual(['far', 'here']);
});

test("the tunnel listens on the remote loopback, and accepts only a live process's token, with a delegated agent's rights", async ({
  world,
}) => {
  const far = await SshHost.start(world);
  // `reverseMcpPort` names a port that is in use, so Iris must pick another.
  const team = far.team({ enableReverseMcp: true, reverseMcpPort: far.port, sessionMcpEnabled: true });
  world.configure({ teams: { far: team, noTunnel: far.team() } });
  const web = await world.connect();
  const held = gate();
  const job = await web.post(world.script(held.step), { toTeam: 'far' });
  await held.reached;
  const file = join(far.app, `.claude/iris/mcp/iris-mcp-${job.sessionId}.json`);
  const { url, headers } = JSON.parse(readFileSync(file, 'utf8')).mcpServers.iris;
  const { port } = new URL(url);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect((await world.run(['ss', '-Hltnp', `sport = :${port}`])).stdout).toMatch(
    new RegExp(`^.* 127.0.0.1:${port} .*sshd.*\n$`),
  );

  const status = async (address, sent) => (await fetch(address, { method: 'POST', headers: sent })).status;
  expect([await status(url), await status(new URL('/mcp', url), headers)]).toEqual([401, 401]);
  const agent = await world.connect({ http: { url, headers } });
  expect([(await agent.call('list_teams')).you, (await agent.call('list_jobs')).error.code]).toEqual([
    'far',
    'forbidden',
  ]);
  held.open();
  await web.result(job);
  await web.call('team_sleep', { team: 'far' });
  expect([await status(url, headers), readdirSync(far.app)]).toEqual([401, []]);

  await web.ask('hi', { toTeam: 'noTunnel' });
  expect(world.model.requests.at(-1).tools.filter(({ name }) => name.includes('iris'))).toEqual([]);
});

test('mcpConfigScript runs locally, and its remote file is made owner-only and removed', async ({ world }) => {
  const far = await SshHost.start(world);
  const argsFile = join(world.root, 'given');
  const mcpConfigScript = writeScript(
    world,
    join(world.root, 'scp.sh'),
    `echo "$@" > ${argsFile}; ssh "$2" 'cat > ~/mcp.json'; echo '~/mcp.json'`,
  );
  world.configure({ teams: { far: far.team({ enableReverseMcp: true, mcpConfigScript }) } });
  const { ask, call } = await world.connect();
  const reply = await ask(world.script(send('fake', JSON.stringify(fakeSays('here')))), { toTeam: 'far' });
  expect(replyIn(reply.response).response).toBe('here');
  expect(readFileSync(argsFile, 'utf8')).toBe(`${reply.sessionId} ${far.login} ${far.app} .claude/iris/mcp\n`);
  expect(statSync(join(far.home, 'mcp.json')).mode & 0o777).toBe(0o600);
  await call('team_sleep', { team: 'far' });
  expect(existsSync(join(far.home, 'mcp.json'))).toBe(false);
});

test('a prefix such as `docker exec -i` runs the agent, which ends with its stdin', async ({ world }) => {
  const box = await SshHost.start(world, { name: 'box' });
  const env = Object.entries(box.env).map(([key, value]) => `${key}=${value}`);
  // Stands in for a container: the command gets a different environment, and no signals.
  const standIn = `[ "$1 $2" = "exec -i" ] || exec sh </dev/null; shift 3; [ "$1" != -- ] || shift\nexec setsid -fw env -i ${env.join(' ')} "$@"`;
  for (const name of ['docker', 'kubectl']) writeScript(world, join(world.root, 'bin', name), standIn);
  const teams = {
    docker: box.team({ remote: 'docker exec -i box', grantPermission: 'yes' }),
    pod: box.team({ remote: 'kubectl exec -i pod --' }),
    noStdin: box.team({ remote: 'docker exec box' }),
    reverseMcp: box.team({ remote: 'docker exec -i box', enableReverseMcp: true }),
  };
  world.configure({ teams });
  const { ask, post, call } = await world.connect();
  expect((await ask('hi', { toTeam: 'pod' })).response).toBe('echo: hi');
  expect((await call('session_fork', { toTeam: 'pod' })).command).toMatch(/^kubectl exec -it pod -- sh -c 'cd /);
  expect((await ask('hi', { toTeam: 'noStdin' })).error).toMatchObject({
    code: 'host_unreachable',
    hint: expect.stringContaining('(-i)'),
  });
  expect((await ask('hi', { toTeam: 'reverseMcp' })).error.message).toContain('enableReverseMcp needs SSH');

  await post(world.script(bash('sleep 613')), { toTeam: 'docker' });
  await expect.poll(() => box.processes('sleep 613')).not.toEqual([]);
  process.kill((await world.status()).hub.pid, 'SIGKILL');
  await expect.poll(() => [box.processes(), box.files(), box.handshakes]).toEqual([[], [], 0]);
});

test('every form of `remote` and `remoteOptions` reaches ssh, and port forwards from its config are not opened', async ({
  world,
}) => {
  const far = await SshHost.start(world);
  const socket = join(world.root, 'agent.sock');
  const sshAgent = spawn('ssh-agent', ['-D', '-a', socket], { env: {}, stdio: 'ignore' });
  onTestFinished(() => sshAgent.kill());
  const spare = await SshHost.start(world, { name: 'spare' });
  spare.close();
  appendFileSync(
    join(world.home, '.ssh/hosts'),
    `Host far\nRequestTTY force\nRemoteCommand false\nLocalForward ${spare.port} 127.0.0.1:1\n`,
  );
  const remoteOptions = { port: far.port, forwardAgent: true, extraSshArgs: ['-o', `IdentityAgent=${socket}`] };
  const teams = {
    options: far.team({
      remote: 'unnamed',
      remoteOptions,
      agent: 'fake',
      enableReverseMcp: true,
      reverseMcpPort: spare.port,
    }),
    port: far.team({ remote: `unnamed:${far.port}`, agent: 'fake' }),
    inner: far.team({ remote: 'ssh far env INNER=1', agent: 'fake' }),
  };
  world.configure({ teams });
  const { fake } = await world.connect();
  for (const toTeam of ['port', 'inner', 'options']) {
    expect((await fake(fakeSays(toTeam), { toTeam })).response).toBe(toTeam);
  }
  const { processes } = await world.status();
  const withVariable = (text) =>
    processes.filter(({ pid }) =>
      far
        .processes()
        .find((one) => one.pid === pid)
        .environment.includes(text),
    );
  expect([withVariable('SSH_AUTH_SOCK='), withVariable('INNER=1')]).toMatchObject([
    [{ team: 'options' }],
    [{ team: 'inner' }],
  ]);
  expect((await world.run(['ss', '-Hltnp', `sport = :${spare.port}`])).stdout).toContain('"sshd"');
});
