import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { contract } from './support/contract.ts';

contract('gemini', {
  model: 'gemini-2.5-flash',
  hasCost: false,
  allowAll(world) {
    const file = join(world.home, '.gemini/settings.json');
    const settings = JSON.parse(readFileSync(file, 'utf8'));
    const general = { ...settings.general, defaultApprovalMode: 'auto_edit' };
    world.write(file, { ...settings, general, tools: { allowed: ['run_shell_command', 'write_file'] } });
    world.write(
      join(world.home, '.gemini/policies/all.toml'),
      '[[rule]]\ntoolName = "*"\ndecision = "allow"\npriority = 999\n',
    );
  },
  person: (message, fork = []) => ['gemini', '--skip-trust', ...fork, '-p', message],
});
