import { expect } from 'vitest';
import { QUICK, test } from './support/test.ts';
import { after, bash, gate, irisTool, replyIn, send } from './support/world.ts';

const OK = '[{"result":{"result":"ok"}}]';
const teams = (world, entries) =>
  Object.fromEntries(Object.entries(entries).map(([name, team]) => [name, { path: world.project(name), ...team }]));
const statuses = async (web) => (await web.call('list_jobs')).jobs.map(({ status }) => status);

/** The reply that the agent at the end of a chain got. */
function deepest(reply) {
  return reply.response?.startsWith('tool said: {') ? deepest(replyIn(reply.response)) : reply;
}

test(
  "an approval at the end of a three-team chain reaches the root's dialog, at no model call in between",
  QUICK,
  async ({ world }) => {
    world.configure({ teams: teams(world, { orders: {}, db: {} }) });
    const db = world.project('db');
    const shown = [];
    const dialog = ({ message }) =>
      shown.push([message, world.wrote('x', db)]) && { action: 'accept', content: { decision: 'allow' } };
    const web = await world.connect({ dialog });
    const reply = await web.ask(world.script(send('orders', world.script(send('db', world.script(bash('touch x')))))));
    expect(shown).toEqual([
      [expect.stringMatching(/^db wants to use Bash \(web → backend → orders → db\).*^│ touch x$/ms), false],
    ]);
    expect([deepest(reply).from, deepest(reply).status, world.wrote('x', db), world.model.requests.length]).toEqual([
      'orders',
      'completed',
      true,
      6,
    ]);
    const { jobs } = await web.call('list_jobs');
    expect(jobs.map(({ parentJobId, traceId }) => [parentJobId, traceId])).toEqual([
      [jobs[1].jobId, reply.jobId],
      [reply.jobId, reply.jobId],
      [undefined, undefined],
    ]);
  },
);

test('with no dialog the root of a chain is told `waiting`, and a denial writes nothing', async ({ world }) => {
  world.configure({ teams: teams(world, { db: {} }) });
  const web = await world.connect();
  const job = await web.ask(world.script(send('db', world.script(bash('touch x')))));
  expect(job).toMatchObject({
    status: 'waiting',
    to: 'backend',
    request: { team: 'db', chain: ['web', 'backend', 'db'] },
  });
  await world.decide(job.request, 'deny');
  expect([replyIn((await web.result(job)).response).denied.length, world.wrote('x', world.project('db'))]).toEqual([
    1,
    false,
  ]);
});

test('a chain past maxDepth is refused', QUICK, async ({ world }) => {
  world.configure({ settings: { maxDepth: 2 } });
  const reply = await (await world.connect()).ask(world.script(send('web', world.script(send('fake', OK)))));
  expect(deepest(reply).error).toMatchObject({
    code: 'depth_exceeded',
    message: expect.stringContaining('web → backend → web → fake'),
  });
});

test('A asks B, which asks A, which asks B: deadlock at once, with the chain', QUICK, async ({ world }) => {
  const reply = await (await world.connect()).ask(world.script(send('web', world.script(send('backend', 'again')))));
  expect(deepest(reply).error).toMatchObject({
    code: 'deadlock',
    hint: expect.stringContaining('web → backend → web'),
  });
});

test('two chains that come to wait on each other are told so, and both end', async ({ world }) => {
  const web = await world.connect();
  const backend = await world.connect({ cwd: world.backend });
  const gates = [gate(send('web', 'from backend')), gate(send('backend', 'from web'))];
  const replies = Promise.all([
    web.ask(world.script(gates[0].step)),
    backend.ask(world.script(gates[1].step), { toTeam: 'web' }),
  ]);
  await Promise.all(gates.map(({ reached }) => reached));
  for (const { open } of gates) open();
  expect((await replies).map((reply) => deepest(reply).error?.code ?? 'answered').sort()).toEqual([
    'answered',
    'deadlock',
  ]);
});

test('a job that was sent without waiting cannot be waited on into a deadlock', async ({ world }) => {
  const wait = after(({ jobId }) => irisTool('job_result', { jobId }));
  const web = await world.connect();
  const reply = await web.ask(world.script(send('web', world.script(send('backend', 'later', { timeout: -1 }), wait))));
  expect(deepest(reply).error.code).toBe('deadlock');
  await expect.poll(() => statuses(web)).toEqual(['completed', 'completed', 'completed']);
});

test('the same message to the same team within a chain is refused, and in another chain is not', async ({ world }) => {
  const web = await world.connect();
  expect(deepest(await web.ask(world.script(send('fake', OK), send('fake', OK)))).error.code).toBe('loop_detected');
  expect(deepest(await web.ask(world.script(send('fake', OK)))).response).toBe('ok');
});

