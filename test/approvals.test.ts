import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { inTerminal } from './support/terminal.ts';
import { QUICK, test, testWith } from './support/test.ts';
import { after, bash, irisTool, replyIn, send } from './support/world.ts';

const touch = (world, name) => world.script(bash(`touch ${name}`));
const decide = (decision) => ({ action: 'accept', content: { decision } });
const QUESTION = {
  call: {
    tool: 'AskUserQuestion',
    input: {
      questions: [
        {
          question: 'Which colour?',
          header: 'Colour',
          multiSelect: false,
          options: ['Red', 'Blue'].map((label) => ({ label, description: label })),
        },
      ],
    },
  },
};

test(
  'with no dialog the call returns `waiting`, and the file is written only after `iris approve`',
  QUICK,
  async ({ world }) => {
    const web = await world.connect();
    const job = await web.ask(touch(world, 'approved'));
    const { requestId } = job.request;
    expect(job).toMatchObject({ status: 'waiting', request: { kind: 'approval', summary: 'Bash: touch approved' } });
    expect(job.next).toContain(`iris approve ${requestId}`);
    expect((await web.call('list_jobs', { status: 'waiting' })).jobs).toHaveLength(1);
    expect((await world.json(['requests'])).requests).toMatchObject([{ requestId, kind: 'approval', team: 'backend' }]);
    expect((await world.iris(['requests'])).stdout).toMatch(
      /backend wants to use Bash\nweb → backend .*\nTask: \[script 0\]\n│ touch approved\n/,
    );
    expect(world.wrote('approved')).toBe(false);

    // The caller has been told of the request, so this call waits for the outcome.
    const outcome = web.result(job);
    expect((await world.iris(['approve', requestId])).code).toBe(0);
    expect([(await outcome).status, world.wrote('approved')]).toEqual(['completed', true]);
    expect(await world.iris(['deny', requestId])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('already resolved: allow'),
    });
  },
);

test('after `iris deny` nothing is written, the agent is told why, and the audit has it all', async ({ world }) => {
  world.configure({ backend: { approvalPolicy: { autoApprove: ['Bash(touch auto)'] } } });
  const web = await world.connect();
  const job = await web.ask(world.script(bash('touch auto'), bash('touch denied')));
  await world.iris(['deny', job.request.requestId, 'not', 'today']);
  const reply = await web.result(job);
  expect(reply).toMatchObject({
    response: expect.stringContaining('not today'),
    denied: [{ summary: 'touch denied' }],
  });
  expect([world.wrote('auto'), world.wrote('denied')]).toEqual([true, false]);

  await web.call('session_delete', { toTeam: 'backend' });
  await world.iris(['stop']);
  expect((await world.json(['audit'])).decisions).toMatchObject([
    {
      decision: 'deny',
      by: 'person',
      who: expect.stringContaining('terminal'),
      summary: 'touch denied',
      chain: ['web', 'backend'],
      jobId: job.jobId,
    },
    { decision: 'allow', by: 'policy', reason: expect.stringContaining('Bash(touch auto)') },
  ]);
  expect((await world.iris(['audit', '--team', 'backend', '--since', '1h'])).stdout).toContain('not today');
});

