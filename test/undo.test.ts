// A job's diff, undo and redo, through the hub. The agent is the fake Claude Code, since none of this depends on it.
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, watch } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import { deferred } from '../src/base/async.ts';
import { locatePaths } from '../src/base/paths.ts';
import { tryConnect } from '../src/link/connect.ts';
import { sendRequest } from '../src/link/request.ts';
import { REFUSED } from './support/contract.ts';
import { readFiles, readGitState } from './support/files.ts';
import { commitAll, git } from './support/git.ts';
import { seeded } from './support/history.ts';
import { QUICK, test } from './support/test.ts';
import { bash, gate, irisTool } from './support/world.ts';

test.override({ fakeClaude: true });

const LINES = 'one\ntwo\nthree\nfour\nfive\nsix\n';
const COMMIT = 'git -c user.name=T -c user.email=t@example.com commit -q';

const write = (path, content) => ({ call: { tool: 'Write', input: { file_path: path, content } } });
const summarize = ({ files }) =>
  files.map(({ path, status, action, isUncertain }) => `${status ?? action} ${path}${isUncertain ? '?' : ''}`);

/** Makes `backend` a repository with these files, and a team that needs no approval. */
async function setUp(world, files = { 'a.txt': LINES }, { backend, ...config } = {}) {
  world.configure({ backend: { grantPermission: 'yes', ...backend }, ...config });
  commitAll(world, world.project('backend', files));
  const web = await world.connect();
  const file = (name) => join(world.backend, name);
  return {
    ...web,
    file,
    read: (name) => readFileSync(file(name), 'utf8'),
    run: (...steps) => web.ask(world.script(...steps)),
    diff: ({ jobId }) => world.call('job_diff', { jobId }),
    undo: ({ jobId }, more) => world.call('undo_job', { jobId, ...more }),
    redo: ({ jobId }) => world.call('redo_job', { jobId }),
    snapshots: () => (existsSync(file('.git/iris')) ? readdirSync(file('.git/iris')) : []),
  };
}

/** Calls an operation as a command does that runs in an agent's shell. */
async function callFromAgentShell(world, operation, input) {
  const link = await tryConnect(locatePaths(world.env), { kind: 'cli', directory: world.web, insideAgent: true });
  return sendRequest(link, { operation, input });
}

/** Returns a function that kills the running hub at once, and resolves when it is gone. */
async function prepareKill(world) {
  const { pid } = (await world.status()).hub;
  return async () => {
    process.kill(pid, 'SIGKILL');
    await expect.poll(() => world.processes().some((process) => process.pid === pid)).toBe(false);
  };
}

