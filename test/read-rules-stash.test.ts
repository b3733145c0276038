// Which forms of `git stash` and `git reflog` are clear of the files that a team may not read.
import { expect } from 'vitest';
import { toolCall } from '../src/agents/calls.ts';
import { readerAt } from '../src/base/disk.ts';
import { localReader } from '../src/base/local-disk.ts';
import { findUnclearedRules } from '../src/policy/reads/clearance.ts';
import { git } from './support/git.ts';
import { createSecretProject, READ_RULES, SECRET } from './support/secrets.ts';
import { QUICK, test } from './support/test.ts';

const TEAM = { approvalPolicy: { deny: READ_RULES, requireApproval: [] }, disallowedTools: [] };

test('`git stash` and `git reflog` are clear only when they print no patch', QUICK, ({ world }) => {
  createSecretProject(world, world.backend);
  git(world, world.backend, 'stash');
  const reader = readerAt(localReader, world.backend);
  const check = (args) => ({
    isClear: findUnclearedRules(TEAM, toolCall('Bash', { command: `git ${args}` }), reader) === undefined,
    showsSecret: git(world, world.backend, ...args.split(' ')).includes(SECRET),
  });
  for (const args of ['stash show --no-color', 'stash show -sp', 'reflog --unified=1', '-P stash show -p']) {
    expect(check(args), args).toEqual({ isClear: false, showsSecret: true });
  }
  for (const args of ['stash list', 'stash show', 'stash show --stat', 'reflog -5', 'stash push -u']) {
    expect(check(args), args).toEqual({ isClear: true, showsSecret: false });
  }
});
