// Answers that hold for a job, how long a request waits, and dialogs in clients other than the interactive ones.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect } from 'vitest';
import { commandShownIn } from './support/dialog-text.ts';
import { write } from './support/edited-project.ts';
import { commitAll } from './support/git.ts';
import { inTerminal } from './support/terminal.ts';
import { test, testWith } from './support/test.ts';
import { bash, send } from './support/world.ts';

const choose = (decision) => ({ action: 'accept', content: { decision } });
const audit = async (world) => (await world.call('audit')).decisions;
const minutesLeft = async (world) => Math.round(((await world.request()).expiresAt - Date.now()) / 60_000);

test('`approve --job` covers what undo can restore and the same command, in that job alone', async ({ world }) => {
  world.configure({ backend: { approvalPolicy: { requireApproval: ['Edit(migrations/**)', 'Bash(touch release)'] } } });
  world.write(join(world.backend, '.gitignore'), 'dist\n');
  commitAll(world, world.backend);
  const web = await world.connect();
  const alwaysAsked = ['dist/a', 'dist/b', '../outside', '.envrc', '.husky/pre-commit', 'migrations/1', 'migrations/2'];
  const commands = ['touch x', 'touch x', 'touch x y', 'touch release', 'touch release'];
  const edits = ['a', 'b', ...alwaysAsked, 'src/c'].map((name) => write(world, name));
  const asked = [];
  let reply = await web.ask(world.script(...edits, ...commands.map(bash)));
  while (reply.request) {
    const { jobScope, notice } = await world.json(['approve', reply.request.requestId, '--job']);
    expect(notice === undefined).toBe(jobScope !== undefined);
    asked.push([reply.request.summary, jobScope !== undefined]);
    reply = await web.result(reply);
  }
  expect(asked).toEqual([
    [`Write: ${join(world.backend, 'a')}`, true],
    ...alwaysAsked.map((name) => [`Write: ${join(world.backend, name)}`, false]),
    ['Bash: touch x', true],
    ['Bash: touch x y', true],
    ['Bash: touch release', false],
    ['Bash: touch release', false],
  ]);
  expect([reply.status, world.wrote('src/c')]).toEqual(['completed', true]);

  // The next job is asked again, and a plain `iris approve` allows one call.
  const nextJob = await web.ask(world.script(write(world, 'd'), write(world, 'e')));
  await world.decide(nextJob.request, 'allow');
  expect((await web.result(nextJob)).request.summary).toBe(`Write: ${join(world.backend, 'e')}`);
});

test('in a list, "allow" is one call and "allow for this job" is all, and outside git each edit is shown', async ({
  world,
}) => {
  const answers = [];
  const shown = [];
  const dialog = ({ message, requestedSchema }) => {
    shown.push({ message, choices: requestedSchema.properties.decision.enum });
    return choose(answers.shift());
  };
  const web = await world.connect({ dialog });
  answers.push('allow', 'deny');
  const outsideGit = await web.ask(world.script(write(world, 'a'), write(world, 'b')));
  expect([outsideGit.changedFiles, outsideGit.notice]).toEqual([['a'], undefined]);
  expect(shown[1]).toEqual({
    message: expect.stringContaining('│ +x'),
    choices: ['deny', 'allow', 'allow for 1h', 'deny and stop'],
  });

  commitAll(world, world.backend);
  answers.push('allow', 'allow for this job');
  const inGit = await web.ask(world.script(...['c', 'd', 'e'].map((name) => write(world, name))));
  expect([inGit.changedFiles, shown.length]).toEqual([['c', 'd', 'e'], 4]);
});

test('`deny --stop` cancels the whole chain before the agent tries anything else', async ({ world }) => {
  const db = world.project('db');
  world.configure({ backend: { grantPermission: 'yes' }, teams: { db: { path: db } } });
  const web = await world.connect();
  const job = await web.ask(world.script(send('db', world.script(bash('touch x'))), bash('touch instead')));
  const { stdout } = await world.iris(['deny', job.request.requestId, '--stop']);
  expect(stdout).toContain(`Stopped job ${job.jobId}.`);
  expect((await web.call('list_jobs')).jobs.map(({ status }) => status)).toEqual(['cancelled', 'cancelled']);
  expect([world.wrote('x', db), world.wrote('instead')]).toEqual([false, false]);
});

