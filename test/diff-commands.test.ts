// `iris diff`, `undo`, `redo` and `export`, in a pipe and in a real terminal.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { toGitHubPost } from '../src/cli/markdown.ts';
import { ROUTES, read, runEditingJob, write } from './support/edited-project.ts';
import { git } from './support/git.ts';
import { inTerminal } from './support/terminal.ts';
import { test, testWith } from './support/test.ts';
import { bash } from './support/world.ts';

test.override({ fakeClaude: true });

const SCREEN = { columns: 80, rows: 24 };
const ESCAPES = 'a\x1b[2J\x1b]0;title\x07\u202eb\r\n```\n';

test('in a pipe the diff is an exact patch, and lists, export and completion know of it', async ({ world }) => {
  const command = bash("printf '\\0\\377' > logo.bin; rm old.txt");
  const { jobId } = await runEditingJob(world, write(world, 'odd name.txt', ESCAPES), command);

  const { stdout: patch, stderr } = await world.iris(['diff']);
  expect(stderr).toContain('logo.bin: uncertain');
  const copy = join(world.root, 'copy');
  git(world, world.root, 'clone', '-q', world.backend, copy);
  expect((await world.run(['git', 'apply'], { cwd: copy, input: patch })).code).toBe(0);
  for (const name of ['routes.js', 'odd name.txt', 'logo.bin']) {
    expect(readFileSync(join(copy, name)), name).toEqual(readFileSync(join(world.backend, name)));
  }
  expect(world.wrote('old.txt', copy)).toBe(false);

  const stat = (await world.iris(['diff', jobId, '--stat'])).stdout;
  expect(stat).toMatch(/^deleted +old\.txt +\+0 -1 {2}uncertain\nmodified +routes\.js +\+1 -1\n4 files \+3 -2$/m);
  expect((await world.iris(['job', jobId])).stderr).toMatch(
    new RegExp(`4 files \\+3 -2\n.*iris diff ${jobId}\n.*iris undo ${jobId}\n`),
  );
  const { stdout: markdown } = await world.iris(['export', jobId]);
  expect(markdown).toMatch(/#### `routes\.js` \(modified, \+1 -1\)\n\n```diff\n[^`]*\n\+const version = 2;\n/);
  expect(markdown).toContain('\n````diff\n');
  expect((await world.iris(['export', jobId, '--no-diff'])).stdout).not.toContain('version = 2');
  const complete = async (name) => (await world.iris(['__complete', '=', name])).stdout;
  expect([await complete('undo'), await complete('redo')]).toEqual([`${jobId}\n`, '']);
});

test('without a terminal undo needs --yes, an agent needs a person, and a conflict names its files', async ({
  world,
}) => {
  const { jobId } = await runEditingJob(world);
  const edited = read(world, 'routes.js');
  expect(await world.iris(['undo'])).toMatchObject({
    code: 2,
    stdout: expect.stringMatching(/of backend: Raise the version\..*modify {2}routes\.js/s),
    stderr: expect.stringContaining(`iris undo ${jobId} --yes`),
  });
  expect(await world.json(['undo', '--dry-run'])).toMatchObject({ jobId, files: [{ path: 'routes.js' }] });

  world.write(join(world.backend, 'routes.js'), ROUTES.replace('1', '3'));
  expect(await world.iris(['undo', '--yes'])).toMatchObject({ code: 1, stderr: expect.stringContaining('routes.js') });
  expect(read(world, 'routes.js')).toContain('version = 3');
  world.write(join(world.backend, 'routes.js'), edited);

  world.configure({ backend: { grantPermission: 'ask' } });
  const undoAsAgent = () => world.iris(['undo', jobId, '--yes'], { env: { CLAUDECODE: '1' } });
  const waiting = await undoAsAgent();
  const request = await world.request();
  expect(waiting).toMatchObject({ code: 1, stderr: expect.stringContaining(`request ${request.requestId}`) });
  expect(read(world, 'routes.js')).toBe(edited);
  await world.decide(request, 'allow');
  expect((await undoAsAgent()).stdout).toContain(`Undid job ${jobId}`);
  expect(read(world, 'routes.js')).toBe(ROUTES);
  expect((await world.iris(['jobs'])).stdout).toContain('(undone, 1 file +1 -1) Raise the version.');

  expect(await world.json(['redo', '--yes'])).toMatchObject({ jobId, files: [{ action: 'modify' }] });
  expect(read(world, 'routes.js')).toBe(edited);
});

testWith(
  'tmux',
  'at a terminal the diff is paged and harmless, and a stray Enter undoes nothing',
  async ({ world }) => {
    await runEditingJob(world, write(world, 'escapes.txt', ESCAPES), bash('echo made > made.txt'));
    const paged = join(world.root, 'paged');
    const diff = await inTerminal(world, ['diff'], { ...SCREEN, env: { PAGER: `tee ${paged}` } });
    expect(await diff.shows('exit 0')).toContain('+const version = 2;');
    expect(readFileSync(paged, 'utf8')).toContain('\x1b[32m+a\\u001b[2J\\u001b]0;title\\u0007\\u202eb\x1b[39m');
    await diff.close();

    for (const agrees of [false, true]) {
      const undo = await inTerminal(world, ['undo'], SCREEN);
      expect(await undo.shows('● No')).toMatch(/delete {2}made\.txt {2}uncertain.*3 files, 1 of them uncertain\?/s);
      await undo.type(agrees ? 'y' : 'Enter');
      await undo.shows(agrees ? 'exit 0' : 'exit 1');
      expect(world.wrote('made.txt')).toBe(!agrees);
      await undo.close();
    }
  },
);

test('a post to GitHub leaves out a long patch whole, and keeps the others', () => {
  const file = (path, patch) => ({ path, status: 'added', added: 1, removed: 0, patch });
  const files = [file('long.txt', `+${'x'.repeat(70_000)}\n`), file('short.txt', '+short\n')];
  const diffStat = { files: 2, added: 2, removed: 0 };
  const exchange = { jobId: 'j', from: 'web', to: 'backend', createdAt: 0, message: 'Go.', delegated: [], diffStat };
  const post = toGitHubPost({ exchanges: [exchange], hasEarlier: false }, new Map([['j', { files }]]));
  expect(post).toMatch(/`long\.txt`.*\n\n\*Left out for its length\.\*\n\n.*`short\.txt`.*\n\n```diff\n\+short\n```\n/);
});
