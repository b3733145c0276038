import { join } from 'node:path';
import { expect } from 'vitest';
import { commitAll, git } from './support/git.ts';
import { QUICK, test } from './support/test.ts';
import { bash, gate } from './support/world.ts';

const SCHEMA = JSON.stringify({ type: 'object', required: ['count'], properties: { count: { type: 'integer' } } });
const says = (world, text) => world.script({ text });

test('JSON is found as models write it, and is handed over as it is', async ({ world }) => {
  const { ask } = await world.connect();
  const value = { empty: '', none: null, list: [], inner: { text: '```' } };
  const json = JSON.stringify(value, null, 1);
  for (const text of [
    json,
    `Here [1]:\n\`\`\`json\n${json}\n\`\`\`\nDone {ok}.`,
    `It is ${json}, I think.`,
    `A draft:\n\`\`\`json\n{}\n\`\`\`\n\n${json}`,
  ]) {
    expect(await ask(says(world, text), { responseFormat: 'json' })).toMatchObject({ parsed: value, response: text });
  }
  for (const text of ['null', '[]', '0']) {
    expect((await ask(says(world, text), { responseFormat: 'json' })).parsed).toEqual(JSON.parse(text));
  }
  for (const text of ['No idea.', '{"list": [1, 2], "cut": "sho']) {
    const reply = await ask(says(world, text), { responseFormat: 'json' });
    expect([reply.status, reply.response, reply.parseError, 'parsed' in reply]).toEqual([
      'completed',
      text,
      'The answer holds no valid JSON.',
      false,
    ]);
  }
  expect(world.prompts).toHaveLength(9);
  expect((await world.iris(['ask', 'backend', says(world, 'So: {"a":1}'), '--response-format', 'json'])).stdout).toBe(
    '{\n  "a": 1\n}\n',
  );
});

test('an answer that misses its schema gets one repair, which is counted in its cost', QUICK, async ({ world }) => {
  const { ask, result } = await world.connect();
  const right = await ask(says(world, '{"count":1}'), { schema: SCHEMA });
  expect([right.parsed, world.prompts]).toEqual([{ count: 1 }, [expect.stringContaining(SCHEMA)]]);

  world.otherwise = () => ({ text: '{"count":2}' });
  const repaired = await ask(says(world, '{"count":"two"}'), { schema: JSON.parse(SCHEMA) });
  expect([(await result(repaired)).parsed, repaired.tokens.output, world.prompts[2]]).toEqual([
    { count: 2 },
    2 * right.tokens.output,
    expect.stringContaining('/count must be integer'),
  ]);
  expect(repaired.costUsd).toBeCloseTo(2 * right.costUsd);

  world.otherwise = () => ({ text: 'Sorry.' });
  const missed = await ask(says(world, '{"total":3}'), { schema: SCHEMA });
  expect(missed).toMatchObject({
    status: 'completed',
    response: '{"total":3}',
    parseError: expect.stringContaining("property 'count'"),
  });
  expect([missed.parsed, world.prompts.length]).toEqual([undefined, 5]);
});

test('an invalid schema costs no model call, and a slow one does not hang the hub', async ({ world }) => {
  const { ask } = await world.connect();
  for (const schema of ['{', '[]', '{"type":"thing"}', '{"$ref":"other.json"}']) {
    expect((await ask('x', { schema })).error).toMatchObject({
      code: 'invalid_input',
      message: expect.stringMatching(/^schema: /),
    });
  }
  expect(world.prompts).toEqual([]);
  const old = { $schema: 'http://json-schema.org/draft-07/schema#', items: [{ type: 'string' }] };
  expect((await ask(says(world, '["a"]'), { schema: old })).parsed).toEqual(['a']);
  const slow = await ask(says(world, `"${'a'.repeat(60)}!"`), { schema: '{"type":"string","pattern":"^(a+)+$"}' });
  expect([slow.parseError, world.prompts.length]).toEqual([expect.stringContaining('could not be checked'), 2]);
});

test.for(['in git', 'in a plain directory'])(
  'an answer is reused until the team’s files change (%s)',
  QUICK,
  async (place, { world }) => {
    world.project('backend', { 'a.txt': 'one' });
    if (place === 'in git') commitAll(world, world.backend);
    const { ask } = await world.connect();
    const again = (args) => ask('Which port?', { session: 'new', cache: true, ...args });
    const first = await again();
    const second = await again();
    expect([first.cached, second.cached, second.costUsd, second.response, world.prompts.length]).toEqual([
      undefined,
      true,
      0,
      first.response,
      1,
    ]);
    expect(await world.json(['cache', 'stats'])).toMatchObject({ entries: 1, hits: 1, savedUsd: first.costUsd });
    await ask('And why?', { session: second.sessionId });
    expect(world.prompts[1]).toContain('echo: Which port?');
    for (const change of [
      () => world.project('backend', { 'a.txt': 'two' }),
      () => world.project('backend', { 'a.txt': 'six' }),
      () => world.project('backend', { 'new/b.txt': '' }),
      () => commitAll(world, world.backend),
    ].slice(0, place === 'in git' ? 4 : 1)) {
      change();
      expect([(await again()).cached, (await again()).cached]).toEqual([undefined, true]);
    }
  },
);

