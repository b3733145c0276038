// A conversation and a grant belong to the directory that they began in, and do not follow a team that moves.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { workdirOf } from '../src/config/workdir.ts';
import { QUICK, test } from './support/test.ts';
import { bash } from './support/world.ts';

const moveBackend = async (world, path) =>
  expect(await world.iris(['update-team', 'backend', '--path', path])).toMatchObject({ code: 0 });

test(
  'a team that moves starts a new conversation and says so, and gets the old one back when it returns',
  QUICK,
  async ({ world }) => {
    const { ask, call } = await world.connect();
    const first = await ask('the word is walrus');

    const link = join(world.root, 'link');
    symlinkSync(world.backend, link);
    await moveBackend(world, link);
    expect((await ask('through a link')).sessionId).toBe(first.sessionId);

    const side = await ask('on the side', { session: 'new' });
    const elsewhere = world.project('elsewhere');
    await moveBackend(world, elsewhere);
    const moved = await ask('which word?');
    expect(moved.sessionId).not.toBe(first.sessionId);
    expect(moved.notice).toContain(`new conversation. The earlier one is session ${first.sessionId}`);
    expect(world.lastRequest).not.toContain('walrus');
    const next = await ask('and again');
    expect(next.sessionId).toBe(moved.sessionId);
    expect(next.notice).toBeUndefined();
    const { sessions } = await call('list_sessions', { team: 'backend' });
    expect(sessions.filter(({ ongoing }) => ongoing)).toMatchObject([{ sessionId: moved.sessionId }]);

    await call('session_reboot', { toTeam: 'backend' });
    expect((await ask('after a reboot')).notice).toBeUndefined();
    expect((await ask('by its id', { session: side.sessionId })).notice).toContain(
      `began in ${world.backend}, but the job ran in ${elsewhere}`,
    );

    await moveBackend(world, world.backend);
    expect((await ask('which word?')).sessionId).toBe(first.sessionId);
    expect(world.lastRequest).toContain('walrus');
  },
);

test('a grant does not follow a team to another directory', QUICK, async ({ world }) => {
  const { ask, result } = await world.connect();
  const waiting = await ask(world.script(bash('touch first')));
  await world.iris(['approve', waiting.request.requestId, '--for', '1h']);
  await result(waiting);
  expect((await ask(world.script(bash('touch second')))).status).toBe('completed');
  expect(world.wrote('second')).toBe(true);

  const elsewhere = world.project('elsewhere');
  await moveBackend(world, elsewhere);
  expect((await ask(world.script(bash('touch third')))).status).toBe('waiting');
  expect(world.wrote('third', elsewhere)).toBe(false);
  expect((await world.iris(['requests'])).stdout).toContain(`Bash(touch *) (only in ${world.backend})`);
});

test('a remote directory is known by its host and path, and within a home by its user too', QUICK, () => {
  const keyOf = (remote, path) => workdirOf({ remote, path, remoteOptions: {} }).key;
  for (const path of ['~/api', '~/api/', './api', 'api']) expect(keyOf('alice@box', path)).toBe('alice@box:api');
  expect(keyOf('ssh -l alice -J bastion box', '~/api')).toBe('alice@box:api');
  expect(keyOf('bob@box', '~/api')).toBe('bob@box:api');
  expect(keyOf('bob@box', '/srv/api')).toBe(keyOf('alice@box', '/srv/api'));
});