for (const [era, http] of [
  ['modern', false],
  ['legacy', false],
  ['modern', true],
]) {
  test(`a dialog allows and denies, within one call and one job (${era}, ${http ? 'HTTP' : 'pipe'})`, async ({
    world,
  }) => {
    const shown = [];
    const dialog = ({ message }) => {
      shown.push([message, world.wrote('yes')]);
      return decide(message.includes('touch yes') ? 'allow' : 'deny');
    };
    const web = await world.connect({ era, http, dialog });
    const reply = await web.ask(world.script(bash('touch yes'), bash('touch no')));
    expect(reply).toMatchObject({ status: 'completed', denied: [{ summary: 'touch no' }] });
    expect([world.wrote('yes'), world.wrote('no')]).toEqual([true, false]);
    expect(shown).toEqual([
      [expect.stringMatching(/backend wants to use Bash \(\w+ → backend.*touch yes/s), false],
      [expect.any(String), true],
    ]);
    expect((await web.call('list_jobs')).jobs).toHaveLength(1);
    expect((await world.json(['audit'])).decisions[0]).toMatchObject({
      by: 'person',
      who: expect.stringContaining('dialog'),
    });
  });
}

for (const era of ['modern', 'legacy']) {
  test(`a dialog that is cancelled or declined with no person there decides nothing (${era})`, async ({ world }) => {
    for (const action of ['cancel', 'decline']) {
      const web = await world.connect({ era, name: 'codex-mcp-client', dialog: () => ({ action }) });
      const job = await web.ask(touch(world, action));
      expect([job.status, world.wrote(action)]).toEqual(['waiting', false]);
      await world.iris(['approve', job.request.requestId]);
      expect([(await web.result(job)).status, world.wrote(action)]).toEqual(['completed', true]);
    }
  });

  test(`the first answer wins over a dialog that is still open (${era})`, async ({ world }) => {
    const dialogs = [];
    const dialog = async (_, signal) => {
      await world.iris(['deny', (await world.request()).requestId]);
      dialogs.push(signal);
      return decide('allow');
    };
    const web = await world.connect({ era, dialog });
    const { denied, notice = '' } = await web.ask(touch(world, 'late'));
    expect(denied).toHaveLength(1);
    // Only the older protocol lets a server withdraw a dialog.
    expect(/came too late.* It was denied at .* \(terminal\)/.test(notice)).toBe(era === 'modern');
    expect(world.wrote('late')).toBe(false);
    await expect.poll(() => dialogs[0]?.aborted).toBe(era === 'legacy');
  });
}

test('a repeated call with a forged state is refused, and decides nothing', async ({ world }) => {
  const web = await world.connect();
  const job = await web.ask(touch(world, 'forged'));
  const payload = Buffer.from(JSON.stringify({ p: { requestId: job.request.requestId, jobId: job.jobId } })).toString(
    'base64url',
  );
  const inputResponses = { approval: decide('allow') };
  const repeat = (extra) =>
    web.client.request({
      method: 'tools/call',
      params: { name: 'job_result', arguments: { jobId: job.jobId, timeout: -1 }, inputResponses, ...extra },
    });
  await expect(repeat({ requestState: `v1.${payload}.AAAA` })).rejects.toThrow(/requestState/);
  await repeat({});
  expect((await world.json(['requests'])).requests).toHaveLength(1);
});

test('a job with more approvals than a client will repeat a call for goes on in the next call', async ({ world }) => {
  const web = await world.connect({ dialog: () => decide('allow') });
  const job = await web.ask(world.script(...Array.from({ length: 11 }, (_, index) => bash(`touch f${index}`))));
  expect(job).toMatchObject({ status: 'waiting', next: expect.stringContaining('asks them in a dialog') });
  expect([(await web.result(job)).status, world.wrote('f10')]).toEqual(['completed', true]);
});

test('`claude -p`, which has no person, is told that the job waits, and cannot approve from its shell', async ({
  world,
}) => {
  await world.iris(['install', 'claude']);
  const approve = after(({ request }) => bash(`${world.command.join(' ')} approve ${request.requestId} 2>&1`));
  const { result } = await world.claude(world.script(send('backend', touch(world, 'x')), approve), {
    args: ['--allowedTools', 'Bash'],
  });
  expect(result).toContain('Only a person');
  expect([(await world.json(['requests'])).requests.length, world.wrote('x')]).toEqual([1, false]);
});

test('a person is shown the real diff, with escapes as text', QUICK, async ({ world }) => {
  const file_path = world.write(join(world.backend, 'a.txt'), 'one\ntwo\nthree\n');
  const shown = [];
  const web = await world.connect({ dialog: ({ message }) => shown.push(message) && decide('allow') });
  const step = (tool, input) => ({ call: { tool, input: { file_path, ...input } } });
  await web.ask(
    world.script(
      step('Read'),
      step('Edit', { old_string: 'two', new_string: '$& \x1b[2J' }),
      step('Write', { content: 'one\n' }),
    ),
  );
  expect(shown[0].replaceAll('│ ', '')).toContain(`${file_path}\n@@ -1 +1 @@\n one\n-two\n+$& \\u001b[2J\n three`);
  expect(shown[1].replaceAll('│ ', '')).toContain(' one\n-$& \\u001b[2J\n-three');
  expect(readFileSync(file_path, 'utf8')).toBe('one\n');
});

testWith(
  'tmux',
  '`iris ask` prompts in a terminal, and takes its prompt down when another was first',
  async ({ world }) => {
    const terminal = await inTerminal(world, [
      'ask',
      'backend',
      world.script(bash('touch yes'), bash('touch no'), bash('touch other'), QUESTION),
    ]);
    const promptFor = (text) => expect.poll(terminal.screen).toMatch(new RegExp(`│ ${text}\n[^◇]*◆`));
    await promptFor('touch yes');
    expect(world.wrote('yes')).toBe(false);
    await terminal.type('Down', 'Enter');
    await promptFor('touch no');
    await terminal.type('Enter');
    await promptFor('touch other');
    await world.iris(['approve', (await world.request()).requestId]);
    await terminal.shows('◆  Which colour?');
    await terminal.type('Down', 'Enter');
    await terminal.shows('exit 0');
    expect(await terminal.screen()).toMatch(/decided elsewhere.*tool said: .*Blue/s);
    await terminal.close();
    expect(['yes', 'no', 'other'].map((name) => world.wrote(name))).toEqual([true, false, true]);
  },
);

test('with no terminal `iris ask` says what it waits on, and with --json it returns at once', async ({ world }) => {
  const asking = world.iris(['ask', 'backend', touch(world, 'x')]);
  const { requestId } = await world.request();
  await world.iris(['approve', requestId]);
  expect(await asking).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('tool said'),
    stderr: expect.stringContaining(`iris approve ${requestId}`),
  });
  expect(await world.json(['ask', 'backend', touch(world, 'y')])).toMatchObject({
    status: 'waiting',
    request: { detail: 'touch y' },
  });
});

