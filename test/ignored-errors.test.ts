import { expect } from 'vitest';
import { test } from './support/test.ts';

test('an error that Iris carries on from is logged once, with what was being done and without the text', async ({
  world,
}) => {
  world.project('backend', {
    'Cargo.toml': '[package]\ndescription = hunter2\n',
    'compose.yaml': 'services:\n  db:\n    password: *hunter2\n',
  });
  const { call } = await world.connect();
  await call('list_teams');
  world.project('backend', { 'README.md': 'The orders API, for the shop.' });
  await expect.poll(async () => JSON.stringify(await call('list_teams'))).toContain('The orders API');
  await world.iris(['stop']);

  const { stdout } = await world.iris(['logs', '--level', 'debug']);
  expect(stdout.split('\n').filter((line) => line.includes("parsing the project's Cargo.toml"))).toHaveLength(1);
  expect(stdout).toContain("parsing the project's compose.yaml");
  expect(stdout).not.toContain('hunter2');
  expect((await world.iris(['logs'])).stdout).not.toContain('Cargo.toml');
});
