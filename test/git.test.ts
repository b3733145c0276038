// @module-tag quick
// src/git against plain directories, with no hub, team or job.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { sendIgnoredErrorsTo } from '../src/base/ignored.ts';
import { localDisk } from '../src/base/local-disk.ts';
import { filesChangedSince, fingerprint, takeBaseline } from '../src/git/files.ts';
import { commitPatch, uncommittedPatch } from '../src/git/patch.ts';
import { gitStatus, originUrl, resolveCommit, untrackedFiles } from '../src/git/repository.ts';
import { git } from '../src/git/run.ts';

function scratch(files) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'iris-git-')));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const write = (name, text) => {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  };
  for (const [name, text] of Object.entries(files)) write(name, text);
  return { disk: localDisk, root, write };
}

function repository(files) {
  const directory = scratch(files);
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid'];
  const options = { cwd: directory.root, env: { PATH: process.env.PATH, HOME: directory.root }, encoding: 'utf8' };
  const run = (...args) => execFileSync('git', [...identity, ...args], options);
  run('init', '-q', '-b', 'main');
  run('add', '-A');
  run('commit', '-qm', 'First');
  return { ...directory, run };
}

test('reports the status, commits, untracked files and origin, and nothing outside a repository', async () => {
  const repo = repository({ 'a.txt': 'one\n', '.gitignore': 'ignored\n' });
  const head = repo.run('rev-parse', 'HEAD').trim();
  repo.run('remote', 'add', 'origin', 'https://me:secret@example.invalid/shop.git');
  for (const name of ['a.txt', 'née.txt', 'ignored']) repo.write(name, 'two\n');

  expect(await gitStatus(repo)).toEqual({ branch: 'main', commit: head.slice(0, 7), changedFiles: 2 });
  expect(await untrackedFiles(repo)).toEqual(['née.txt']);
  expect(await originUrl(repo)).toBe('https://example.invalid/shop.git');
  expect(await resolveCommit(repo, 'main')).toBe(head);
  for (const revision of ['missing', '--all', '^HEAD']) expect(await resolveCommit(repo, revision)).toBeUndefined();

  const plain = scratch({ 'a.txt': '' });
  expect(await gitStatus(plain)).toBeUndefined();
  expect(await originUrl(plain)).toBeUndefined();
  await expect(git(plain, ['status'])).rejects.toMatchObject({ stderr: expect.stringContaining('git') });
});

test("a patch covers only its own directory's part of the repository", async () => {
  const repo = repository({ 'api/a.txt': 'one\n', 'web/b.txt': 'one\n' });
  const api = { disk: localDisk, root: join(repo.root, 'api') };
  repo.write('api/a.txt', 'two\n');
  repo.write('web/b.txt', 'private\n');

  const uncommitted = await uncommittedPatch(api);
  expect(await uncommitted.files()).toEqual(['a.txt']);
  expect(await uncommitted.text()).toMatch(/-one\n\+two\n$/);
  const first = commitPatch(api, await resolveCommit(api, 'HEAD'));
  expect(await first.files()).toEqual(['a.txt']);
  expect(await first.text()).toContain('First');
});

test("the repository's filters run unless they are skipped", async () => {
  const repo = repository({ 'a.txt': 'one\n', '.gitattributes': '*.txt filter=shout\n' });
  const marker = join(repo.root, '.git/filter-ran');
  repo.run('config', 'filter.shout.clean', `touch '${marker}'; tr a-z A-Z`);
  repo.write('a.txt', 'two\n');

  expect(await git(repo, ['diff'], { skipRepositoryFilters: true })).toContain('+two');
  expect(await (await uncommittedPatch(repo)).text()).toContain('+two');
  await gitStatus(repo);
  expect(existsSync(marker)).toBe(false);
  expect(await git(repo, ['diff'])).toContain('+TWO');
  expect(existsSync(marker)).toBe(true);
});

test('a command is stopped at the time limit that its caller gives', async () => {
  // It waits for input that never comes.
  const waiting = git(repository({ 'a.txt': '' }), ['cat-file', '--batch'], { timeoutMs: 100 });
  await expect(waiting).rejects.toMatchObject({ killed: true });
});

test.for([
  ['in a repository', repository],
  ['outside git', scratch],
])('finds added, written and deleted files %s', async ([, create]) => {
  const directory = create({ kept: '', deleted: '', '.gitignore': 'node_modules\n' });
  const before = await fingerprint(directory);
  const baseline = await takeBaseline(directory);
  directory.write('node_modules/package/index.js', '');
  expect(await fingerprint(directory)).toBe(before);

  directory.write('src/added', '');
  rmSync(join(directory.root, 'deleted'));
  expect(await fingerprint(directory)).not.toBe(before);
  expect(await filesChangedSince(directory, baseline, Number.POSITIVE_INFINITY)).toEqual(['deleted', 'src/added']);
  expect(await filesChangedSince(directory, baseline, 0)).toEqual(['.gitignore', 'deleted', 'kept', 'src/added']);
});

test('a failure of git is logged with its reason, but an answer that there is no such thing is not', async () => {
  const logged = [];
  sendIgnoredErrorsTo((entry) => logged.push(entry));
  onTestFinished(() => sendIgnoredErrorsTo(() => {}));
  const repo = repository({ 'a.txt': '' });
  await gitStatus(repo);
  await resolveCommit(repo, 'missing');
  await originUrl(repo);
  await gitStatus(scratch({}));
  expect(logged).toEqual([]);

  repo.write('.git/index', 'damaged');
  expect(await gitStatus(repo)).toBeUndefined();
  expect(logged).toMatchObject([
    { doing: `running git status in ${repo.root}`, cause: expect.stringContaining('index') },
  ]);
});
