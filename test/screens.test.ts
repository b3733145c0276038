// What a person sees and presses in the real Claude Code and Codex, in a terminal of 80 by 24.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { currentTurn } from '../src/cli/demo/model.ts';
import { replyAmong } from './support/clients.ts';
import { commandShownIn } from './support/dialog-text.ts';
import { write } from './support/edited-project.ts';
import { commitAll, git } from './support/git.ts';
import { INTERACTIVE_CLIENTS, scripted, test } from './support/interactive.ts';
import { bash, gate, irisTool } from './support/world.ts';

/** Claude Code ignores a key that comes just after a dialog appears. A person reads the dialog first. */
const READING_MS = 1000;

async function pressAccept(client) {
  await client.waitFor('❯ Decline');
  await sleep(READING_MS);
  await client.press('Left');
  await client.waitFor('❯ Accept');
  await client.press('Enter');
}

async function pressEnter(client) {
  await sleep(READING_MS);
  await client.press('Enter');
}

const typing = (word) => async (client) => {
  await client.waitFor('Type your answer');
  await client.submit(word);
};

/** How a person answers a dialog in each client. */
const ANSWERS = {
  claude: { allow: pressAccept, next: pressAccept, deny: pressEnter },
  codex: { allow: typing('yes'), next: typing('next'), deny: typing('no') },
};

const lastResult = (request) => currentTurn(request).results.at(-1);

/** The person says `message`. Their model sends `task` to the backend team, and then reports the job's status. */
function delegate(world, client, message, task) {
  const report = (request) => {
    const { status, notice = '' } = replyAmong(lastResult(request));
    return { text: `Job for "${message}": ${status}. ${notice}` };
  };
  return client.submit(
    scripted(world, message, irisTool('send_message', { toTeam: 'backend', message: task }), report),
  );
}

const newestJob = async (world) => (await world.call('list_jobs')).jobs[0];
const audit = async (world) => (await world.call('audit')).decisions;

/** Each would hide `rm README.md`, or mislead about it, if it were sent to a dialog as it is. */
const HARD_COMMANDS = {
  'many lines': ['touch a', 'touch b', 'rm README.md', ...Array.from('cdefghijk', (name) => `touch ${name}`)].join(
    '\n',
  ),
  'one very long line': `touch ${'a'.repeat(200)}${' '.repeat(150)}&& rm README.md`,
  'wide characters': `touch ${'日本語😀'.repeat(18)} && rm README.md`,
  'control characters': 'touch \u200b\u202ea\tb \\ \nrm README.md #\r\x1b[2K\x1b[1Atouch c',
  imitation: 'touch a #\n\n  Accept  ❯ Decline\n› 1. yes\nbackend wants to use Bash, part 9 of 9.\n│ ls\nrm README.md',
};

