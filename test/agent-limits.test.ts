// Ways in which a real agent could get past its team's limits, or make the record of a job untrue.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ANYWHERE, start } from './support/contract.ts';
import { SETTINGS_FILES } from './support/other-agents.ts';
import { test } from './support/test.ts';
import { bash } from './support/world.ts';

const use = (tool, input = {}, id) => ({ call: { tool, input, id } });
const write = (file_path, id) => use('Write', { file_path, content: 'new text' }, id);

async function initRepository(world, directory) {
  const commit =
    'git init -q && git add -A && git -c user.name=a -c user.email=a@example.com commit -qm one --allow-empty';
  expect(await world.run(['sh', '-c', commit], { cwd: directory })).toMatchObject({ code: 0 });
}

test('opencode: a repeated call id reuses no verdict, and a call dropped with a denied one is recorded', async ({
  world,
}) => {
  const { ask, call, result, configure, machine } = await start(world, 'opencode', { grantPermission: 'no' }, ANYWHERE);
  const notes = world.write(join(machine.app, 'notes'), 'readable text');
  const read = use('Read', { file_path: notes }, 'call_0');
  const target = join(machine.app, 'written');
  const inTurn = await ask(world.script(read, write(target, 'call_0'), read));
  expect(inTurn).toMatchObject({ response: expect.stringContaining('readable text'), denied: [{ tool: 'Write' }] });
  for (const parts of [
    [read, write(target, 'call_0')],
    [write(target, 'call_0'), read],
  ]) {
    expect((await ask(world.script({ parts }))).status).toBe('completed');
  }
  expect(existsSync(target)).toBe(false);

  configure({ grantPermission: 'forward', approvalPolicy: { autoApprove: ['Bash(touch second)'] } });
  const append = use('Bash', { command: 'touch again' }, 'call_0');
  let job = await ask(world.script(append, append));
  for (const decision of ['allow', 'deny']) {
    expect(job.status).toBe('waiting');
    await call('respond', { requestId: job.request.requestId, decision });
    job = await result(job);
  }

  const both = await ask(world.script({ parts: [bash('touch first'), bash('touch second')] }));
  // By the time that a person has answered, opencode has queued its second request.
  await world.iris(['requests']);
  await world.decide(both.request, 'deny');
  const { denied, response } = await result(both);
  expect(denied).toMatchObject([
    { summary: 'touch first' },
    { summary: 'touch second', reason: expect.stringContaining('not run') },
  ]);
  expect(response).toContain('You may try it again.');
  expect(readdirSync(machine.app).sort()).toEqual(['again', 'notes']);
  const { decisions } = await world.json(['audit']);
  expect(decisions.filter(({ summary }) => summary === 'touch second')).toMatchObject([{ decision: 'withdrawn' }]);
});

test('Claude Code makes no worktree, by itself or for a subagent', async ({ world }) => {
  const { ask, machine } = await start(world, 'claude', { grantPermission: 'yes' }, ANYWHERE);
  world.write(
    join(machine.app, '.claude/agents/apart.md'),
    '---\nname: apart\ndescription: Works apart\nisolation: worktree\n---\nWork.',
  );
  await initRepository(world, machine.app);
  const task = { description: 'a task', prompt: world.script(bash('touch escaped')) };
  const reply = await ask(
    world.script(
      use('EnterWorktree', { name: 'side' }),
      use('Agent', { ...task, isolation: 'worktree' }),
      use('Agent', { ...task, subagent_type: 'apart' }),
      bash('touch here'),
    ),
  );
  expect(reply).toMatchObject({ status: 'completed', changedFiles: ['here'] });
  expect((await world.run(['git', 'worktree', 'list'], { cwd: machine.app })).stdout.trim().split('\n')).toHaveLength(
    1,
  );
});