for (const era of ['modern', 'legacy']) {
  test(`any client gets a long command in parts, and cannot allow one that is too long (${era})`, async ({ world }) => {
    const shown = [];
    const web = await world.connect({ era, dialog: ({ message }) => shown.push(message) && choose('allow') });
    const lines = (count) => Array.from({ length: count }, (_, index) => `echo ${index}`).join('\n');
    await web.fake([{ ask: { command: lines(30) } }, { wait: 3000 }, { result: { result: 'done' } }]);
    expect([shown.length, commandShownIn(shown)]).toEqual([3, lines(30)]);
    expect(await audit(world)).toMatchObject([{ decision: 'allow', by: 'person' }]);

    expect(await web.fake([{ ask: { command: lines(100) } }])).toMatchObject({ status: 'waiting' });
    expect([shown.at(-1), (await audit(world)).length]).toEqual([expect.stringContaining('too long'), 1]);
  });
}

test('a host on the Agent SDK that declines by itself leaves the request open, and names no person', async ({
  world,
}) => {
  await world.iris(['install', 'claude']);
  const protocol = ['--input-format', 'stream-json', '--output-format', 'stream-json', '--verbose'];
  const host = spawn(join(world.bin, 'claude'), [...protocol, '-p', '--permission-mode', 'default'], {
    cwd: world.web,
    env: { ...world.env, CLAUDE_CODE_ENTRYPOINT: 'sdk-ts' },
  });
  const tell = (message) => host.stdin.write(`${JSON.stringify(message)}\n`);
  tell({
    type: 'user',
    message: { role: 'user', content: world.script(send('backend', world.script(bash('touch x')))) },
  });
  let declined = 0;
  for await (const line of createInterface({ input: host.stdout })) {
    const { type, request_id, request } = JSON.parse(line);
    if (type === 'result') host.stdin.end();
    if (request?.subtype !== 'elicitation') continue;
    declined++;
    tell({ type: 'control_response', response: { subtype: 'success', request_id, response: { action: 'decline' } } });
  }
  expect([declined, await audit(world), await minutesLeft(world)]).toEqual([1, [], 5]);
});

testWith('tmux', 'a person has an hour, outside `jobTimeout`, and a program five minutes', async ({ world }) => {
  world.configure({ fake: { jobTimeout: '2s' }, backend: { agent: 'fake' } });
  const ASK = JSON.stringify([{ ask: { command: 'x' } }]);
  const web = await world.connect();

  const background = await web.post(ASK, { toTeam: 'fake' });
  expect(await minutesLeft(world)).toBe(60);
  await new Promise((resolve) => setTimeout(resolve, 3500));
  expect((await web.result(background, -1)).status).toBe('waiting');
  // A caller with no dialog now waits for it, so the job's own clock runs again.
  expect((await web.result(background)).error.code).toBe('job_timeout');

  const { jobId } = await world.json(['ask', 'backend', ASK]);
  expect(await minutesLeft(world)).toBe(5);
  const terminal = await inTerminal(world, ['job', jobId, '--wait']);
  await terminal.shows('Allow for this job: this exact command');
  // A script that looks in does not take the person's time away.
  await web.result({ jobId }, 1);
  expect(await minutesLeft(world)).toBe(60);
  await terminal.type('Up', 'Enter');
  await terminal.shows('cancelled');
  await terminal.close();
});

testWith(
  'tmux',
  'a terminal shows a long command a screen at a time, before it offers to allow it',
  async ({ world }) => {
    const command = Array.from({ length: 20 }, (_, index) => `echo ${index}`).join('\n');
    const terminal = await inTerminal(world, ['ask', 'fake', JSON.stringify([{ ask: { command } }])], {
      columns: 80,
      rows: 24,
    });
    const first = await terminal.shows('Deny and stop');
    expect(first).toContain('fake wants to use Bash');
    expect(first).not.toContain('Allow');
    await terminal.type('Down', 'Enter');
    const second = await terminal.shows('Allow once');
    const shown = new Set(`${first}${second}`.match(/echo \d+/g));
    expect([...shown].join('\n')).toBe(command);
    expect((await world.request()).summary).toContain('echo 0 ⏎ echo 1');
    await terminal.close();
  },
);

test('a yes to a diff that has changed since asks again, and one after a restart is told that it is late', async ({
  world,
}) => {
  const shown = [];
  let meanwhile = () => world.write(join(world.backend, 'a'), 'mine');
  const dialog = async ({ message }) => {
    shown.push(message);
    await meanwhile();
    return choose('allow');
  };
  const web = await world.connect({ dialog });
  await web.ask(world.script(write(world, 'a')));
  expect(shown.map((message) => message.includes('│ -mine'))).toEqual([false, true]);

  meanwhile = () => world.iris(['stop']);
  expect(await web.ask(world.script(bash('touch b')))).toMatchObject({
    error: { code: 'interrupted' },
    notice: expect.stringContaining('came too late'),
  });
  expect(world.wrote('b')).toBe(false);
});