test(
  "the diff has a job's edits and commands but not the user's earlier work, and undo gives that back",
  QUICK,
  async ({ world }) => {
    const { run, call, diff, undo, redo, file, read, snapshots } = await setUp(world, {
      'a.txt': LINES,
      'old.txt': 'old\n',
    });
    world.project('backend', { 'a.txt': `mine\n${LINES}`, 'notes.txt': 'untracked\n' });
    chmodSync(file('a.txt'), 0o600);
    expect(await run(bash('cat a.txt && git status'))).not.toHaveProperty('diffStat');
    expect(existsSync(file('.git/iris'))).toBe(false);

    const gitState = readGitState(world.backend);
    const job = await run(write(file('a.txt'), `job\n${LINES}`), bash('mv old.txt new.txt; rm notes.txt'));
    const diffStat = { files: 3, added: 1, removed: 2 };
    expect(job).toMatchObject({ diffStat, changedFiles: ['a.txt', 'new.txt', 'notes.txt', 'old.txt'] });
    const shown = await diff({});
    expect(shown).toMatchObject({ jobId: job.jobId, team: 'backend', diffStat, isUndone: false });
    expect(summarize(shown)).toEqual(['modified a.txt', 'renamed new.txt?', 'deleted notes.txt?']);
    expect(shown.files[0].patch).toContain('\n-mine\n+job\n one\n');

    const text = shown.files.map(({ patch }) => patch).join('');
    const first = await call('job_result', { jobId: job.jobId, diff: true, maxChars: 100 });
    const rest = await call('job_result', { jobId: job.jobId, diff: true, offset: first.nextOffset });
    expect(first).toMatchObject({ size: text.length, notice: expect.stringMatching(/Uncertain.*new.txt, notes.txt/) });
    expect([first.diff + rest.diff, first.response, rest.nextOffset]).toEqual([text, undefined, undefined]);

    world.write(file('a.txt'), `job\n${LINES}later\n`);
    const before = readFiles(world.backend);
    const plan = ['modify a.txt', 'delete new.txt?', 'create notes.txt?', 'create old.txt?'];
    expect(summarize(await undo(job, { preview: true }))).toEqual(plan);
    expect(readFiles(world.backend)).toEqual(before);
    const replies = await Promise.all([undo(job), undo(job)]);
    expect(replies.flatMap(({ error }) => error?.message ?? [])).toEqual([`Job ${job.jobId} is already undone.`]);
    expect(['a.txt', 'notes.txt', 'old.txt'].map(read)).toEqual([`mine\n${LINES}later\n`, 'untracked\n', 'old\n']);
    expect(statSync(file('a.txt')).mode & 0o777).toBe(0o600);
    expect((await call('list_jobs')).jobs[0]).toMatchObject({ diffStat, isUndone: true });

    expect((await redo({})).jobId).toBe(job.jobId);
    expect(readFiles(world.backend)).toEqual(before);
    expect((await redo(job)).error.message).toContain('is not undone');
    expect(readGitState(world.backend)).toEqual(gitState);

    await run(bash('true > /dev/null; test -d .'));
    await expect.poll(snapshots).toEqual([job.jobId]);
    await world.iris(['gc']);
    expect(snapshots()).toEqual([job.jobId]);
    await world.iris(['gc', '--days', '0']);
    expect(snapshots()).toEqual([]);
  },
);

test('a conflict writes nothing, also when an ignored file or a folder is in the way', async ({ world }) => {
  const { run, undo, file } = await setUp(world, { 'a.txt': LINES, 'b.txt': 'b\n', 'dir/c.txt': 'c\n' });
  const job = await run(bash('echo job >> a.txt; rm -r b.txt dir'));
  async function expectConflict(name, content, files) {
    world.write(file(name), content);
    const before = readFiles(world.backend);
    expect((await undo(job)).error).toMatchObject({ code: 'conflict', files });
    expect(readFiles(world.backend)).toEqual(before);
    rmSync(file(name));
  }
  world.write(file('.git/info/exclude'), 'b.txt\ndir\n');
  await expectConflict('b.txt', 'ignored now\n', ['b.txt']);
  await expectConflict('b.txt/inside', 'x', ['b.txt']);
  await expectConflict('dir', 'a file now', ['dir/c.txt']);
  await expectConflict('a.txt', `${LINES}mine\n`, ['a.txt']);
  world.write(file('a.txt'), `${LINES}job\n`);
  expect(summarize(await undo(job))).toEqual(['modify a.txt?', 'create b.txt?', 'create dir/c.txt?']);
  expect(git(world, world.backend, 'status', '--short')).toBe('');
});

test('what others edit during a job is left out, or uncertain if the job ran a command', async ({ world }) => {
  const teams = { twin: { path: world.backend, grantPermission: 'yes' } };
  const backend = { approvalPolicy: { deny: ['Bash(rm *)', 'Edit(denied.txt)'] } };
  const { run, ask, post, result, diff, undo, file } = await setUp(world, undefined, { teams, backend });
  const earlier = await run(write(file('earlier.txt'), 'x'));
  async function runWithOthers(name, ...steps) {
    const held = gate();
    const job = await post(world.script(write(file(`${name}.txt`), 'job'), ...steps, held.step));
    await held.reached;
    world.project('backend', { [`user-${name}.txt`]: 'user', 'denied.txt': name });
    const other = await ask(world.script(write(file(`twin-${name}.txt`), 'twin')), { toTeam: 'twin' });
    expect(summarize(await diff(other))).toEqual([`added twin-${name}.txt`]);
    expect((await undo(earlier)).error).toMatchObject({ code: 'busy', message: expect.stringContaining(job.jobId) });
    expect((await undo(job)).error.code).toBe('busy');
    held.open();
    return summarize(await diff(await result(job)));
  }
  const harmless = [bash('ls'), bash('rm a.txt'), write(file('denied.txt'), 'job')];
  expect(await runWithOthers('edits', ...harmless)).toEqual(['added edits.txt']);
  expect(await runWithOthers('command', bash('touch made'))).toEqual([
    'added command.txt',
    'modified denied.txt?',
    'added made?',
    'added user-command.txt?',
  ]);
});