test('an approval that nobody answers is shown as waiting, denied at the deadline, and listed', async ({ world }) => {
  world.configure({ backend: { requestTimeout: '4s', responseTimeout: '3s' } });
  const web = await world.connect();
  const job = await web.ask(touch(world, 'x'));
  expect(job.status).toBe('waiting');
  expect(await web.result(job)).toMatchObject({
    status: 'completed',
    denied: [{ tool: 'Bash', reason: expect.stringContaining('requestTimeout') }],
  });
  expect([world.wrote('x'), (await world.json(['audit'])).decisions[0].by]).toEqual([false, 'timeout']);
});

test('silence does not count while a request is open, and a request ends with its job', async ({ world }) => {
  world.configure({ fake: { responseTimeout: 500 } });
  const web = await world.connect();
  const silent = await web.fake([{ ask: { command: 'x' } }]);
  expect((await web.result(silent, 1500)).status).toBe('waiting');
  const real = await web.ask(touch(world, 'x'));
  for (const job of [silent, real]) await web.call('job_cancel', job);
  expect((await world.json(['requests'])).requests).toEqual([]);
  expect((await world.iris(['approve', real.request.requestId])).stderr).toContain('withdrawn');
  expect([(await web.ask('next')).response, world.wrote('x')]).toEqual(['echo: next', false]);
});

test('a request in a job that nobody waits on is told once, in any reply', async ({ world }) => {
  const web = await world.connect();
  await web.post(touch(world, 'x'));
  const { requestId } = await world.request();
  expect((await web.call('list_teams')).waiting).toMatchObject([
    { requestId, next: expect.stringContaining('iris approve') },
  ]);
  expect((await web.call('list_teams')).waiting).toBeUndefined();
});