test('an answer is not reused after a change or a commit in a submodule', QUICK, async ({ world }) => {
  const library = world.project('library', { 'port.txt': '80' });
  commitAll(world, library);
  commitAll(world, world.backend);
  git(world, world.backend, '-c', 'protocol.file.allow=always', 'submodule', 'add', library, 'lib');
  commitAll(world, world.backend);
  const { ask } = await world.connect();
  const isCached = async () => (await ask('Which port?', { session: 'new', cache: true })).cached ?? false;
  expect([await isCached(), await isCached()]).toEqual([false, true]);
  world.project('backend', { 'lib/port.txt': '8080' });
  expect([await isCached(), await isCached()]).toEqual([false, true]);
  commitAll(world, join(world.backend, 'lib'));
  expect([await isCached(), await isCached()]).toEqual([false, true]);
});

test('only a successful answer to the very same question is reused, and only for a time', async ({ world }) => {
  const { ask } = await world.connect();
  const again = (args, message = 'Which port?') => ask(message, { session: 'new', cache: true, ...args });
  await again();
  expect([(await again({ context: 'In tests' })).cached, (await again({ fromTeam: 'fake' })).cached]).toEqual([
    undefined,
    undefined,
  ]);
  expect(await again({ session: undefined })).toMatchObject({
    notice: expect.stringContaining('session "new"'),
    tokens: expect.anything(),
  });
  expect((await world.iris(['cache', 'clear'])).stdout).toBe('Cleared 3 answers.\n');
  expect((await again()).cached).toBeUndefined();

  world.configure({ settings: { cache: { maxEntries: 1 } }, fake: { grantPermission: 'no' } });
  const fake = async (steps) => (await again({ toTeam: 'fake' }, JSON.stringify(steps))).cached;
  const [a, b] = ['a', 'b'].map((result) => [{ result: { result } }]);
  for (const failing of [[{ exit: 1 }], [{ ask: { command: 'touch x' } }, { wait: 200 }, ...a]]) {
    expect([await fake(failing), await fake(failing)]).toEqual([undefined, undefined]);
  }
  expect([await fake(a), await fake(a), await fake(b), await fake(b), await fake(a)]).toEqual([
    undefined,
    true,
    undefined,
    true,
    undefined,
  ]);
  world.configure({ settings: { cache: { ttl: 1 } }, fake: { grantPermission: 'no' } });
  expect(await fake(a)).toBeUndefined();
});

test('identical jobs in flight share one run, and go on when the first is cancelled', async ({ world }) => {
  const { post, call, result } = await world.connect();
  const first = gate();
  const second = gate({ text: 'shared' });
  const steps = [first.step, second.step];
  const message = world.script(() => steps.shift()());
  const again = () => post(message, { session: 'new', cache: true });
  const leader = await again();
  await first.reached;
  const [quitter, ...others] = await Promise.all([again(), again(), again(), again()]);
  expect((await call('job_cancel', quitter)).status).toBe('cancelled');
  await call('job_cancel', leader);
  await second.reached;
  second.open();
  const replies = await Promise.all(others.map((job) => result(job)));
  expect(replies.map(({ response }) => response)).toEqual(['shared', 'shared', 'shared']);
  expect([replies.filter(({ cached }) => cached).length, world.prompts.length]).toEqual([2, 2]);
});

test.for(['in git', 'in a plain directory'])(
  'changedFiles names what the job changed, and not what was changed before (%s)',
  QUICK,
  async (place, { world }) => {
    world.configure({ backend: { grantPermission: 'yes' } });
    world.project('backend', {
      'edit.txt': '1',
      'gone.txt': '1',
      'dirty.txt': '1',
      'left.txt': '1',
      '.gitignore': 'node_modules\n',
    });
    if (place === 'in git') commitAll(world, world.backend);
    world.project('backend', { 'dirty.txt': '2', 'left.txt': '2', 'untracked.txt': '1' });
    const { ask, result } = await world.connect();
    const write = { call: { tool: 'Write', input: { file_path: join(world.backend, 'new dir/é.txt'), content: 'x' } } };
    const commands = 'echo 2 > edit.txt; echo 3 > dirty.txt; rm gone.txt; mkdir node_modules; touch node_modules/x';
    const commit = 'git -c user.name=T -c user.email=t@example.com commit -qam Work';
    const job = await ask(world.script(bash(`${commands}; ${commit}`), write));
    expect((await result(job)).changedFiles).toEqual(['dirty.txt', 'edit.txt', 'gone.txt', 'new dir/é.txt']);
    expect((await ask(world.script(bash('cat edit.txt')))).changedFiles).toBeUndefined();
    const many = await ask(world.script(bash('seq 300 | xargs touch')));
    expect([many.changedFiles.length, many.notice]).toEqual([200, expect.stringContaining('300 files')]);
  },
);
