import { expect, vi } from 'vitest';
import { isResolved } from '../src/jobs/dialogue.ts';
import { QUICK, test } from './support/test.ts';
import { bash, gate } from './support/world.ts';

const SIDES = { requester: 'web', responder: 'backend', topic: 'Which date format?', timeout: 0 };

/** The model says these in turn, whichever team it speaks for. */
function saying(world, ...lines) {
  world.otherwise = () => {
    const line = lines.shift();
    return typeof line === 'function' ? line() : { text: line };
  };
}

test('two teams take turns, each remembering its own side, until one resolves it', QUICK, async ({ world }) => {
  saying(
    world,
    'ISO 8601.',
    'With a zone? I will write `[RESOLVED]` then.',
    'Always UTC. This is not [RESOLVED] yet.',
    'Agreed: ISO 8601 in UTC.\n[RESOLVED]',
  );
  const { call } = await world.connect();
  const reply = await call('team_dialogue', SIDES);
  expect(reply).toMatchObject({
    status: 'completed',
    resolved: true,
    rounds: 2,
    finalAnswer: 'Agreed: ISO 8601 in UTC.',
  });
  expect(reply.conversation.map(({ round, team }) => `${round} ${team}`)).toEqual([
    '1 backend',
    '1 web',
    '2 backend',
    '2 web',
  ]);
  expect(reply.costUsd).toBeGreaterThan(0);
  expect(world.prompts).toHaveLength(4);
  expect(world.prompts[1]).toMatch(/> Which date format\?.*backend says:\n> ISO 8601\./s);
  expect(world.lastRequest).toMatch(/Which date format.*With a zone.*Always UTC/s);
  expect((await call('session_report', { team: 'backend' })).jobs).toBeUndefined();
  await vi.waitFor(() => expect(world.agentProcesses()).toEqual([]), 10_000);
});

test('it ends unresolved at maxRounds, and a bare mark gives the answer before it', async ({ world }) => {
  const { call } = await world.connect();
  const echoed = await call('team_dialogue', { ...SIDES, maxRounds: 1 });
  expect([echoed.status, echoed.resolved, echoed.rounds, world.prompts.length]).toEqual(['completed', false, 1, 2]);
  expect(echoed.finalAnswer).toBe(echoed.conversation[0].message);
  saying(world, 'ISO 8601.', '**[RESOLVED]**');
  const { stdout, stderr } = await world.iris(['dialogue', 'web', 'backend', 'Which?', '--json']);
  expect([JSON.parse(stdout).finalAnswer, stderr]).toEqual([
    'ISO 8601.',
    expect.stringContaining('backend: completed'),
  ]);
  for (const [args, code] of [
    [{ maxRounds: 11 }, 'invalid_input'],
    [{ responder: 'WEB' }, 'invalid_input'],
    [{ requester: 'x' }, 'unknown_team'],
  ]) {
    expect((await call('team_dialogue', { ...SIDES, ...args })).error.code).toBe(code);
  }
});

test('a cancel or a dead hub ends it, with what was said so far', async ({ world }) => {
  const { call } = await world.connect();
  for (const [stop, status, code] of [
    [({ jobId }) => call('job_cancel', { jobId }), 'cancelled', undefined],
    [async () => process.kill((await world.status()).hub.pid, 'SIGKILL'), 'failed', 'interrupted'],
  ]) {
    const held = gate();
    world.model.requests.length = 0;
    saying(world, 'ISO 8601.', held.step);
    const job = await call('team_dialogue', { ...SIDES, timeout: -1 });
    await held.reached;
    await stop(job);
    const reply = await world.json(['job', job.jobId, '--wait']);
    expect([reply.status, reply.error?.code, reply.resolved, reply.finalAnswer]).toEqual([
      status,
      code,
      false,
      'ISO 8601.',
    ]);
    expect([reply.conversation.length, world.prompts.length]).toEqual([2, 2]);
  }
});

test('it is no way around allowFrom, or around a read-only requester', async ({ world }) => {
  const teams = { reader: { path: world.project('reader'), grantPermission: 'no' } };
  world.configure({ backend: { grantPermission: 'yes', allowFrom: ['web', 'reader'] }, teams });
  const { call } = await world.connect();
  expect((await call('team_dialogue', { ...SIDES, requester: 'fake' })).error.code).toBe('forbidden');
  saying(world, () => bash('touch made'), '[RESOLVED]');
  const { conversation } = await call('team_dialogue', { ...SIDES, requester: 'reader' });
  expect([conversation[0].denied[0].reason, world.wrote('made')]).toEqual([
    expect.stringContaining('reader is read-only'),
    false,
  ]);
});

test.for([
  ['Agreed.\n[RESOLVED]', true],
  ['Agreed.\r\n\r\n`[RESOLVED]`\r\n', true],
  ['We will not use local time. [RESOLVED]', true],
  ['We use UTC [RESOLVED].', true],
  ['**[RESOLVED]** We use UTC.', true],
  ['UTCを使います。[RESOLVED]', true],
  ['This is not [RESOLVED] yet', false],
  ['This is not [RESOLVED].', false],
  ["It isn't [RESOLVED]", false],
  ['Once you confirm, I will write [RESOLVED].', false],
  ['I would mark it [RESOLVED] tomorrow.', false],
  ['[RESOLVED] is too early.', false],
  ['Is this [RESOLVED]?', false],
  ['> [RESOLVED]\nI disagree.', false],
  ['```\n[RESOLVED]\n```', false],
])('whether %j resolves a dialogue: %s', QUICK, ([text, expected]) => {
  expect(isResolved(text)).toBe(expected);
});