test("a job's commit stays, and its snapshot survives git gc without showing in the repository", async ({ world }) => {
  const { run, undo, file, read } = await setUp(world);
  world.write(file('staged.txt'), 'only staged\n');
  git(world, world.backend, 'add', '-A');
  const prune = 'git reflog expire --expire=now --all && git gc -q --prune=now';
  const job = await run(
    bash(`echo job > staged.txt; git add -A; ${prune}; echo job > a.txt; ${COMMIT} -a --amend -m Job`),
  );
  expect(job.diffStat.files).toBe(2);
  await world.run(['sh', '-c', prune], { cwd: world.backend });
  expect(git(world, world.backend, 'log', '--all', '--format=%s')).toBe('Job');
  git(world, world.project('mirror'), 'init', '-q', '--bare');
  git(world, world.backend, 'push', '-q', '--mirror', '../mirror');
  expect(git(world, world.project('mirror'), 'for-each-ref').split('\n')).toHaveLength(1);

  const gitState = readGitState(world.backend);
  expect((await undo(job)).notice).toContain('Any commit that it made stays');
  expect([read('a.txt'), read('staged.txt')]).toEqual([LINES, 'only staged\n']);
  expect(readGitState(world.backend)).toEqual(gitState);
});

test('a team in a subfolder of a linked worktree has a diff of that folder, which git apply takes there', async ({
  world,
}) => {
  const worktree = join(world.root, 'worktree');
  const app = join(worktree, 'the app');
  commitAll(world, world.project('main', { 'the app/a.txt': LINES, 'outside.txt': 'x' }));
  git(world, world.project('main'), 'worktree', 'add', '-q', worktree);
  const { run, diff, undo } = await setUp(world, {}, { backend: { path: app } });
  const job = await run(bash("rm a.txt; printf '\\0\\1' > blob; echo y > ../outside.txt"));
  const shown = await diff(job);
  expect([job.changedFiles, summarize(shown)]).toEqual([
    ['a.txt', 'blob'],
    ['deleted a.txt?', 'added blob?'],
  ]);
  const after = readFiles(worktree);
  await undo(job);
  expect(git(world, worktree, 'status', '--short')).toBe('M outside.txt');
  await world.run(['git', 'apply'], { cwd: app, input: shown.files.map(({ patch }) => patch).join('') });
  expect(readFiles(worktree)).toEqual(after);
});

test('encrypting filters apply, while hooks and inherited GIT_ variables do not', async ({ world }) => {
  // Like git-crypt, the filter finds its key through the repository.
  const cipher = 'tr a-z "$(cat "$(git rev-parse --git-dir)/key")"';
  git(world, world.backend, 'init', '-q');
  world.write(join(world.backend, '.git/key'), 'n-za-m');
  for (const step of ['clean', 'smudge']) git(world, world.backend, 'config', `filter.crypt.${step}`, cipher);
  const files = { '.gitattributes': '*.key filter=crypt\n', 'a.key': 'secret\n', 'b.key': 'hidden\n' };
  commitAll(world, world.project('backend', files));
  const hook = world.write(
    join(world.backend, '.git/hooks/post-index-change'),
    `#!/bin/sh\ntouch ${world.root}/hooked\n`,
  );
  chmodSync(hook, 0o755);
  world.configure({ backend: { grantPermission: 'yes' } });
  const { ask } = await world.connect({ env: { GIT_DIR: '/nowhere', GIT_GLOB_PATHSPECS: '1', GIT_DIFF_OPTS: '-u0' } });

  const before = readFiles(world.backend);
  await ask(world.script(bash('echo changed > a.key; rm b.key')));
  const patch = (await world.call('job_diff')).files.map((file) => file.patch).join('');
  expect(patch).toContain('\n-frperg\n+punatrq\n');
  expect(patch).not.toMatch(/secret|changed|hidden/);
  await world.call('undo_job');
  expect(readFiles(world.backend)).toEqual(before);
  expect(existsSync(join(world.root, 'hooked'))).toBe(false);
});

