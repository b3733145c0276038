import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { contract } from './support/contract.ts';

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