test('`approve --for` allows similar calls, for that caller only, until it is revoked or runs out', async ({
  world,
}) => {
  const web = await world.connect();
  const asks = async (command, args) => {
    const job = await web.ask(world.script(bash(command)), args);
    await web.call('job_cancel', job);
    return job.status === 'waiting';
  };
  const grant = async (...flags) => {
    const job = await web.ask(touch(world, 'first'));
    const { stdout } = await world.iris(['approve', job.request.requestId, ...flags]);
    await web.result(job);
    return [job.request.requestId, stdout];
  };
  const [id, said] = await grant('--for', '1h');
  expect(said).toContain('Bash(touch *)');
  await world.iris(['stop']);
  expect([await asks('touch second'), world.wrote('second')]).toEqual([false, true]);
  expect([await asks('mkdir d'), await asks('touch a; mkdir d'), await asks('touch a', { fromTeam: 'fake' })]).toEqual([
    true,
    true,
    true,
  ]);
  await world.iris(['revoke', id]);
  await grant('--for', '1ms', '--rule', 'Bash');
  expect(await asks('touch third')).toBe(true);
});

test('a grant satisfies `requireApproval` only if it was given for that rule', async ({ world }) => {
  world.configure({ backend: { approvalPolicy: { requireApproval: ['Edit(migrations/**)'] } } });
  const web = await world.connect();
  const write = (name) =>
    web.ask(world.script({ call: { tool: 'Write', input: { file_path: join(world.backend, name), content: 'x' } } }));
  const grant = async (job) => {
    expect(job.status).toBe('waiting');
    await world.iris(['approve', job.request.requestId, '--for', '1h']);
    await web.result(job);
  };
  await grant(await write('a.txt'));
  expect((await write('b.txt')).status).toBe('completed');
  await grant(await write('migrations/1.sql'));
  expect([(await write('migrations/2.sql')).status, world.wrote('migrations/2.sql')]).toEqual(['completed', true]);
});

test('`forward` puts the request to the calling agent, and to no other', QUICK, async ({ world }) => {
  world.configure({ backend: { grantPermission: 'forward' } });
  const web = await world.connect({ dialog: () => expect.unreachable() });
  const other = await world.connect({ cwd: world.project('other') });
  for (const decision of ['allow', 'deny']) {
    const job = await web.ask(touch(world, decision));
    const { requestId } = job.request;
    expect(job).toMatchObject({ request: { detail: `touch ${decision}` }, next: expect.stringContaining('respond') });
    expect((await other.call('respond', { requestId, decision })).error.code).toBe('forbidden');
    expect((await web.call('respond', { requestId })).error.code).toBe('invalid_input');
    expect(world.wrote(decision)).toBe(false);
    await web.call('respond', { requestId, decision });
    expect([(await web.result(job)).status, world.wrote(decision)]).toEqual(['completed', decision === 'allow']);
  }
  expect((await world.json(['audit'])).decisions[0]).toMatchObject({ by: 'agent', who: "web's agent" });
});

test('no agent decides an `ask` request, or grants what its own team is denied', QUICK, async ({ world }) => {
  const web = await world.connect();
  const asked = await web.ask(touch(world, 'x'));
  for (const decision of ['allow', 'deny']) {
    expect((await web.call('respond', { requestId: asked.request.requestId, decision })).error.code).toBe('forbidden');
  }
  await web.call('job_cancel', asked);
  for (const own of [{ grantPermission: 'no' }, { approvalPolicy: { deny: ['Bash(touch *)'] } }]) {
    world.configure({ backend: { grantPermission: 'forward' }, teams: { web: { path: world.web, ...own } } });
    const job = await web.ask(touch(world, 'x'), { fromTeam: 'fake' });
    const respond = (decision) => web.call('respond', { requestId: job.request.requestId, decision, fromTeam: 'fake' });
    expect((await respond('allow')).error).toMatchObject({
      code: 'forbidden',
      message: expect.stringContaining('own team'),
    });
    await respond('deny');
    await web.result(job);
  }
  expect(world.wrote('x')).toBe(false);
});