test('large files and nested repositories are named but not copied, and a file hidden from git status is', async ({
  world,
}) => {
  const { run, diff, undo, file, read } = await setUp(world, { 'a.txt': LINES, 'local.conf': 'shared\n' });
  git(world, world.backend, 'update-index', '--assume-unchanged', 'local.conf');
  world.write(file('local.conf'), 'mine\n');
  truncateSync(world.write(file('huge'), ''), 5 * 2 ** 30);
  commitAll(world, world.project('backend/vendor', { 'lib.txt': 'x' }));
  const job = await run(bash('echo job | tee -a local.conf huge vendor/lib.txt; rm -rf vendor/.git'));
  expect(job.changedFiles).toEqual(['huge', 'local.conf', 'vendor/lib.txt']);
  expect(job.notice).toMatch(/leave out .*: huge, vendor\/lib.txt\.$/);
  expect(summarize(await diff(job))).toEqual(['modified local.conf?']);
  await undo(job);
  expect([read('local.conf'), read('vendor/lib.txt')]).toEqual(['mine\n', 'xjob\n']);
});

test('outside git, and with an old git, a job has changedFiles and says that it has no diff', async ({ world }) => {
  const teams = { plain: { path: world.project('plain'), grantPermission: 'yes' } };
  const oldGit = '#!/bin/sh\ncase "$*" in *" version") echo git version 2.34.1;; *) exec /usr/bin/git "$@";; esac\n';
  chmodSync(world.write(join(world.bin, 'git'), oldGit), 0o755);
  const { run, ask, diff, undo } = await setUp(world, undefined, { teams });
  const old = await run(bash('touch made'));
  const plain = await ask(world.script(bash('touch made')), { toTeam: 'plain' });
  expect([old.notice, plain.notice]).toEqual([expect.stringMatching(/needs git 2.38 .* has 2.34.1/), undefined]);
  for (const job of [old, plain]) {
    expect([job.changedFiles, job.diffStat]).toEqual([['made'], undefined]);
    expect(await diff(job)).toMatchObject({ files: [], notice: expect.stringContaining('has no diff') });
    expect((await undo(job)).error.message).toContain('has no diff');
  }
});

test('an agent needs a person to undo, unless the team says yes and no file is uncertain', async ({ world }) => {
  const { run, call, file, undo } = await setUp(world);
  const revert = ({ jobId }) => call('change_revert', { jobId });
  const edit = await run(write(file('edit.txt'), 'x'));
  const command = await run(bash('touch made'));
  expect(summarize(await revert(edit))).toEqual(['delete edit.txt']);

  const waiting = await revert(command);
  expect(waiting).toMatchObject({ status: 'waiting', request: { team: 'backend', audience: 'person' } });
  await world.decide(waiting.request, 'deny');
  expect([(await revert(command)).error.code, world.wrote('made')]).toEqual(['forbidden', true]);
  await world.decide((await revert(command)).request, 'allow');
  expect([summarize(await revert(command)), world.wrote('made')]).toEqual([['delete made?'], false]);

  world.configure({ backend: { grantPermission: 'ask' } });
  const redoInShell = () => callFromAgentShell(world, 'redo_job', { jobId: edit.jobId });
  const { request } = await redoInShell();
  expect([request.summary, world.wrote('edit.txt')]).toEqual([expect.stringMatching(/^Redo/), false]);
  await world.decide(request, 'allow');
  expect(summarize(await redoInShell())).toEqual(['create edit.txt']);

  const undoInShell = () => callFromAgentShell(world, 'undo_job', { jobId: edit.jobId });
  const restrictCaller = (web) =>
    world.configure({ backend: { grantPermission: 'yes' }, teams: { web: { path: world.web, ...web } } });
  for (const web of [{ grantPermission: 'no' }, { approvalPolicy: { deny: ['change_revert'] } }]) {
    restrictCaller(web);
    expect([(await revert(edit)).error.code, (await undoInShell()).error.code]).toEqual(['forbidden', 'forbidden']);
  }
  const delegated = await run(irisTool('change_revert', { jobId: edit.jobId }));
  expect([delegated.response, world.wrote('edit.txt')]).toEqual([expect.stringContaining('change_revert'), true]);

  restrictCaller({ approvalPolicy: { requireApproval: ['change_revert'] } });
  await world.decide((await revert(edit)).request, 'allow');
  expect(summarize(await revert(edit))).toEqual(['delete edit.txt']);
  expect((await undo({})).error.message).toBe('No job has a diff that can be undone.');
});

