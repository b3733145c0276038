// Connections to a remote host that cannot be made, or that are lost.
import { appendFileSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { newKey, SSHD, SshHost } from './support/ssh-host.ts';
import { inTerminal } from './support/terminal.ts';
import { testWith } from './support/test.ts';
import { bash, FAKE } from './support/world.ts';

const test = (name, body) => testWith(SSHD, name, body);
const says = (result) => [{ result: { result } }];

/** Starts a job that is in the middle of a command, and has started a daemon outside its process group. */
async function midTurn(world, host, more) {
  const team = host.team({ grantPermission: 'yes', enableReverseMcp: true, sessionMcpEnabled: true, ...more });
  world.configure({ teams: { far: team } });
  const web = await world.connect();
  await web.ask('the word is walrus', { toTeam: 'far' });
  const step = { text: 'Starting.', ...bash('setsid sleep 615 >/dev/null 2>&1 & sleep 614; touch finished') };
  const job = await web.post(world.script(step), { toTeam: 'far' });
  await expect.poll(() => host.processes().filter(({ command }) => /^sleep 61/.test(command))).toHaveLength(2);
  return { web, job };
}

const LOST = { status: 'failed', partialResponse: 'Starting.', error: { code: 'host_unreachable' } };
const nothingLeft = (host) =>
  expect.poll(() => [host.processes(), host.files(), readdirSync(host.app)]).toEqual([[], [], []]);

async function expectResume(world, web, { sessionId }) {
  expect(await web.ask('again', { toTeam: 'far' })).toMatchObject({ status: 'completed', sessionId });
  expect(world.lastRequest).toContain('walrus');
}

test('when the link dies in mid-turn the remote processes end, and the next message resumes', async ({ world }) => {
  const host = await SshHost.start(world);
  const { web, job } = await midTurn(world, host);
  host.cut();
  expect(await web.result(job)).toMatchObject(LOST);
  await nothingLeft(host);
  expect((await web.call('list_teams')).teams.at(-1).health).toContain('was lost');
  await expectResume(world, web, job);
});

test('when the link goes silent both ends give up by themselves, and no other team waits', async ({ world }) => {
  const host = await SshHost.start(world);
  const { web, job } = await midTurn(world, host, {
    remoteOptions: { serverAliveInterval: 1000, serverAliveCountMax: 3 },
  });
  host.silence();
  expect((await web.fake(says('here'))).response).toBe('here');
  expect(await web.result(job)).toMatchObject(LOST);
  await nothingLeft(host);
  await expectResume(world, web, job);
});

test('a new link first ends what the remote side of a lost one still runs', async ({ world }) => {
  const host = await SshHost.start(world);
  const { web, job } = await midTurn(world, host);
  host.silence();
  process.kill(world.processes().find(({ command }) => /^\S*ssh .*ControlMaster=yes/.test(command)).pid, 'SIGKILL');
  expect(await web.result(job)).toMatchObject(LOST);
  expect(host.processes('sleep 614')).not.toEqual([]);
  await expectResume(world, web, job);
  expect(host.processes('sleep 61')).toEqual([]);
});

test("SIGKILL of the remote agent, of its ssh and of the hub each leave nothing, and only the first is the agent's fault", async ({
  world,
}) => {
  const host = await SshHost.start(world);
  const killed = async (pidOf) => {
    const { web, job } = await midTurn(world, host);
    process.kill(await pidOf(), 'SIGKILL');
    const { error } = await web.result(job);
    return { code: error.code, left: host.processes('sleep 61') };
  };
  expect(await killed(async () => (await world.status()).processes[0].pid)).toEqual({
    code: 'agent_crashed',
    left: [],
  });
  const session = () => world.processes().find(({ command }) => /^\S*ssh .*ControlMaster=no/.test(command)).pid;
  expect(await killed(session)).toEqual({ code: 'host_unreachable', left: [] });
  await killed(async () => (await world.status()).hub.pid);
  await nothingLeft(host);
  await expect.poll(() => world.processes().filter(({ command }) => command.includes('ControlMaster'))).toEqual([]);
});

test('a host that does not answer holds no slot, and can be cancelled and stopped', async ({ world }) => {
  const server = createServer((socket) => socket.on('error', () => {})).listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  const host = await SshHost.start(world);
  const remoteOptions = { port: server.address().port, connectTimeout: '1h' };
  world.configure({ teams: { mute: host.team({ remoteOptions }), far: host.team({ agent: 'fake' }) } });
  const { post, call, fake } = await world.connect();
  const job = await post('hi', { toTeam: 'mute' });
  expect((await fake(says('there'), { toTeam: 'far' })).response).toBe('there');
  expect((await world.status()).processes).toMatchObject([{ team: 'far' }]);
  expect((await call('job_cancel', job)).status).toBe('cancelled');
});

test('`doctor` tells apart each thing that can be in the way, and no prompt waits unseen', async ({ world }) => {
  const host = await SshHost.start(world);
  const stranger = await SshHost.start(world, { name: 'stranger', known: false });
  const changed = await SshHost.start(world, { name: 'changed', known: false });
  const locked = await SshHost.start(world, { name: 'locked' });
  const knownHosts = join(world.home, '.ssh/known_hosts');
  appendFileSync(knownHosts, `[127.0.0.1]:${changed.port} ${newKey(join(world.root, 'other'))}`);
  world.write(locked.keys, '');
  const closed = await SshHost.start(world, { name: 'closed' });
  const sealed = await SshHost.start(world, { name: 'sealed', sshd: ['AllowTcpForwarding no'] });
  const slow = await SshHost.start(world, { name: 'slow', sshd: ['ForceCommand cat >/dev/null'] });

  closed.close();
  const cases = {
    closed: [closed.team(), 'There is no route to closed'],
    stranger: [stranger.team(), 'The host key of stranger, or of a jump host on the way, is unknown'],
    jumping: [host.team({ remote: 'ssh -J stranger far' }), 'or of a jump host on the way, is unknown'],
    password: [
      host.team({ remote: 'ssh -J locked far' }),
      'The login to far was refused. Permission denied (it asks: ',
    ],
    changed: [changed.team(), 'The host key of changed has changed'],
    locked: [locked.team(), 'The login to locked was refused'],
    slow: [slow.team({ remoteOptions: { connectTimeout: '3s' } }), 'slow did not start a shell within 6s'],
    moved: [host.team({ path: '~/gone' }), `${host.home}/gone, does not exist on far`],
    bare: [host.team({ claudePath: 'no-such-agent' }), `was not found on far. Iris looked in: /`],
    sealed: [sealed.team({ enableReverseMcp: true }), 'sealed forbids the port forwarding'],
    strict: [
      stranger.team({
        remote: 'ssh -o StrictHostKeyChecking=no stranger',
        remoteOptions: { strictHostKeyChecking: true },
      }),
      'The host key of stranger',
    ],
    trusting: [stranger.team({ remoteOptions: { strictHostKeyChecking: false } }), `${stranger.app} on stranger.`],
    fine: [host.team({ enableReverseMcp: true }), `${host.app} on far, with a tunnel back.`],
  };
  const teams = Object.fromEntries(Object.entries(cases).map(([name, [team]]) => [name, team]));
  world.write(world.configFile, { settings: { httpPort: 0 }, teams });
  const known = readFileSync(knownHosts, 'utf8');
  const { checks } = await world.json(['doctor']);
  const found = Object.keys(cases).map((team) => checks.find(({ name }) => name === `team ${team}`)?.message);
  expect(found).toEqual(Object.values(cases).map(([, text]) => expect.stringContaining(text)));
  expect(checks).toContainEqual({
    name: 'agent claude on far',
    level: 'ok',
    message: expect.stringContaining('logged in'),
  });
  expect([readFileSync(knownHosts, 'utf8'), world.model.requests, host.files()]).toEqual([known, [], []]);

  const terminal = await inTerminal(world, ['ask', 'jumping', 'hi']);
  await terminal.shows('exit 1');
  expect(await terminal.screen()).toContain('check the fingerprint');
  await terminal.close();
});

test('a passphrase unlocks the key, and is on no command line and in no log or reply', async ({ world }) => {
  const host = await SshHost.start(world);
  const passphrase = `open 'sesame' $(x)`;
  world.write(host.keys, newKey(join(world.irisHome, 'locked'), passphrase));
  const team = (more) =>
    host.team({ agent: 'fake', remoteOptions: { identity: 'locked', compression: true, ...more } });
  world.configure({ teams: { right: team({ passphrase }), wrong: team({ passphrase: 'sesame seed' }), none: team() } });
  const { fake, call } = await world.connect();
  expect((await fake(says('in'), { toTeam: 'right' })).response).toBe('in');
  for (const toTeam of ['wrong', 'none']) {
    expect((await fake(says('in'), { toTeam })).error.message).toContain('was refused');
  }
  const shown = [
    world.processes().map(({ command }) => command),
    host.processes(),
    await call('team_status', { team: 'right' }),
    await call('list_jobs'),
    await world.iris(['logs']),
    await world.iris(['config', 'show']),
  ];
  expect(JSON.stringify(shown)).not.toContain('sesame');
});

test('a host that allows two sessions a connection takes more, and an agent that only the login shell knows is found', async ({
  world,
}) => {
  const host = await SshHost.start(world, { sshd: ['MaxSessions 2'] });
  const own = world.project('far/home/tools');
  renameSync(join(host.bin, 'node'), join(own, 'own-node'));
  world.write(join(host.home, '.profile'), `PATH=$PATH:${own}`);
  const names = ['a', 'b', 'c', 'd'];
  const agents = { fake: { ...FAKE, command: ['own-node', FAKE.command[1]] } };
  world.configure({ agents, teams: Object.fromEntries(names.map((name) => [name, host.team({ agent: 'fake' })])) });
  const { fake } = await world.connect();
  const replies = await Promise.all(names.map((toTeam) => fake(says(toTeam), { toTeam })));
  expect(replies.map(({ response, error }) => response ?? error)).toEqual(names);
});

test('a slow host and a stuttering network cost no further connection', async ({ world }) => {
  const busy = join(world.root, 'busy');
  const host = await SshHost.start(world, { sshd: [`ForceCommand [ -e ${busy} ] && sleep 4; exec sh`] });
  world.configure({ backend: host.team() });
  const { call } = await world.connect();
  const lookThere = async (times) => {
    const replies = await Promise.all(Array.from({ length: times }, () => call('list_sessions', { team: 'backend' })));
    expect(replies.filter(({ isError }) => isError)).toEqual([]);
    expect(host.handshakes).toBe(1);
  };
  await lookThere(1);

  world.write(busy, '');
  const slow = lookThere(12);
  const waiting = () => host.processes().filter(({ command }) => command.startsWith('sleep 4')).length;
  await expect.poll(waiting).toBeGreaterThan(5);
  await sleep(1000);
  rmSync(busy);
  await slow;

  host.stutter(600);
  await lookThere(8);
});

test('a remote agent that ignores SIGTERM ends with its stray child, and one that exits is reported with its code', async ({
  world,
}) => {
  const host = await SshHost.start(world);
  world.configure({ fake: host.team() });
  const { fake, call } = await world.connect();
  await fake([{ stubborn: true }, { orphan: true }, ...says('ready')]);
  await call('team_sleep', { team: 'fake' });
  expect([host.processes('sleep 600'), host.processes('fake-agent')]).toEqual([[], []]);
  const { error } = await fake([{ orphan: true }, { stderr: ['out of memory'] }, { exit: 255 }]);
  expect(error).toMatchObject({ code: 'agent_crashed', message: expect.stringMatching(/code 255.*\nout of memory$/s) });
  expect((await fake([{ ghost: true }, { exit: 7 }])).error.message).toContain('code 7');
  const text = 'é'.repeat(1_000_000);
  expect(await fake(says(text), { maxChars: 10 })).toMatchObject({ response: text.slice(0, 10), size: text.length });
});
