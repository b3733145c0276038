// One `jobTimeout` covers all the steps of a job.
import { expect } from 'vitest';
import { QUICK, test } from './support/test.ts';

test('jobTimeout ends a job whose agent is still starting', QUICK, async ({ world }) => {
  world.configure({ fake: { env: { FAKE_DEAF: '1' }, jobTimeout: '500ms', sessionInitTimeout: '1m' } });
  const { fake } = await world.connect();
  expect(await fake([{ result: { result: 'never' } }])).toMatchObject({
    status: 'failed',
    error: { code: 'job_timeout' },
  });
});

test('waiting for a slot does not count toward jobTimeout', async ({ world }) => {
  world.configure({
    settings: { maxProcesses: 1 },
    teams: { hurried: { path: world.project('hurried'), agent: 'fake', jobTimeout: '4s' } },
  });
  const { fake } = await world.connect();
  await fake([{ wait: 4500 }, { result: { result: 'slow' } }], { timeout: -1 });
  expect(await fake([{ result: { result: 'quick' } }], { toTeam: 'hurried' })).toMatchObject({ response: 'quick' });
});
