// Arguments as models and other programs really send them, and jobs that their caller makes read-only.
import { expect } from 'vitest';
import { normalizeArguments } from '../src/mcp/arguments.ts';
import { QUICK, test } from './support/test.ts';
import { bash, irisTool, send } from './support/world.ts';

/** The steps with which the fake agent answers. */
const ANSWER = [{ result: { result: 'ok' } }];

const write = (name) => bash(`touch ${name}`);

test('every way of asking for a read-only job gives one, or an error', QUICK, () => {
  const readOnlyOf = (args) => normalizeArguments('send_message', args).args.readOnly;
  const restricting = [
    { readOnly: 'true' },
    { readOnly: 'Yes' },
    { readonly: 1 },
    { read_only: true },
    { readOnyl: true },
    { isReadOnly: true },
    { permission_mode: 'restricted' },
    { permissionMode: 'plan' },
    { permision_mode: 'Read-Only' },
    { grantPermission: 'no' },
    { sandbox: 'read-only' },
    { mode: 'plan' },
    { dry_run: true },
    { readOnly: false, read_only: true },
    { permission_mode: 'restricted', readOnly: false },
    { options: { readOnly: true } },
    { params: '{"permission_mode":"restricted"}' },
  ];
  for (const args of restricting) expect(readOnlyOf(args), JSON.stringify(args)).toBe(true);
  const unrestricted = [{ read_only: 'false' }, { readOnly: null }, { permission_mode: 'bypass' }, { mode: 'fast' }];
  for (const args of unrestricted) expect(readOnlyOf(args), JSON.stringify(args)).toBeUndefined();
  const refused = [
    ['send_message', { readOnly: 'mostly' }],
    ['send_message', { permission_mode: 'restrictd' }],
    ['send_message', { disallowed_tools: ['Bash'] }],
    ['team_remove', { team: 'backend', dryRun: true }],
    ['team_configure', { team: 'backend', grantPermission: 'no' }],
    ['session_delete', { toTeam: 'backend', sessionId: 'abc' }],
  ];
  for (const [tool, args] of refused) expect(() => normalizeArguments(tool, args)).toThrow(Object.keys(args).at(-1));
});

test('snake case works, unknown arguments are reported, and text is made well-formed', QUICK, async ({ world }) => {
  for (const options of [{}, { http: true }]) {
    const { call } = await world.connect(options);
    const args = { to_team: 'fake', message: '[{"result":{"result":"abcdef"}}]', max_chars: 3, from_team: 'backend' };
    expect(await call('send_message', { ...args, langauge: 'French', wait_for_previous: true })).toMatchObject({
      from: 'backend',
      response: 'abc',
      ignored: ['langauge'],
      notice: expect.stringContaining('Did you mean language?'),
    });
    expect(await call('list_jobs', { state: 'failed', since_minutes: 5 })).toMatchObject({ ignored: ['state'] });
    expect(await call('send_message', { team: 'fake', message: 'x' })).toMatchObject({
      isError: true,
      ignored: ['team'],
    });
    expect(await call('list_teams')).not.toHaveProperty('ignored');
    await call('notify_team', { toTeam: 'web', message: 'cut \ud83d' });
    expect((await call('read_inbox', { fromTeam: 'web' })).notes[0].message).toBe('cut \ufffd');
  }
});

test('a read-only job writes nothing, nor do those that it delegates, and it shares no result', async ({ world }) => {
  world.configure({
    backend: { grantPermission: 'yes' },
    teams: { db: { path: world.project('db'), grantPermission: 'yes' } },
  });
  const { ask, call } = await world.connect();
  const message = world.script(write('mine'), send('db', world.script(write('theirs'))));
  const restricted = await ask(message, { permission_mode: 'restricted', key: 'k' });
  const reason = 'web asked for a read-only job (readOnly).';
  expect([restricted.denied, restricted.ignored]).toEqual([[expect.objectContaining({ reason })], undefined]);
  expect(restricted.response).toContain(reason);
  const wrote = () => [world.wrote('mine'), world.wrote('theirs', world.project('db'))];
  expect(wrote()).toEqual([false, false]);

  expect((await ask(message, { key: 'k' })).jobId).not.toBe(restricted.jobId);
  expect(wrote()).toEqual([true, true]);
  expect((await ask(message, { readOnly: true, key: 'k' })).jobId).toBe(restricted.jobId);
  const fromTerminal = await world.json(['ask', 'backend', world.script(write('warm')), '--read-only']);
  expect([fromTerminal.denied.length, world.wrote('warm')]).toEqual([1, false]);

  const cached = async (args) =>
    (await ask(JSON.stringify(ANSWER), { toTeam: 'fake', session: 'new', cache: true, ...args })).cached;
  expect([await cached(), await cached({ readOnly: true }), await cached()]).toEqual([undefined, undefined, true]);
  expect((await ask('later', { persist: true, readOnly: true })).error.code).toBe('invalid_input');
  const topic = world.script(write('talked'));
  await call('team_dialogue', {
    requester: 'web',
    responder: 'backend',
    topic,
    maxRounds: 1,
    readOnly: true,
    timeout: 0,
  });
  expect([world.prompts.some((prompt) => prompt.includes(topic)), world.wrote('talked')]).toEqual([true, false]);
});

test("the answer to a read-only job's question is read-only too, and so is a chat with --read-only", async ({
  world,
}) => {
  const agent = { grantPermission: 'yes', completionAnalysis: { responseTimeout: '100ms' } };
  world.configure({ settings: { agent }, backend: { grantPermission: 'yes' } });
  const { post, result } = await world.connect();
  await post(world.script({ text: 'Found 3 errors. Should I fix them?' }), { readOnly: true });
  const { requestId } = await world.request();
  const { followUp } = await world.json(['answer', requestId, world.script(write('fixed'))]);
  const { denied } = await result({ jobId: followUp });
  expect([denied[0].reason, world.wrote('fixed')]).toEqual(['web asked for a read-only job (readOnly).', false]);

  const chat = await world.json(['chat', '--read-only', world.script(irisTool('team_remove', { team: 'fake' }))]);
  expect(chat.denied).toMatchObject([{ reason: 'This chat is read-only (readOnly).' }]);
});

test("a broadcast's options apply to each team and to the merge", async ({ world }) => {
  world.configure({ backend: { agent: 'fake', grantPermission: 'yes' } });
  const { ask, call } = await world.connect();
  const ongoing = await ask(JSON.stringify(ANSWER));
  const options = { agent: 'Claude', model: 'other-model', session: 'new', language: 'Welsh', readOnly: true };
  const args = { toTeams: ['backend', 'fake'], message: world.script(write('file')), timeout: 0 };
  const { results, aggregated, ignored } = await call('broadcast_message', {
    ...args,
    ...options,
    aggregate: 'backend',
  });
  const denied = [{ reason: expect.stringContaining('read-only') }];
  expect([...results, aggregated]).toMatchObject([
    { agent: 'claude', denied },
    { agent: 'claude', denied },
    { agent: 'claude' },
  ]);
  expect(new Set([ongoing, results[0], aggregated].map(({ sessionId }) => sessionId)).size).toBe(3);
  expect([ignored, world.wrote('file')]).toEqual([undefined, false]);
  for (const request of world.model.requests) {
    expect([request.model, JSON.stringify(request.messages)]).toEqual([
      'other-model',
      expect.stringContaining('Welsh'),
    ]);
  }
  expect((await call('broadcast_message', { ...args, session: ongoing.sessionId })).error.code).toBe('invalid_input');
  expect((await call('broadcast_message', { ...args, agent: 'codx' })).error.hint).toContain('codex');
});
