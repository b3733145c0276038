import { expect, vi } from 'vitest';
import { QUICK, test } from './support/test.ts';
import { bash, gate, irisTool, replyIn } from './support/world.ts';

const answer = (text) => JSON.stringify([{ result: { result: text } }]);
const outcomes = ({ results }) => results.map(({ to, status, error }) => [to, error?.code ?? status]);

function shop(world, more = {}) {
  const teams = { billing: { path: world.project('billing') }, ...more.teams };
  world.configure({
    workspaces: { shop: { context: 'All sell shoes.', teams: ['web', 'backend', 'billing'] } },
    ...more,
    teams,
  });
}

test(
  'teams are asked at once, with their workspace’s context, and one merges their answers',
  QUICK,
  async ({ world }) => {
    shop(world);
    const { call } = await world.connect();
    const first = gate({ text: 'first says yes' });
    const second = gate({ text: 'second says no' });
    const steps = [first.step, second.step];
    const message = world.script((request) => steps.shift()(request));
    const asking = call('broadcast_message', { toTeams: ['@shop', 'BACKEND'], message, aggregate: 'web', timeout: 0 });
    await Promise.all([first.reached, second.reached]);
    first.open();
    second.open();
    const reply = await asking;
    expect(outcomes(reply)).toEqual([
      ['backend', 'completed'],
      ['billing', 'completed'],
    ]);
    expect(reply).toMatchObject({
      kind: 'broadcast',
      status: 'completed',
      aggregated: { to: 'web', status: 'completed' },
    });
    expect(reply.costUsd).toBeCloseTo(3 * reply.aggregated.costUsd);
    expect(world.prompts).toHaveLength(3);
    expect(world.prompts[0]).toContain('## Context\nAll sell shoes.');
    expect(world.prompts[2]).toMatch(/### backend\n.*says.*### billing\n.*says/s);
    expect((await call('list_jobs')).perTeam).toEqual({
      web: expect.objectContaining({ jobs: 1 }),
      backend: expect.objectContaining({ jobs: 1 }),
      billing: expect.objectContaining({ jobs: 1 }),
    });
  },
);

test('a team that crashes, is missing or refuses spoils no other’s answer', QUICK, async ({ world }) => {
  shop(world, {
    teams: { gone: { path: `${world.root}/gone` }, closed: { path: world.root, allowFrom: ['backend'] } },
  });
  const { call } = await world.connect();
  const toTeams = ['fake', 'gone', 'backend', 'closed'];
  const messages = ['[{"exit":3}]', 'b', 'c, with a comma', 'd'];
  const reply = await call('broadcast_message', { toTeams, messages, aggregate: 'billing', timeout: 0 });
  expect(outcomes(reply)).toEqual([
    ['fake', 'agent_crashed'],
    ['gone', 'not_found'],
    ['backend', 'completed'],
    ['closed', 'forbidden'],
  ]);
  expect([reply.status, reply.isError, reply.results[2].response]).toEqual([
    'completed',
    undefined,
    'echo: c, with a comma',
  ]);
  expect(world.prompts.at(-1)).toContain('### fake\nIt gave no answer (agent_crashed).');

  const none = await call('broadcast_message', {
    toTeams: ['gone', 'closed'],
    message: 'x',
    aggregate: 'billing',
    timeout: 0,
  });
  expect([none.status, none.isError, none.results.length, none.aggregated]).toEqual(['failed', true, 2, undefined]);
  expect(world.prompts).toHaveLength(2);
  const all = await call('broadcast_message', { toTeams: ['*'], message: answer('hi'), timeout: 0 });
  expect(all.results.map(({ to }) => to)).toEqual(['backend', 'fake', 'billing', 'gone']);
});

test('a broadcast that cannot be sent as meant is refused whole', async ({ world }) => {
  const many = Array.from({ length: 101 }, (_, index) => [`t${index}`, { path: world.root, agent: 'fake' }]);
  world.configure({
    backend: { allowFrom: [] },
    teams: Object.fromEntries(many),
    workspaces: { solo: { teams: ['web'] } },
  });
  const { call } = await world.connect();
  for (const [args, code, cause] of [
    [{ toTeams: ['fake', 'bakend'], message: 'x' }, 'unknown_team', /backend/],
    [{ toTeams: ['fake'], message: 'x', aggregate: 'nobody' }, 'unknown_team', /nobody/],
    [{ toTeams: ['fake'] }, 'invalid_input', /no message/],
    [{ toTeams: ['fake'], message: 'x', messages: ['y'] }, 'invalid_input', /both/],
    [{ toTeams: ['fake', 't1'], messages: ['y'] }, 'invalid_input', /1 message .* 2 teams/],
    [{ toTeams: ['fake', 'fake'], messages: ['y', 'z'] }, 'invalid_input', /each once/],
    [{ toTeams: ['@solo'], message: 'x' }, 'not_found', /no other team/],
    [{ toTeams: ['backend'], message: 'x' }, 'forbidden', /allowFrom/],
    [{ toTeams: ['*'], message: 'x' }, 'too_large', /102 teams.* 100/],
  ]) {
    const { error } = await call('broadcast_message', args);
    expect([error.code, `${error.message} ${error.hint}`]).toEqual([code, expect.stringMatching(cause)]);
  }
  expect((await call('send_message', { toTeam: '*', message: 'x' })).error.hint).toContain('broadcast_message');
  expect((await call('list_jobs')).jobs).toBeUndefined();
});

test('a hundred teams answer through a small pool, within a bounded reply', async ({ world }) => {
  const many = Array.from({ length: 100 }, (_, index) => [`t${index}`, { path: world.root, agent: 'fake' }]);
  world.configure({ settings: { maxProcesses: 4 }, teams: Object.fromEntries(many) });
  const { call } = await world.connect();
  const toTeams = many.map(([name]) => name);
  const reply = await call('broadcast_message', { toTeams, message: answer('x'.repeat(30_000)), timeout: 0 });
  expect(outcomes(reply)).toEqual(toTeams.map((name) => [name, 'completed']));
  expect(JSON.stringify(reply).length).toBeLessThan(80_000);
  const { jobId, nextOffset, response } = reply.results[99];
  const rest = await call('job_result', { jobId, offset: nextOffset, maxChars: 30_000 });
  expect(response.length + rest.response.length).toBe(30_000);
});

test('it outlives its caller, is merged all the same, and is announced once', async ({ world }) => {
  shop(world);
  const held = gate();
  const leaver = await world.connect();
  const args = {
    toTeams: ['backend', 'fake'],
    messages: [world.script(held.step), answer('done')],
    aggregate: 'billing',
    timeout: -1,
    key: 'k',
  };
  const { jobId, status } = await leaver.call('broadcast_message', args);
  expect([status, (await leaver.call('broadcast_message', args)).jobId]).toEqual(['running', jobId]);
  await leaver.client.close();
  await held.reached;
  held.open();
  expect((await world.json(['job', jobId, '--wait'])).aggregated.status).toBe('completed');
  const { call } = await world.connect();
  expect((await call('list_teams')).completed).toEqual([
    expect.objectContaining({ jobId, kind: 'broadcast', preview: '2 of 2 teams answered.' }),
  ]);
  expect((await call('list_teams')).completed).toBeUndefined();
});

test('cancelling it stops every part, keeps what was answered, and merges nothing', async ({ world }) => {
  shop(world);
  const { call, result } = await world.connect();
  const held = gate();
  const messages = [world.script(held.step), answer('done')];
  const job = await call('broadcast_message', {
    toTeams: ['backend', 'fake'],
    messages,
    aggregate: 'billing',
    timeout: -1,
  });
  await Promise.all([held.reached, result(job.results[1])]);
  expect((await call('session_delete', { toTeam: 'fake' })).error.hint).toContain(job.jobId);
  const reply = await call('job_cancel', { jobId: job.jobId });
  expect([reply.status, reply.aggregated, outcomes(reply)]).toEqual([
    'cancelled',
    undefined,
    [
      ['backend', 'cancelled'],
      ['fake', 'completed'],
    ],
  ]);
  expect(world.prompts).toHaveLength(1);
});

test.for(['SIGKILL', 'SIGTERM'])(
  'after %s of the hub, what was queued runs and is merged, and nothing runs twice',
  async (signal, { world }) => {
    shop(world, { settings: { maxProcesses: 1 } });
    const { call } = await world.connect();
    const held = gate();
    const messages = [world.script(held.step), answer('done')];
    const { jobId } = await call('broadcast_message', {
      toTeams: ['backend', 'fake'],
      messages,
      aggregate: 'billing',
      timeout: -1,
    });
    await held.reached;
    const { pid } = (await world.status()).hub;
    process.kill(pid, signal);
    await vi.waitFor(() => expect(world.processes().map((process) => process.pid)).not.toContain(pid), 20_000);
    const reply = await world.json(['job', jobId, '--wait']);
    expect(outcomes(reply)).toEqual([
      ['backend', 'interrupted'],
      ['fake', 'completed'],
    ]);
    expect([reply.status, reply.aggregated.status, world.prompts.length]).toEqual(['completed', 'completed', 2]);
  },
);

test('a request in one part reaches the person, or the caller that it is forwarded to', async ({ world }) => {
  shop(world, { teams: { billing: { path: world.project('billing'), grantPermission: 'forward' } } });
  const dialogs = [];
  const dialog = ({ message }) => dialogs.push(message) && { action: 'accept', content: { decision: 'allow' } };
  const { call, result } = await world.connect({ dialog });
  const message = world.script(bash('touch made'));
  const asked = await call('broadcast_message', { toTeams: ['backend', 'web'], messages: [message, 'hi'], timeout: 0 });
  expect([asked.status, asked.results[0].changedFiles, dialogs]).toEqual([
    'completed',
    ['made'],
    [expect.stringContaining('touch made')],
  ]);
  const waiting = await call('broadcast_message', { toTeams: ['billing'], message, timeout: 0 });
  expect([waiting.status, waiting.request.team]).toEqual(['waiting', 'billing']);
  await call('respond', { requestId: waiting.request.requestId, decision: 'allow' });
  expect((await result(waiting)).results[0].changedFiles).toEqual(['made']);
});

test('a delegated agent broadcasts with one slot, within its chain’s limits and rights', async ({ world }) => {
  const billing = { path: world.project('billing'), grantPermission: 'yes' };
  shop(world, {
    settings: { maxProcesses: 1, maxCallsPerChain: 2 },
    backend: { grantPermission: 'no' },
    teams: { billing },
  });
  const { ask } = await world.connect();
  const messages = [world.script(bash('touch made')), answer('two'), 'three'];
  const broadcast = irisTool('broadcast_message', { toTeams: ['billing', 'fake', 'web'], messages, timeout: 0 });
  const job = await ask(world.script(broadcast));
  const reply = replyIn(job.response);
  expect(outcomes(reply)).toEqual([
    ['billing', 'completed'],
    ['fake', 'completed'],
    ['web', 'loop_detected'],
  ]);
  expect([reply.from, reply.parentJobId, world.wrote('made', billing.path)]).toEqual(['backend', job.jobId, false]);
  expect(reply.results[0].denied[0].reason).toContain('backend is read-only');
});

test('a rule about send_message also holds for a broadcast and a dialogue', async ({ world }) => {
  world.configure({ teams: { web: { path: world.web, approvalPolicy: { deny: ['send_message'] } } } });
  const { call } = await world.connect();
  expect((await call('broadcast_message', { toTeams: ['fake'], message: 'x' })).error.code).toBe('forbidden');
  expect((await call('team_dialogue', { requester: 'fake', responder: 'backend', topic: 'x' })).error.code).toBe(
    'forbidden',
  );
});

test('iris ask @workspace prints each answer under its team, and fails if one does', async ({ world }) => {
  shop(world);
  const asked = await world.iris(['ask', '@shop', 'hello', '--aggregate', 'web']);
  expect([asked.code, asked.stdout.match(/^## (backend|billing|Merged.*)$/gm)]).toEqual([
    0,
    ['## backend', '## billing', '## Merged by web'],
  ]);
  const partly = await world.iris(['ask', 'backend,fake', '[{"exit":3}]']);
  expect([partly.code, partly.stdout]).toEqual([1, '## backend\necho: [{"exit":3}]\n\n## fake\n(no answer)\n\n']);
  expect((await world.iris(['ask', '@shop', 'hello', '--session', 'one-id'])).code).toBe(2);
});

test('a member that is refused by the rate limit leaves no conversation behind', QUICK, async ({ world }) => {
  shop(world, { settings: { rateLimit: 1 } });
  const { call } = await world.connect();
  const reply = await call('broadcast_message', { toTeams: ['backend', 'billing'], message: 'Ready?', timeout: 0 });
  expect(outcomes(reply)).toEqual([
    ['backend', 'completed'],
    ['billing', 'rate_limited'],
  ]);
  expect((await call('list_sessions', { team: 'backend' })).sessions).toHaveLength(1);
  expect((await call('list_sessions', { team: 'billing' })).sessions ?? []).toEqual([]);
});
