// A job's diff and undo with each real agent, and on another machine. Agents are slow to start, so each starts once.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { start } from './support/contract.ts';
import { putFile, readFiles, readGitState } from './support/files.ts';
import { commitAll } from './support/git.ts';
import { SSHD } from './support/ssh-host.ts';
import { test, testWith } from './support/test.ts';
import { bash, gate } from './support/world.ts';

const write = (path, content) => ({ call: { tool: 'Write', input: { file_path: path, content } } });

async function uncertaintyByFile(world, { jobId }) {
  const { files } = await world.call('job_diff', { jobId });
  return Object.fromEntries(files.map(({ path, isUncertain }) => [path, isUncertain === true]));
}

test.for(['claude', 'codex', 'gemini', 'opencode'])(
  "%s's edits are told from the user's, and its work is undone",
  async (agent, { world }) => {
    const approvalPolicy = { deny: ['Bash(touch *)'] };
    commitAll(world, world.project('backend', { 'gone.txt': 'gone\n' }));
    const { ask, post, result, configure } = await start(world, agent, { grantPermission: 'yes', approvalPolicy });
    const file = (name) => join(world.backend, name);
    await ask(world.script(bash('ls')));
    expect(existsSync(file('.git/iris'))).toBe(false);

    const held = gate();
    const edits = ['first.txt', 'shared.txt'].map((name) => write(file(name), 'first\n'));
    const posted = await post(world.script(...edits, bash('ls'), bash('touch denied'), held.step));
    await expect.poll(async () => (await result(posted, -1)).partialResponse, { timeout: 120_000 }).toContain('so far');
    for (const name of ['mine.txt', 'shared.txt']) world.write(file(name), 'mine\n');
    held.open();
    expect(await uncertaintyByFile(world, await result(posted))).toEqual({ 'first.txt': false, 'shared.txt': true });

    const before = readFiles(world.backend);
    const job = await ask(world.script(bash('rm gone.txt'), write(file('second.txt'), 'second')));
    expect(job.diffStat).toEqual({ files: 2, added: 1, removed: 1 });
    expect(await uncertaintyByFile(world, job)).toEqual({ 'gone.txt': true, 'second.txt': false });
    await world.call('undo_job', { jobId: job.jobId });
    expect(readFiles(world.backend)).toEqual(before);

    configure({ grantPermission: 'ask' });
    const asking = await ask(world.script(write(file('a'), 'a'), write(file('b'), 'b')));
    await world.call('settle_request', { requestId: asking.request.requestId, decision: 'allow', job: true });
    expect(await result(asking)).toMatchObject({ status: 'completed', changedFiles: ['a', 'b'] });
    const refused = await ask(world.script(write(file('c'), 'c')));
    await world.call('settle_request', { requestId: refused.request.requestId, decision: 'deny' });
    expect((await result(refused)).notice).toContain('All of its edits were denied');
  },
);

testWith(SSHD, 'over SSH, odd files are undone and redone exactly, also after the link was cut', async ({ world }) => {
  const { ask, post, result, machine } = await start(world, 'claude', { grantPermission: 'yes' }, { ssh: true });
  const { app } = machine;
  const files = {
    "it's $odd\n\\name": { content: 'odd\n' },
    'latin-\xe9': { content: '\xe9\n' },
    'folder/binary': { content: '\0\xff', isExecutable: true },
    link: { link: 'folder' },
    crlf: { content: 'a\r\nb\r\n' },
    '.gitattributes': { content: '* text=auto\n' },
  };
  for (const [name, file] of Object.entries(files)) putFile(app, name, file);
  commitAll(world, app);
  putFile(app, 'untracked', { content: 'mine\n' });
  const before = readFiles(app);
  const gitState = readGitState(app);

  const command = 'rm -r it* latin* folder untracked; echo x > folder; ln -sfn . link; echo c >> crlf; chmod +x crlf';
  const job = await ask(world.script(bash(command), write(join(app, 'new/file'), 'new\n')));
  expect(job.diffStat.files).toBe(8);
  expect(await uncertaintyByFile(world, job)).toMatchObject({ 'new/file': false, crlf: true });
  const after = readFiles(app);
  await world.call('undo_job');
  expect(readFiles(app)).toEqual(before);
  await world.call('redo_job');
  expect([readFiles(app), readGitState(app)]).toEqual([after, gitState]);

  const held = gate();
  const cut = await post(world.script(write(join(app, 'cut'), 'x'), held.step));
  await held.reached;
  machine.cut();
  expect((await result(cut)).error.code).toBe('host_unreachable');
  expect((await world.call('undo_job', { jobId: cut.jobId })).files).toEqual([
    { path: 'cut', action: 'delete', isUncertain: true },
  ]);
  expect(readFiles(app)).toEqual(after);

  await world.iris(['gc', '--days', '0']);
  expect(readdirSync(join(app, '.git/iris'))).toEqual([]);
});