test('an agent is not shown the contents of files that a Read rule restricts, but a person is', async ({ world }) => {
  const backend = { approvalPolicy: { deny: ['Read(secrets/**)'] } };
  const files = {
    'secrets/a': 'vault code\n',
    'secrets/b': LINES,
    'job.sh': 'echo more | tee -a secrets/a open; mv secrets/b moved; echo x >> moved',
  };
  const { run, call, diff } = await setUp(world, files, { backend });
  const { jobId } = await run(bash('sh job.sh'));
  const overMcp = await call('job_result', { jobId, diff: true });
  expect(overMcp).toMatchObject({
    diff: expect.stringContaining('+more'),
    notice: expect.stringContaining('not shown: moved, secrets/a'),
  });
  expect(JSON.stringify([overMcp, await callFromAgentShell(world, 'job_diff', { jobId })])).not.toMatch(/vault|six/);
  expect(JSON.stringify(await diff({ jobId }))).toContain('vault code');
});

test('a job that was cancelled or failed, or whose hub was killed, has a diff too', async ({ world }) => {
  const { run, post, call, diff, undo, file } = await setUp(world);
  async function begin(name) {
    const held = gate();
    const job = await post(world.script(write(file(name), 'job\n'), held.step));
    await held.reached;
    return job;
  }
  const diffStat = { files: 1, added: 1, removed: 0 };
  const { jobId } = await begin('cancelled.txt');
  expect(await call('job_cancel', { jobId })).toMatchObject({ status: 'cancelled', diffStat });

  const failed = await run(write(file('failed.txt'), 'job\n'), REFUSED);
  expect(failed).toMatchObject({ status: 'failed', diffStat });
  await undo(failed);

  const job = await begin('killed.txt');
  await (await prepareKill(world))();
  world.write(file('mine.txt'), 'written while no hub ran');
  expect(await world.json(['job', job.jobId])).toMatchObject({
    error: { code: 'interrupted' },
    diffStat,
    changedFiles: ['killed.txt'],
  });
  expect(summarize(await diff(job))).toEqual(['added killed.txt?']);
  await undo(job);
  expect(Object.keys(readFiles(world.backend))).toEqual(['a.txt', 'cancelled.txt', 'mine.txt']);
});

test('after the hub is killed at a random point of an undo or a redo, all of it is done or none', async ({ world }) => {
  const count = 300;
  const names = Array.from({ length: count }, (_, index) => `f${index}`);
  const { run, diff, undo, redo } = await setUp(world, Object.fromEntries(names.map((name) => [name, `${name}\n`])));
  const undone = readFiles(world.backend);
  const job = await run(
    bash('rm f1*; for f in f*; do echo job >> $f; done; mkdir new; seq 50 | (cd new; xargs touch)'),
  );
  const done = readFiles(world.backend);
  const random = seeded(1615);
  let isUndone = false;
  let halfWritten = 0;
  for (let round = 0; round < 6; round++) {
    const kill = await prepareKill(world);
    // The first kill is before any write. The others come when a random number of files have been written.
    let eventsLeft = round === 0 ? 0 : Math.ceil((random() * count) / 2);
    const { promise, resolve } = deferred();
    const watcher = watch(world.backend, () => --eventsLeft === 0 && resolve(kill()));
    if (round === 0) setTimeout(() => resolve(kill()), random() * 50);
    await Promise.allSettled([(isUndone ? redo : undo)(job), promise]);
    watcher.close();
    const atKill = readFiles(world.backend);
    if (![undone, done].some((state) => isDeepStrictEqual(state, atKill))) halfWritten++;

    await world.iris(['teams']);
    const atStart = readFiles(world.backend);
    ({ isUndone } = await diff(job));
    expect(atStart).toEqual(isUndone ? undone : done);
  }
  expect(halfWritten).toBeGreaterThan(0);
});

