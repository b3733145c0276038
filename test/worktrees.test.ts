// A caller in a git worktree is the team of its project.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { locatePaths } from '../src/base/paths.ts';
import { loadConfig } from '../src/config/load.ts';
import { findContainingTeam } from '../src/config/teams.ts';
import { commitAll, git } from './support/git.ts';
import { QUICK, test } from './support/test.ts';

function addWorktree(world, repository, name) {
  const path = join(world.root, name);
  git(world, repository, 'worktree', 'add', '-q', '--detach', path);
  return path;
}

test('a caller in a worktree is admitted as its team, and attaches its own files', QUICK, async ({ world }) => {
  world.write(join(world.web, 'notes.md'), 'main text\n');
  commitAll(world, world.web);
  const cwd = addWorktree(world, world.web, 'web-fix');
  world.write(join(cwd, 'notes.md'), 'branch text\n');
  world.configure({ fake: { allowFrom: ['web'] }, workspaces: { shop: { teams: ['web', 'fake'] } } });

  const { ask, call } = await world.connect({ cwd });
  const reply = await ask('hello', { toTeam: 'fake' });
  expect(reply).toMatchObject({ from: 'web', status: 'completed' });
  await ask('look', { attach: ['notes.md', 'diff'] });
  expect(world.prompts.at(-1)).toMatch(/branch text.*-main text\n\+branch text/s);
  const outside = await ask('look', { attach: [join(world.web, 'notes.md')] });
  expect(outside.error.code).toBe('forbidden');
  expect(await world.json(['ask', 'fake', 'hi'], { cwd })).toMatchObject({ from: 'web', sessionId: reply.sessionId });

  await call('broadcast_message', { toTeams: ['@shop'], message: 'all', timeout: 0 });
  expect((await world.status()).processes.map(({ team }) => team).sort()).toEqual(['backend', 'fake']);
});

test('each kind of worktree belongs to the right team, and a mere claim to none', QUICK, ({ world }) => {
  const at = (path) => join(world.root, path);
  const library = world.project('library', { 'index.js': '' });
  commitAll(world, library);
  const shop = world.project('shop', { 'api/src/main.js': '', 'docs/index.md': '' });
  commitAll(world, shop);
  const submodule = (cwd, ...args) => git(world, cwd, '-c', 'protocol.file.allow=always', 'submodule', ...args);
  submodule(shop, 'add', library, 'vendor');
  commitAll(world, shop);

  submodule(addWorktree(world, shop, 'beside'), 'update', '--init');
  for (const name of ['shop/.worktrees/inside', 'web/guest', 'own', 'relative']) addWorktree(world, shop, name);
  world.write(at('relative/.git'), 'gitdir: ../shop/.git/worktrees/relative\n');
  world.write(at('shop/.git/worktrees/relative/gitdir'), '../../../../relative/.git\n');
  addWorktree(world, at('shop/vendor'), 'vendor-fix');
  git(world, world.root, 'clone', '-q', '--bare', library, 'bare.git');
  for (const name of ['bare-main', 'bare-fix']) addWorktree(world, at('bare.git'), name);
  git(world, world.project('group'), 'clone', '-q', library, 'member');
  addWorktree(world, at('group/member'), 'member-fix');
  addWorktree(world, library, 'library-fix');

  cpSync(at('own'), at('copied'), { recursive: true });
  world.project('claims-main', { '.git': `gitdir: ${shop}/.git\n` });
  world.project('claims-record', {
    '.git': 'gitdir: worktrees/x\n',
    'worktrees/x/gitdir': at('claims-record/.git'),
    'worktrees/x/commondir': `${shop}/.git`,
  });
  world.project('broken', { '.git': 'gitdir: \0\n' });

  const paths = { shop: 'shop', api: 'shop/api', vendor: 'shop/vendor', own: 'own', bare: 'bare-main', group: 'group' };
  const teams = Object.fromEntries(Object.entries(paths).map(([name, path]) => [name, { path: at(path) }]));
  world.configure({ teams });
  const config = loadConfig(locatePaths(world.env));
  const expected = {
    beside: 'shop',
    'beside/docs': 'shop',
    'beside/api/src': 'api',
    'beside/vendor': 'vendor',
    'shop/.worktrees/inside/api': 'api',
    'web/guest': 'shop',
    'own/api': 'own',
    'relative/api': 'api',
    'vendor-fix': 'vendor',
    'bare-fix': 'bare',
    'member-fix': 'group',
    'library-fix': undefined,
    copied: undefined,
    'claims-main': undefined,
    'claims-record': undefined,
    broken: undefined,
  };
  const found = Object.keys(expected).map((path) => [path, findContainingTeam(config, at(path))?.name]);
  expect(Object.fromEntries(found)).toEqual(expected);
});