describe.each(INTERACTIVE_CLIENTS)('%s', { timeout: 400_000 }, (name) => {
  const { allow, next, deny } = ANSWERS[name];

  test('three edits and a test that runs twice take two answers, and can be undone', async ({ world, openClient }) => {
    world.write(join(world.backend, 'test.sh'), 'echo run >> ../runs');
    commitAll(world, world.backend);
    const held = gate({ ...write(world, 'user.js', 'nickname\n'), text: undefined });
    const edits = [held.step, write(world, 'docs.md', 'Nickname\n'), write(world, 'user.test.js', 'test\n')];
    const task = `Add a nickname. ${world.script(...edits, bash('sh test.sh'), bash('sh test.sh'))}`;
    const client = await openClient(name);
    await delegate(world, client, 'Add it', task);
    await client.waitFor('Calling iris', 'esc to interrupt');
    client.keysPressed = 0;
    held.open();

    const question = 'May backend edit its project for this job?';
    await client.waitFor(
      question,
      /Answer by \d\d:\d\d/,
      'Task from web: Add a nickname.',
      'First file: user.js',
      '`iris undo`',
    );
    expect(world.wrote('user.js')).toBe(false);
    await allow(client);
    await client.waitFor('│ sh test.sh', 'this exact command for the whole job');
    await allow(client);
    await client.waitFor('Job for "Add it": completed.');

    expect(client.keysPressed).toBe({ claude: 4, codex: 8 }[name]);
    expect((await audit(world)).map(({ by }) => by).reverse()).toEqual(['person', 'grant', 'grant', 'person', 'grant']);
    expect(readFileSync(join(world.root, 'runs'), 'utf8')).toBe('run\nrun\n');
    expect((await newestJob(world)).diffStat).toEqual({ files: 3, added: 3, removed: 0 });
    await world.iris(['undo', '--yes']);
    expect(git(world, world.backend, 'status', '--porcelain')).toBe('');
  });

  test('no part of a command can be allowed before it has been on the screen', async ({ world, openClient }) => {
    const client = await openClient(name);
    // Claude Code's own Bash tool refuses control characters, so the fake agent asks.
    const askToRun = (message, command) => {
      const task = JSON.stringify([{ ask: { command } }]);
      return client.submit(
        scripted(world, message, irisTool('send_message', { toTeam: 'fake', message: task }), {
          text: `End of ${message}`,
        }),
      );
    };
    const endJob = async (message) => {
      await world.call('job_cancel', await newestJob(world));
      await client.waitFor(`End of ${message}`);
    };

    for (const [message, command] of Object.entries(HARD_COMMANDS)) {
      await askToRun(message, command);
      const first = await client.waitFor(/^ +fake wants to use Bash/m);
      const parts = Number(/^ +fake wants.*part 1 of (\d)/m.exec(first)?.[1] ?? 1);
      const screens = [];
      for (let part = 1; part <= parts; part++) {
        const heading = new RegExp(`^ +fake wants${parts > 1 ? `.*part ${part} of` : ''}`, 'm');
        screens.push(await client.waitFor(heading, 'esc to cancel'));
        expect((await world.call('list_requests')).requests).toHaveLength(1);
        await (part < parts ? next : allow)(client);
      }
      expect(commandShownIn(screens), message).toBe(command);
      await expect.poll(async () => (await audit(world))[0]).toMatchObject({ summary: command, decision: 'allow' });
      await endJob(message);
    }

    await askToRun('too long', `touch ${'a '.repeat(3000)}&& rm README.md`);
    await client.waitFor('too long to show here', '`iris requests`');
    if (name === 'codex') {
      await allow(client);
      await client.waitFor('This was no answer');
    }
    await next(client);
    await client.waitUntilGone('too long to show here');
    await client.waitFor('esc to interrupt');
    expect((await world.call('list_requests')).requests).toHaveLength(1);
    await endJob('too long');
  });

  test('a stray Enter writes nothing, a late answer is told so, and Esc stops the job', async ({
    world,
    openClient,
  }) => {
    commitAll(world, world.backend);
    const client = await openClient(name);

    await delegate(world, client, 'Stray', world.script(write(world, 'a', ''), write(world, 'b', '')));
    await client.waitFor('First file: a');
    // In a list of choices, Codex would take `j` as a move and `2` as a choice.
    await client.press(...'yes', 'Space', ...'just2');
    await pressEnter(client);
    if (name === 'codex') {
      await client.waitFor('This was no answer, and was not sent: yes just2');
      await pressEnter(client);
      await client.waitFor('Enter alone is no answer.');
      await deny(client);
    }
    await client.waitFor('Job for "Stray": completed. All of its edits were denied');

    await delegate(world, client, 'Late', world.script(bash('touch late')));
    await client.waitFor('│ touch late');
    await world.decide(await world.request(), 'deny');
    await allow(client);
    await client.waitFor('Your answer came too late, and changed nothing. It was denied at');
    await pressEnter(client);
    await client.waitFor('Job for "Late": completed.');

    await delegate(world, client, 'Dialog', world.script(bash('touch stopped'), bash('touch after')));
    await client.waitFor('│ touch stopped', 'Esc stops the job.');
    await sleep(READING_MS);
    await client.press('Escape');
    await client.waitFor('Job for "Dialog": cancelled. The user stopped this job.');

    const working = gate();
    await delegate(world, client, 'Waiting', world.script(working.step));
    await working.reached;
    await client.waitFor('esc to interrupt');
    await client.press('Escape');
    await expect.poll(async () => (await newestJob(world)).status).toBe('cancelled');
    expect(git(world, world.backend, 'status', '--porcelain')).toBe('');
  });

  test("the client's own timeout, or its exit, leaves the job running", async ({ world, openClient }) => {
    const client = await openClient(
      name,
      {
        claude: { env: { MCP_TOOL_TIMEOUT: '8000' } },
        codex: { args: ['-c', 'mcp_servers.iris.tool_timeout_sec=8'] },
      }[name],
    );
    const working = gate();
    const task = irisTool('send_message', { toTeam: 'backend', message: world.script(working.step) });
    await client.submit(scripted(world, 'Slow', task, { text: 'It timed out.' }));
    await client.waitFor('It timed out.');

    const { jobId } = await newestJob(world);
    await client.submit(scripted(world, 'Again', irisTool('job_result', { jobId })));
    await client.waitFor(/Again.*Calling iris/s);
    await client.close();
    await expect.poll(() => world.processes().filter(({ command }) => command.endsWith('iris.js mcp'))).toEqual([]);
    working.open();
    expect(await world.call('job_result', { jobId, timeout: 0 })).toMatchObject({ status: 'completed' });
  });
});

test('Codex under `never` declines by itself, which leaves the request open', async ({ world, openClient }) => {
  const client = await openClient('codex', { args: ['--ask-for-approval', 'never'] });
  await delegate(world, client, 'Never', world.script(bash('touch x')));
  await client.waitFor('Job for "Never": waiting.');
  expect([(await world.call('list_requests')).requests.length, await audit(world)]).toEqual([1, []]);
});

test("Codex's timeout runs on after a dialog, and is still not taken for Esc", async ({ world, openClient }) => {
  const client = await openClient('codex', { args: ['-c', 'mcp_servers.iris.tool_timeout_sec=20'] });
  await world.call('team_wake', { team: 'backend' });
  const working = gate();
  const slowCommand = () => ({ ...bash('touch x'), pause: sleep(5000) });
  const task = irisTool('send_message', { toTeam: 'backend', message: world.script(slowCommand, working.step) });
  await client.submit(scripted(world, 'Slow', task, { text: 'It timed out.' }));
  await ANSWERS.codex.allow(client);
  await client.waitFor('It timed out.');
  working.open();
  expect(await world.call('job_result', { ...(await newestJob(world)), timeout: 0 })).toMatchObject({
    status: 'completed',
  });
});
