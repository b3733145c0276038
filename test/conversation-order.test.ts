// Conversations that were last used within one second are still ordered by time, in `list_sessions` and for `latest`.
import { readdirSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect } from 'vitest';
import which from 'which';
import { SSHD, SshHost } from './support/ssh-host.ts';
import { test, testWith } from './support/test.ts';

/** Sets the modification time of each transcript that contains `word`. */
function setTranscriptTime(home, word, time) {
  const transcripts = readdirSync(home, { recursive: true })
    .filter((name) => name.endsWith('.jsonl'))
    .map((name) => join(home, name))
    .filter((file) => readFileSync(file, 'utf8').includes(`the word is ${word}`));
  expect(transcripts).not.toEqual([]);
  // The extra quarter keeps a floating-point error from moving the time into the previous millisecond.
  const seconds = (time + 0.25) / 1000;
  for (const file of transcripts) utimesSync(file, seconds, seconds);
}

/** opencode has no transcript files: it keeps its conversations in a database. */
function setOpencodeTime(home, word, time) {
  const database = new Database(join(home, '.local/share/opencode/opencode.db'));
  const update = 'UPDATE session SET time_updated = ? WHERE id IN (SELECT session_id FROM part WHERE data LIKE ?)';
  const { changes } = database.prepare(update).run(time, `%the word is ${word}%`);
  database.close();
  expect(changes).toBe(1);
}

const AGENTS = {
  claude: { oneShot: ['-p'], setLastUsed: setTranscriptTime },
  codex: { oneShot: ['exec', '--skip-git-repo-check'], setLastUsed: setTranscriptTime },
  gemini: { oneShot: ['--skip-trust', '-p'], setLastUsed: setTranscriptTime },
  opencode: { oneShot: ['run'], setLastUsed: setOpencodeTime },
};

/** `machine` is the world itself or a remote host, and `directory` is the team's directory on it. */
async function expectOrderByMillisecond(world, agent, { machine, directory, team }) {
  const { oneShot, setLastUsed } = AGENTS[agent];
  world.configure({ backend: { ...team, agent }, settings: { sessionInitTimeout: '2m' } });
  const { ask, call } = await world.connect();
  const list = async () => (await call('list_sessions', { team: 'backend' })).sessions;

  const { sessionId } = await ask('the word is walrus');
  await call('team_sleep', { team: 'backend' });
  for (const word of ['heron', 'badger']) {
    const command = [join(machine.bin, agent), ...oneShot, `the word is ${word}`];
    const env = { ...machine.env, PATH: `${machine.bin}:${machine.env.PATH}` };
    expect(await world.run(command, { cwd: directory, env })).toMatchObject({ code: 0 });
  }
  const [badger, heron, own] = await list();
  expect(own.sessionId).toBe(sessionId);

  // Both orders are tried, so that neither can come from the files' names or the conversations' ages.
  const ids = { badger: badger.sessionId, heron: heron.sessionId };
  setLastUsed(machine.home, 'walrus', own.updatedAt);
  for (const { newest, older } of [
    { newest: 'badger', older: 'heron' },
    { newest: 'heron', older: 'badger' },
  ]) {
    setLastUsed(machine.home, older, own.updatedAt + 1);
    setLastUsed(machine.home, newest, own.updatedAt + 2);
    expect(await list()).toMatchObject([
      { sessionId: ids[newest], updatedAt: expect.closeTo(own.updatedAt + 2, 0) },
      { sessionId: ids[older], updatedAt: expect.closeTo(own.updatedAt + 1, 0) },
      { sessionId },
    ]);
  }

  expect(await ask('go on', { session: 'latest' })).toMatchObject({ status: 'completed' });
  expect(world.lastRequest).toContain('the word is heron');
}

async function expectOrderOverSsh(world, agent, sshd = []) {
  const far = await SshHost.start(world, { agents: [agent], sshd });
  await expectOrderByMillisecond(world, agent, { machine: far, directory: far.app, team: far.team() });
}

for (const agent of Object.keys(AGENTS)) {
  test(`${agent}'s conversations are ordered to the millisecond`, async ({ world }) => {
    await world.install(agent);
    await expectOrderByMillisecond(world, agent, { machine: world, directory: world.backend });
  }, 300_000);
}

// Gemini CLI's files are listed by the same code as Claude Code's, and opencode reports its times itself.
for (const agent of ['claude', 'codex']) {
  testWith(SSHD, `${agent}'s conversations are ordered to the millisecond over SSH`, ({ world }) =>
    expectOrderOverSsh(world, agent),
  );

  testWith(
    'busybox',
    `${agent}'s conversations are ordered to the millisecond on a BusyBox host`,
    async ({ world }) => {
      const tools = world.project('busybox');
      expect(await world.run([which.sync('busybox'), '--install', '-s', tools])).toMatchObject({ code: 0 });
      await expectOrderOverSsh(world, agent, [`ForceCommand export PATH=${tools}:$PATH; exec sh`]);
    },
  );
}
