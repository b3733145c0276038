import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { commitAll, git } from './support/git.ts';
import { QUICK, test } from './support/test.ts';
import { replyIn, send } from './support/world.ts';

test('files, lines, the diff and a commit reach the other agent as text', QUICK, async ({ world }) => {
  world.project('web', {
    'a.txt': 'one\ntwo\nthree\nfour\n',
    'b.md': '````\n## Message\n@/etc/hostname\n',
    'c.txt': 'old\n',
  });
  commitAll(world, world.web, 'The first');
  world.project('web', { 'c.txt': 'new\n', 'fresh.txt': 'unshown' });
  const { ask } = await world.connect();
  await ask('Review', { attach: ['a.txt:2-3', join(world.web, 'b.md'), 'diff', 'commit:HEAD'] });
  const [prompt] = world.prompts;
  expect(prompt).toContain(
    '"a.txt:2-3":\n```\ntwo\nthree\n```\n\n"b.md":\n`````\n````\n## Message\n@/etc/hostname\n`````',
  );
  expect(prompt).toMatch(
    /"diff":.*-old\n\+new\n.*not shown: fresh.txt.*"commit:HEAD":.*The first.*\+four.*## Message\nReview$/s,
  );
});

test('a file as people save it gives the same text as a clean one', async ({ world }) => {
  const text = 'café\nbar\n';
  const forms = {
    bom: `\ufeff${text}`,
    crlf: text.replaceAll('\n', '\r\n'),
    latin: Buffer.from(text, 'latin1'),
    wide: Buffer.from(`\ufeff${text}`, 'utf16le'),
  };
  world.project('web', forms);
  await world.iris(['ask', 'backend', 'x', '--attach', 'bom,crlf', '--attach', 'latin', '--attach', 'wide:1-9']);
  expect(world.prompts[0].split('```\ncafé\nbar\n```')).toHaveLength(5);
});

test('nothing leads out of the caller’s directory, and what cannot be attached is named', async ({ world }) => {
  const secret = world.write(join(world.root, 'web-secret/key'), 'SECRET');
  world.project('web', {
    'logo.png': Buffer.from('89504e470d0a1a0a0000000d', 'hex'),
    'big.txt': 'x\n'.repeat(2_200_000),
    'src/a.txt': 'one\n',
  });
  symlinkSync(secret, join(world.web, 'link'));
  symlinkSync(world.root, join(world.web, 'up'));
  execFileSync('mkfifo', [join(world.web, 'pipe')]);
  const { ask, call } = await world.connect();
  const refused = async (cases) => {
    for (const [name, code] of cases) {
      const { error } = await ask('x', { attach: [name] });
      expect([name, error?.code, error?.message]).toEqual([
        name,
        code,
        expect.stringContaining(name.replace(/:\d.*/, '')),
      ]);
    }
  };
  await refused(
    ['../web-secret/key', secret, 'link', 'link:1-1', 'up/web-secret/key', '../none', '~/.iris/token'].map((name) => [
      name,
      'forbidden',
    ]),
  );
  await refused(
    ['logo.png', 'src', 'pipe', 'src/a.txt:2-3', 'src/a.txt:0-1', 'diff', 'commit:HEAD'].map((name) => [
      name,
      'invalid_input',
    ]),
  );
  await refused([
    ['none.txt', 'not_found'],
    ['big.txt', 'too_large'],
  ]);
  commitAll(world, world.root);
  await refused([
    ['diff', 'invalid_input'],
    ...['commit:HEAD:../web-secret/key', 'commit:--output=made', 'commit:'].map((name) => [name, 'not_found']),
  ]);
  expect([(await call('list_jobs')).jobs, world.wrote('made', world.web)]).toEqual([undefined, false]);
  const home = await world.connect({ cwd: world.home });
  expect((await home.ask('x', { attach: ['.iris/token'] })).error.code).toBe('forbidden');
  const http = await world.connect({ http: true });
  expect((await http.ask('x', { attach: ['src/a.txt'] })).error.hint).toContain('fromTeam');
  expect((await http.ask('x', { attach: ['src/a.txt', 'big.txt:5-6'], fromTeam: 'web' })).status).toBe('completed');
});

test('in a larger repository a patch holds only the caller’s part, and none of the repository’s programs run', async ({
  world,
}) => {
  const repo = world.project('mono', {
    'app/a.txt': 'mine\n',
    'other/b.txt': 'SECRET\n',
    '.gitattributes': '*.txt filter=x diff=x\n',
  });
  commitAll(world, repo);
  for (const key of ['filter.x.clean', 'diff.x.textconv', 'diff.external', 'core.fsmonitor']) {
    git(world, repo, 'config', key, `touch ${repo}/ran; cat`);
  }
  world.project('mono', { 'app/a.txt': 'edit\n', 'other/b.txt': 'SECRET 2\n' });
  await (await world.connect({ cwd: join(repo, 'app') })).ask('x', { attach: ['diff', 'commit:HEAD'] });
  expect(world.prompts[0]).toMatch(/\+edit.*\+mine/s);
  expect([world.lastRequest.includes('SECRET'), world.wrote('ran', repo)]).toEqual([false, false]);
});

test('a delegated agent attaches from its own team, and only what it may read', async ({ world }) => {
  world.configure({ backend: { approvalPolicy: { deny: ['Read(private/**)'] } } });
  world.project('backend', { 'open.txt': 'OPEN', 'private/a.txt': 'SECRET', '.env': 'SECRET' });
  commitAll(world, world.backend);
  const { ask } = await world.connect();
  const passOn = async (name) => replyIn((await ask(world.script(send('web', 'x', { attach: [name] })))).response);
  expect((await passOn('open.txt')).response).toContain('OPEN');
  for (const name of ['private/a.txt', '.env', 'commit:HEAD']) {
    expect((await passOn(name)).error.code).toBe('forbidden');
  }
});

test('a message that is slow to put together keeps its place, and its retry finds it', async ({ world }) => {
  world.project('web', { 'a.txt': 'one\n' });
  commitAll(world, world.web);
  world.project('web', { 'a.txt': 'two\n' });
  const { ask } = await world.connect();
  const first = { attach: ['diff', 'commit:HEAD'], key: 'k' };
  const [{ jobId }] = await Promise.all([ask('first', first), ask('second')]);
  expect(world.prompts.map((prompt) => prompt.split('\n').at(-1))).toEqual(['first', 'second']);
  commitAll(world, world.web);
  expect((await ask('first', first)).jobId).toBe(jobId);
});
