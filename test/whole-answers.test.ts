// Turns that one CLI reports in a misleading way. model-behaviours.test.ts has those that apply to every CLI.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { deferred } from '../src/base/async.ts';
import { start } from './support/contract.ts';
import { inSequence, silentReasoning } from './support/script.ts';
import { test } from './support/test.ts';
import { bash } from './support/world.ts';

const hook = (command) => [{ hooks: [{ type: 'command', command }] }];

test('a turn that a hook of Claude Code ends fails with its reason, and a Stop hook loses no answer', async ({
  world,
}) => {
  const hooks = {
    UserPromptSubmit: hook('if grep -q password; then echo "No secrets, please" >&2; exit 2; fi'),
    PostToolUse: hook(`if grep -q deploy; then echo '{"continue":false,"stopReason":"The build is red"}'; fi`),
    Stop: hook('if rm unlinted 2>/dev/null; then echo "Run the linter" >&2; exit 2; fi'),
  };
  world.write(join(world.backend, '.claude/settings.json'), { hooks });
  const { ask } = await start(world, 'claude', { grantPermission: 'yes' });
  expect(await ask('my password is hunter2')).toMatchObject({
    status: 'failed',
    error: { message: 'A hook of Claude Code ended the turn: No secrets, please' },
  });
  expect(await ask(world.script({ text: 'Deploying.', ...bash('echo deploy') }))).toMatchObject({
    status: 'failed',
    error: { message: expect.stringContaining('A hook of Claude Code ended the turn') },
  });

  world.write(join(world.backend, 'unlinted'), '');
  world.otherwise = inSequence({ text: 'Port 80.' }, { text: 'Linting.', ...bash('echo clean') });
  expect((await ask('Which port?')).response).toBe('Port 80.\n\ntool said: clean');
});

test('when opencode compacts, neither its summary nor a further reply is part of the answer', async ({ world }) => {
  const { ask } = await start(world, 'opencode', { grantPermission: 'yes' });
  world.otherwise = inSequence({ text: 'The answer.', inputTokens: 97_000 }, { text: 'A summary.' }, { text: 'More.' });
  expect(await ask('Answer.')).toMatchObject({ status: 'completed', response: 'The answer.' });
  expect(world.model.requests).toHaveLength(2);

  world.otherwise = inSequence({ ...bash('true'), inputTokens: 97_000 }, { text: 'A summary.' }, { text: 'Finished.' });
  expect(await ask('Work.')).toMatchObject({ status: 'completed', response: 'Finished.' });
});

test('Codex’s final messages are joined, without its commentary', async ({ world }) => {
  const { ask } = await start(world, 'codex');
  const parts = [{ text: 'Let me see.', phase: 'commentary' }, { text: 'Part one.' }, { text: 'Part two.' }];
  expect((await ask(world.script({ parts }))).response).toBe('Part one.\n\nPart two.');
});

test('a malformed last reply from Gemini fails the job', async ({ world }) => {
  const { ask } = await start(world, 'gemini', { grantPermission: 'yes' });
  const plan = 'First I will read the file. Then I will change it. Then I will run the tests.';
  const reply = await ask(world.script({ text: plan, ...bash('true') }, { stop: 'MALFORMED_FUNCTION_CALL' }));
  expect(reply).toMatchObject({
    status: 'failed',
    partialResponse: plan,
    error: { message: expect.stringContaining('malformed') },
  });
});

const RESPONSE_TIMEOUT_MS = 10_000;

/** Steps that begin some work, and then send nothing until `finish` is called. */
const QUIET_WORK = {
  codex: () => silentReasoning(bash('true')),
  opencode() {
    const started = deferred();
    const finished = deferred();
    const step = () => {
      started.resolve();
      return { ...bash('true'), pause: finished.promise };
    };
    return { step, started: started.promise, finish: finished.resolve };
  },
};

test.for(Object.keys(QUIET_WORK))(
  '%s may reason or write a call for longer than responseTimeout',
  async (agent, { world }) => {
    const { ask, post, result } = await start(world, agent, { grantPermission: 'yes' });
    await ask(world.script(bash('true')));
    world.configure({ backend: { agent, grantPermission: 'yes', responseTimeout: RESPONSE_TIMEOUT_MS } });
    const work = QUIET_WORK[agent]();
    const job = await post(world.script(work.step, { text: 'Done.' }));
    await work.started;
    await sleep(RESPONSE_TIMEOUT_MS + 2000);
    work.finish();
    expect(await result(job)).toMatchObject({ status: 'completed', response: 'Done.' });
  },
);