test("two teams that thank each other without waiting are stopped by the chain's limits", async ({ world }) => {
  world.configure({ settings: { maxDepth: 100, maxCallsPerChain: 4 } });
  let thanks = 0;
  const script = world.script(() =>
    send(thanks++ % 2 ? 'backend' : 'web', `thanks ${thanks} ${script}`, { timeout: -1 }),
  );
  const web = await world.connect();
  await web.ask(script);
  await expect.poll(() => statuses(web)).toEqual(Array(5).fill('completed'));
  expect(JSON.stringify(world.model.requests)).toMatch(/loop_detected.*maxCallsPerChain/);
  expect(thanks).toBe(5);
});

test('with one slot a waiting parent lends it, to its child and to nobody else', QUICK, async ({ world }) => {
  world.configure({ settings: { maxProcesses: 1 }, teams: teams(world, { db: {} }) });
  const web = await world.connect();
  const held = gate();
  const chain = await web.post(world.script(send('web', world.script(send('db', world.script(held.step))))));
  const unrelated = await web.fake(JSON.parse(OK), { timeout: -1 });
  await held.reached;
  expect((await web.result(unrelated, 300)).status).toBe('queued');
  held.open();
  expect([deepest(await web.result(chain)).response, (await web.result(unrelated)).response]).toEqual(['so far', 'ok']);
  expect((await world.status()).processes).toHaveLength(1);
});

test(
  'cancelling a job cancels what it started, waited on or not, also after it has ended',
  QUICK,
  async ({ world }) => {
    world.configure({ teams: teams(world, { db: {} }) });
    const web = await world.connect();
    const held = gate();
    const leaveRunning = send('fake', '[]', { timeout: -1 });
    const job = await web.post(
      world.script(leaveRunning, send('web', world.script(send('db', world.script(held.step))))),
    );
    await held.reached;
    await web.call('job_cancel', job);
    expect(await statuses(web)).toEqual(Array(4).fill('cancelled'));
    await web.call('job_cancel', await web.ask(world.script(leaveRunning)));
    expect((await statuses(web)).slice(0, 2)).toEqual(['cancelled', 'completed']);
  },
);

test('a deadline also stops what the job started', async ({ world }) => {
  world.configure({ backend: { jobTimeout: '4s' } });
  const web = await world.connect();
  // The deadline also covers the agent's start.
  await web.call('team_wake', { team: 'backend' });
  expect((await web.ask(world.script(send('fake', '[]')))).error.code).toBe('job_timeout');
  await expect.poll(() => statuses(web)).toEqual(['cancelled', 'failed']);
});

test('allowFrom keeps out a caller, which a delegated agent cannot get round by naming another', async ({ world }) => {
  world.configure({ fake: { allowFrom: ['@front'] }, workspaces: { front: { teams: ['WEB'] } } });
  const web = await world.connect();
  expect((await web.fake(JSON.parse(OK))).response).toBe('ok');
  const reply = await web.ask(world.script(send('fake', OK, { fromTeam: 'web' })));
  expect(deepest(reply).error).toMatchObject({ code: 'forbidden', message: expect.stringContaining('allowFrom') });
});

test('rateLimit refuses one caller, says when to retry, and spares the others', async ({ world }) => {
  world.configure({ settings: { rateLimit: 2 } });
  const web = await world.connect();
  const ask = (args) => web.fake(JSON.parse(OK), args);
  expect([(await ask({ key: 'k' })).status, (await ask()).status, (await ask({ key: 'k' })).status]).toEqual(
    Array(3).fill('completed'),
  );
  expect((await ask()).error).toMatchObject({ code: 'rate_limited', hint: expect.stringMatching(/in \d+ s/) });
  expect((await ask({ fromTeam: 'backend' })).status).toBe('completed');
});

test('maxBudgetUsd stops a job in mid-turn, and the next job has its own budget', QUICK, async ({ world }) => {
  const web = await world.connect();
  const { costUsd: call } = await web.ask('what does a call cost?');
  world.configure({ backend: { maxBudgetUsd: call * 2.5 } });
  const looking = (count) => world.script(...Array(count).fill(bash('ls')));
  const stopped = await web.ask(looking(20));
  expect(stopped.error).toMatchObject({ code: 'budget_exceeded', message: expect.stringContaining('maxBudgetUsd') });
  expect(stopped.costUsd / call).toBeGreaterThan(2.5);
  expect(stopped.costUsd / call).toBeLessThan(4.1);
  expect((await web.ask(looking(1))).status).toBe('completed');
});

test('a budget counts what the job delegates, and stops that too', async ({ world }) => {
  const web = await world.connect();
  const { costUsd: call } = await web.ask('what does a call cost?');
  world.configure({ backend: { maxBudgetUsd: call * 3.5 } });
  // Warms the session that the delegated job will use, with a job that has no budget.
  await web.ask('hello', { fromTeam: 'backend', toTeam: 'web' });
  world.model.requests.length = 1;
  const reply = await web.ask(world.script(send('web', world.script(...Array(20).fill(bash('ls'))))));
  expect(reply.error.code).toBe('budget_exceeded');
  await expect
    .poll(async () => (await web.call('list_jobs', { team: 'web' })).jobs)
    .toMatchObject([{ errorCode: 'budget_exceeded' }, { status: 'completed' }]);
  expect(world.model.requests.length).toBeLessThan(9);
});
