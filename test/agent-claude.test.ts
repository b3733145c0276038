import { join } from 'node:path';
import { contract } from './support/contract.ts';

contract('claude', {
  model: 'claude-haiku-4-5',
  hasCost: true,
  allowAll: (world) =>
    world.write(join(world.home, '.claude/settings.json'), {
      permissions: { allow: ['Bash', 'Edit', 'Write'], defaultMode: 'acceptEdits' },
    }),
  person: (message, fork = []) => ['claude', ...fork, '-p', message],
});
