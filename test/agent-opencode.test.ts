import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { contract } from './support/contract.ts';
import { OPENCODE_PACKAGES } from './support/other-agents.ts';
import { testWith } from './support/test.ts';
import { bash } from './support/world.ts';

contract('opencode', {
  model: 'scripted/two',
  hasCost: true,
  allowAll(world) {
    const file = join(world.home, '.config/opencode/opencode.json');
    const permission = { '*': 'allow', bash: { '*': 'allow', 'touch *': 'allow' }, edit: 'allow' };
    world.write(file, {
      ...JSON.parse(readFileSync(file, 'utf8')),
      permission,
      agent: { iris: { permission }, build: { permission } },
    });
  },
  person: (message, fork = []) => ['opencode', 'run', '--title', message, ...fork, message],
});

testWith('ss', 'opens no port without a password, and starts where npm is out of reach', async ({ world }) => {
  await world.install('opencode');
  delete world.env.npm_config_offline;
  rmSync(join(world.home, OPENCODE_PACKAGES), { recursive: true });
  world.configure({ backend: { agent: 'opencode', grantPermission: 'yes', sessionInitTimeout: '55s' } });
  const { response } = await (await world.connect()).ask(world.script(bash('echo "[$npm_config_offline]"')));
  expect(response).toContain('[]');
  const pids = world.agentProcesses().map(({ pid }) => `pid=${pid},`);
  const listening = (await world.run(['ss', '-Hltnp'])).stdout
    .split('\n')
    .filter((line) => pids.some((pid) => line.includes(pid)));
  expect(listening).toHaveLength(1);
  const address = listening[0].split(/\s+/)[3];
  expect(address).toMatch(/^127\.0\.0\.1:/);
  expect((await fetch(`http://${address}/session`)).status).toBe(401);
});