test('a delegated agent decides what is forwarded to it, but never for its own team', async ({ world }) => {
  const db = world.project('db');
  world.configure({ backend: { grantPermission: 'forward' }, teams: { db: { path: db, grantPermission: 'forward' } } });
  const web = await world.connect();
  const allow = after(({ request }) => irisTool('respond', { requestId: request.requestId, decision: 'allow' }));
  const wait = after(({ jobId }) => irisTool('job_result', { jobId }));
  const reply = await web.ask(world.script(send('db', touch(world, 'x')), allow, wait));
  expect([replyIn(reply.response).status, world.wrote('x', db)]).toEqual(['completed', true]);
  const own = await web.ask(world.script(send('backend', touch(world, 'x')), allow));
  expect([replyIn(own.response).error.message, world.wrote('x')]).toEqual([
    expect.stringContaining('its own team'),
    false,
  ]);
});

test(
  "an agent's question is answered by its caller or by a person, also in a read-only team",
  QUICK,
  async ({ world }) => {
    world.configure({ backend: { grantPermission: 'no' } });
    const web = await world.connect();
    const answers = [
      (requestId) => web.call('respond', { requestId, answer: 'Mauve' }),
      (requestId) => world.iris(['answer', requestId, 'Mauve']),
    ];
    for (const answer of answers) {
      const job = await web.ask(world.script(QUESTION));
      expect(job.request).toMatchObject({
        kind: 'question',
        summary: 'Which colour?',
        questions: [{ options: ['Red', 'Blue'] }],
      });
      expect((await world.iris(['approve', job.request.requestId])).stderr).toContain('is a question');
      await answer(job.request.requestId);
      expect((await web.result(job)).response).toMatch(/Which colour.*Mauve/);
    }
  },
);

test("permissions__approve applies the calling team's policy to the user's own `claude -p`", async ({ world }) => {
  const approvalPolicy = { autoApprove: ['Write'], deny: ['Bash(touch never)'] };
  world.configure({ teams: { web: { path: world.web, approvalPolicy } } });
  await world.iris(['install', 'claude']);
  const write = { call: { tool: 'Write', input: { file_path: join(world.web, 'empty'), content: '' } } };
  const args = ['--permission-prompt-tool', 'mcp__iris__permissions__approve'];
  const running = world.claude(world.script(write, bash('touch never'), bash('touch asked'), bash('touch refused')), {
    args,
  });
  for (const [command, name] of [
    ['approve', 'asked'],
    ['deny', 'refused'],
  ]) {
    const { requestId, summary } = await world.request();
    expect([summary, world.wrote(name, world.web)]).toEqual([`Bash: touch ${name}`, false]);
    await world.iris([command, requestId]);
  }
  await running;
  expect(['empty', 'never', 'asked', 'refused'].map((name) => world.wrote(name, world.web))).toEqual([
    true,
    false,
    true,
    false,
  ]);
});

test('a request says that a command may read a restricted file, and a broad grant does not cover it', async ({
  world,
}) => {
  world.configure({ backend: { approvalPolicy: { deny: ['Read(.env)'] } } });
  world.write(join(world.backend, '.env'), 'SECRET=hunter2');
  const { ask, result } = await world.connect();
  const first = await ask(world.script(bash('grep -r TODO .')));
  expect((await world.iris(['requests'])).stdout).toContain(
    "This may read a file that backend's policy restricts: Read(.env).",
  );
  await world.iris(['approve', first.request.requestId, '--for', '1h']);
  await result(first);
  expect((await ask(world.script(bash('grep -r TODO .')))).status).toBe('completed');
  expect((await ask(world.script(bash('grep -r SECRET .')))).status).toBe('waiting');
});