test('an undo that fails halfway is rolled back', async ({ world }) => {
  const files = { '.gitattributes': '*.key filter=crypt\n', 'a.txt': LINES, 'b.key': 'b\n' };
  const { run, undo } = await setUp(world, files);
  const setFilter = (key, value) => git(world, world.backend, 'config', `filter.crypt.${key}`, value);
  for (const [key, value] of Object.entries({ clean: 'cat', smudge: 'false', required: 'true' })) setFilter(key, value);
  const job = await run(bash('echo job | tee a.txt b.key new.txt'));
  const before = readFiles(world.backend);
  expect((await undo(job)).error).toMatchObject({
    message: expect.stringContaining('smudge filter'),
    hint: expect.stringContaining('as they were'),
  });
  expect(readFiles(world.backend)).toEqual(before);
  setFilter('smudge', 'cat');
  await undo(job);
  expect(git(world, world.backend, 'status', '--short')).toBe('');
});

test("the user's edit to one of the job's own files makes it uncertain, and redo brings it back", async ({ world }) => {
  const names = ['before.txt', 'between.txt', 'untouched.txt'];
  const files = Object.fromEntries(names.map((name) => [name, LINES]));
  const { run, result, diff, undo, redo, file, read } = await setUp(world, files, {
    backend: { grantPermission: 'ask' },
  });
  const edit = (name, from) => ({
    call: { tool: 'Edit', input: { file_path: file(name), old_string: from, new_string: from.toUpperCase() } },
  });
  const edits = [edit('between.txt', 'one'), edit('untouched.txt', 'one'), edit('before.txt', 'one')];
  let job = await run(...edits, edit('between.txt', 'two'), edit('untouched.txt', 'two'));
  for (let asked = 0; job.request; asked++) {
    if (asked === 2) for (const name of ['before.txt', 'between.txt']) world.write(file(name), `${read(name)}mine\n`);
    await world.call('settle_request', { requestId: job.request.requestId, decision: 'allow' });
    job = await result(job);
  }
  expect(summarize(await diff(job))).toEqual([
    'modified before.txt?',
    'modified between.txt?',
    'modified untouched.txt',
  ]);
  const after = readFiles(world.backend);
  await undo(job);
  expect(names.map(read)).toEqual([LINES, LINES, LINES]);
  await redo(job);
  expect(readFiles(world.backend)).toEqual(after);
});

test("the user's edit is not reported as the work of a job whose edits were denied", async ({ world }) => {
  const { run, result, file } = await setUp(world, undefined, { backend: { grantPermission: 'ask' } });
  const job = await run(write(file('a.txt'), 'job\n'));
  world.write(file('a.txt'), 'mine\n');
  await world.decide(job.request, 'deny');
  expect(await result(job)).not.toHaveProperty('changedFiles');
});

test('an undo names what it leaves behind', async ({ world }) => {
  const teams = { db: { path: world.project('db'), grantPermission: 'yes' } };
  commitAll(world, teams.db.path);
  const { run, undo, file } = await setUp(world, { '.gitignore': 'dist\n' }, { teams });
  const delegate = irisTool('send_message', { toTeam: 'db', message: world.script(bash('touch table')) });
  const outside = join(world.root, 'outside');
  const job = await run(write(file('a'), 'a'), write(file('dist/b'), 'b'), write(outside, 'c'), delegate);
  const [delegated] = (await world.call('list_jobs', { team: 'db' })).jobs;
  const { notice } = await undo(job);
  expect(notice).toContain(`stay as they are: dist/b, ${outside}.`);
  expect(notice).toContain(`${delegated.jobId} (db)`);
});

test("a person's yes to an agent's undo is used up by an attempt that fails", async ({ world }) => {
  const backend = { grantPermission: 'ask', allowedTools: ['Write'] };
  const { run, call, file } = await setUp(world, undefined, { backend });
  const { jobId } = await run(write(file('a.txt'), 'job\n'));
  await call('change_revert', { jobId });
  const request = await world.request();
  expect(request.detail).toMatch(/^Job \w+: \[script 0\]\nmodify a.txt$/);
  await world.decide(request, 'allow');
  world.write(file('a.txt'), 'mine\n');
  expect((await call('change_revert', { jobId })).error.code).toBe('conflict');
  world.write(file('a.txt'), 'job\n');
  expect((await call('change_revert', { jobId })).status).toBe('waiting');
});
