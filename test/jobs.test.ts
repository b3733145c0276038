import { expect } from 'vitest';
import { QUICK, test } from './support/test.ts';
import { bash, gate } from './support/world.ts';

const hang = [{ say: 'working' }];

test('a job outlives its wait, and shows once in `completed` if its end was not seen', QUICK, async ({ world }) => {
  const web = await world.connect();
  const other = await world.connect({ cwd: world.project('other') });
  const held = gate();
  const job = await web.ask(world.script(held.step), { timeout: 100 });
  expect(job.next).toContain(job.jobId);
  await expect.poll(() => web.result(job, -1)).toMatchObject({ status: 'running', partialResponse: 'so far' });
  held.open();
  expect(await world.json(['job', job.jobId, '--wait'])).toMatchObject({ status: 'completed', response: 'so far' });

  expect((await other.call('list_teams')).completed).toBeUndefined();
  expect((await web.call('list_teams')).completed).toMatchObject([
    { jobId: job.jobId, status: 'completed', preview: 'so far' },
  ]);
  expect((await web.call('list_teams')).completed).toBeUndefined();
});

test('a call that the client gives up on leaves its job running, and its answer unseen', async ({ world }) => {
  const web = await world.connect();
  const held = gate();
  const abort = new AbortController();
  const call = web.call(
    'send_message',
    { toTeam: 'backend', message: world.script(held.step) },
    { signal: abort.signal },
  );
  await held.reached;
  abort.abort();
  await expect(call).rejects.toThrow();
  await web.call('list_teams');
  held.open();
  await expect.poll(async () => (await web.call('list_teams')).completed).toMatchObject([{ status: 'completed' }]);
});

test('the same key from the same caller gives the first job, also after a restart', QUICK, async ({ world }) => {
  const web = await world.connect();
  const [first, twin] = await Promise.all([web.ask('one', { key: 'k' }), web.ask('one', { key: 'k' })]);
  await world.iris(['stop']);
  const retry = await web.ask('one', { key: 'k' });
  expect([twin.jobId, retry.jobId, retry.response]).toEqual([first.jobId, first.jobId, 'echo: one']);
  expect(world.model.requests).toHaveLength(1);
  expect((await web.ask('one', { key: 'k', fromTeam: 'fake' })).jobId).not.toBe(first.jobId);
});

test('the same key sent to another team gives that team’s answer', QUICK, async ({ world }) => {
  const web = await world.connect();
  await web.ask('one', { key: 'k' });
  const other = await web.fake([{ result: { result: 'two' } }], { key: 'k' });
  expect([other.to, other.response]).toEqual(['fake', 'two']);
  expect((await web.ask('three', { key: 'k', toTeam: 'BACKEND' })).response).toBe('echo: one');
});

test('cancelling keeps the partial answer, the process and the conversation', QUICK, async ({ world }) => {
  const web = await world.connect();
  await web.ask('remember me');
  const [{ pid }] = (await world.status()).processes;
  const running = await web.post(world.script(gate().step));
  const queued = await web.post('never');
  const last = await web.post('last');
  await expect.poll(async () => (await web.result(running, -1)).partialResponse).toBe('so far');
  expect((await web.call('job_cancel', queued)).status).toBe('cancelled');
  expect(await web.call('job_cancel', running)).toMatchObject({ status: 'cancelled', partialResponse: 'so far' });
  expect((await web.result(last)).response).toBe('echo: last');
  expect(world.lastRequest).toContain('remember me');
  expect(world.lastRequest).not.toContain('"never');
  expect((await world.status()).processes).toMatchObject([{ pid }]);
  expect((await web.call('job_cancel', last)).status).toBe('completed');
});

test('a cancel straight after sending holds, and with one slot two jobs never overlap', async ({ world }) => {
  world.configure({ settings: { maxProcesses: 1 }, teams: { other: { path: world.project('other') } } });
  const web = await world.connect();
  for (const warm of [false, true]) {
    if (warm) await web.ask('warm up');
    const doomed = await web.post(world.script(gate().step));
    const alone = () => ({
      text: `${world.agentProcesses().filter(({ command }) => /^\S*claude -p/.test(command)).length} agent`,
    });
    const [cancelled, waiting] = await Promise.all([
      web.call('job_cancel', doomed),
      web.ask(world.script(alone), { toTeam: 'other' }),
    ]);
    expect([cancelled.status, waiting.response]).toEqual(['cancelled', '1 agent']);
  }
  expect((await web.ask('after')).response).toBe('echo: after');
});

test('an agent that ignores an interrupt is stopped before the next job runs', async ({ world }) => {
  const web = await world.connect();
  const job = await web.fake([...hang, { deaf: true }], { timeout: -1 });
  await expect.poll(async () => (await web.result(job, -1)).partialResponse).toBe('working');
  expect((await web.call('job_cancel', job)).status).toBe('cancelled');
  expect(world.agentProcesses()).toEqual([]);
  expect((await web.fake([{ result: { result: 'next' } }])).response).toBe('next');
});

test('a session takes 1,000 waiting jobs, and refuses the next by name', async ({ world }) => {
  world.configure({ settings: { rateLimit: 0 } });
  const web = await world.connect();
  for (let count = 0; count < 1001; count++) expect((await web.fake(hang, { timeout: -1 })).jobId).toBeDefined();
  expect((await web.fake(hang, { timeout: -1 })).error).toMatchObject({
    code: 'queue_full',
    message: expect.stringContaining('1000'),
  });
  expect((await web.call('list_jobs')).perTeam.fake.jobs).toBe(1001);
});

for (const era of ['modern', 'legacy']) {
  for (const http of [false, true]) {
    test(`progress tells what the agent is doing (${era}, ${http ? 'HTTP' : 'pipe'})`, async ({ world }) => {
      world.configure({ backend: { grantPermission: 'yes' } });
      const web = await world.connect({ era, http });
      const updates = [];
      const message = world.script(bash('until [ -e go ]; do sleep 0.1; done'));
      const reply = web.call(
        'send_message',
        { toTeam: 'backend', message },
        { onprogress: (progress) => updates.push(progress) },
      );
      await expect.poll(() => updates.at(-1)?.message).toContain('Bash: until');
      world.project('backend', { go: '' });
      expect((await reply).status).toBe('completed');
      expect(updates.map(({ progress }) => progress)).toEqual(updates.map((_, index) => index + 1));
    });
  }
}

test('list_jobs filters, takes any text as a query, and counts per team', QUICK, async ({ world }) => {
  const web = await world.connect();
  const first = await web.ask('100% "Pelican"');
  const second = await web.ask('heron');
  const failed = await web.fake([{ exit: 1 }]);
  const ids = async (filter) => ((await web.call('list_jobs', filter)).jobs ?? []).map((job) => job.jobId);
  expect(await ids({})).toEqual([failed.jobId, second.jobId, first.jobId]);
  expect(await ids({ team: 'BACKEND', limit: 1, sinceMinutes: 60 })).toEqual([second.jobId]);
  expect(await ids({ status: 'failed' })).toEqual([failed.jobId]);
  expect(await ids({ query: 'echo "pelican" %' })).toEqual([first.jobId]);
  expect(await ids({ query: "'; DROP TABLE jobs; --" })).toEqual([]);
  expect((await web.call('list_jobs')).perTeam).toEqual({
    backend: { jobs: 2, failed: 0, costUsd: first.costUsd * 2 },
    fake: { jobs: 1, failed: 1 },
  });
});