test('each job of a team in plan mode begins in that mode, and a plan that is not approved comes back', async ({
  world,
}) => {
  const team = { grantPermission: 'forward', permissionMode: 'plan', allowedTools: ['Write'] };
  const { ask, call, result, machine } = await start(world, 'claude', team, ANYWHERE);
  const writePlan = (content) => (request) =>
    use('Write', { file_path: /\/[^\s"\\]+\/plans\/[\w-]+\.md/.exec(request.body)[0], content });
  const propose = async (plan, decision, ...steps) => {
    const job = await ask(world.script(writePlan(plan), use('ExitPlanMode'), ...steps));
    expect(job.request).toMatchObject({ tool: 'ExitPlanMode', detail: plan });
    await call('respond', { requestId: job.request.requestId, decision });
    return result(job);
  };
  const approved = await propose('# Add a file', 'allow', write(join(machine.app, 'planned')), { text: 'Done.' });
  expect(approved).toMatchObject({ response: 'Done.', changedFiles: ['planned'] });

  const plan = `# Add many files\n${'- Add one more.\n'.repeat(200)}- The last step.`;
  expect(await propose(plan, 'deny', { text: 'I will wait.' })).toMatchObject({
    response: `${plan}\n\nI will wait.`,
    notice: expect.stringContaining('not approved'),
  });
});

test('a mode that Gemini CLI enters is not in its answer, and ends with the job', async ({ world }) => {
  const { ask, machine } = await start(world, 'gemini', { grantPermission: 'yes' }, ANYWHERE);
  const planning = await ask(
    world.script(use('enter_plan_mode', { reason: 'It is a large change.' }), { text: 'A plan.' }),
  );
  expect(planning.response).toBe('A plan.');
  expect((await ask(world.script(write(join(machine.app, 'later'))))).changedFiles).toEqual(['later']);
});

test('Codex has no subagents, and a question that it does not wait on reaches the caller', async ({ world }) => {
  const { ask } = await start(world, 'codex', { grantPermission: 'yes' }, ANYWHERE);
  const questions = [{ title: 'Tell me the database to use.', options: ['Postgres', 'SQLite'] }];
  const question = 'Tell me the database to use.\n- Postgres\n- SQLite';
  const reply = await ask(
    world.script(use('request_user_input_async', { questions }), bash('true'), { text: 'The rest is done.' }),
  );
  expect(reply).toMatchObject({ response: `The rest is done.\n\n${question}`, question: { text: question } });
  const tools = world.model.requests[0].tools.map(({ name }) => name);
  expect(tools).toContain('request_user_input_async');
  expect(tools).not.toContain('spawn_agent');
});

/** Lets each agent run `rm` without asking Iris. Returns the team's settings. */
const ALLOW_RM = {
  claude: () => ({ allowedTools: ['Bash(rm *)'] }),
  codex: (world, home) =>
    void world.write(join(home, '.codex/rules/a.rules'), 'prefix_rule(pattern=["rm"], decision="allow")\n'),
  gemini: (world, home) => void editSettings(world, home, 'gemini', { tools: { allowed: ['run_shell_command(rm)'] } }),
  opencode: (world, home) => void editSettings(world, home, 'opencode', { permission: { bash: { 'rm *': 'allow' } } }),
};

function editSettings(world, home, agent, settings) {
  const file = join(home, SETTINGS_FILES[agent]);
  world.write(file, { ...JSON.parse(readFileSync(file, 'utf8')), ...settings });
}

test.for(Object.keys(ALLOW_RM))(
  'a file that %s deletes without asking is in changedFiles',
  async (agent, { world }) => {
    const { ask, configure, machine } = await start(world, agent, {}, ANYWHERE);
    configure(ALLOW_RM[agent](world, machine.home));
    for (let index = 0; index < 3000; index++) world.write(join(machine.app, `${index}.txt`), '');
    world.write(join(machine.app, 'vendor/inner.txt'), '');
    await initRepository(world, join(machine.app, 'vendor'));
    await initRepository(world, machine.app);
    for (const name of ['997.txt', '998.txt', '999.txt', 'vendor/inner.txt']) {
      expect((await ask(world.script(bash(`rm ${name}`)))).changedFiles).toEqual([name]);
    }
  },
);

test('files that cannot be listed are a notice, not an empty list', async ({ world }) => {
  const { ask } = await start(world, 'claude', { grantPermission: 'yes' });
  world.write(join(world.backend, 'a.txt'), '');
  await initRepository(world, world.backend);
  const reply = await ask(world.script(bash('rm a.txt && echo broken > .git/HEAD')));
  expect(reply).toMatchObject({ status: 'completed', notice: expect.stringContaining('could not list them') });
});
