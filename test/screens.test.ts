// What a person sees in the real Claude Code and Codex, in a terminal of 80 by 24.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect } from 'vitest';
import { currentTurn } from '../src/cli/demo/model.ts';
import { replyAmong } from './support/clients.ts';
import { INTERACTIVE_CLIENTS, scripted, test } from './support/interactive.ts';
import { bash, gate, irisTool } from './support/world.ts';

const COMMAND = 'echo shipped > release.txt';

/** What differs between the clients. Each key is pressed only after the screen shows the effect of the last one. */
const CLIENTS = {
  claude: {
    async allowIrisTool(client) {
      await client.waitFor('Send Message', '❯ 1. Yes');
      await client.confirm('Do you want to proceed?');
    },
    async decide(client, decision) {
      await client.waitFor(/❯ Decision\*: +▸ not set/);
      await client.press('Right');
      await client.waitFor('❯ ◯ allow');
      if (decision === 'deny') await client.press('Down');
      await client.waitFor(`❯ ◯ ${decision}`);
      await client.press('Space');
      await client.waitFor(`▸ ${decision}`);
      await client.press('Enter');
      await client.confirm('❯ Accept');
    },
  },
  codex: {
    // `iris install` has already allowed `send_message` in Codex's settings.
    async allowIrisTool() {},
    async decide(client, decision) {
      await client.waitFor('› 1. allow');
      if (decision === 'deny') await client.press('Down');
      await client.waitFor(new RegExp(`› \\d\\. ${decision} *$`, 'm'));
      await client.press('Enter');
    },
  },
};

/** A tool call that the model makes only after `open()`. */
const heldCall = (step) => gate({ ...step, text: undefined });

const lastResult = (request) => currentTurn(request).results.at(-1);

/** The steps of a client's model that asks the backend team and then repeats its answer. */
const askBackend = (message) => [
  irisTool('send_message', { toTeam: 'backend', message }),
  (request) => ({ text: `Backend says: ${replyAmong(lastResult(request)).response}` }),
];

describe.each(INTERACTIVE_CLIENTS)('%s', { timeout: 300_000 }, (name) => {
  const { allowIrisTool, decide } = CLIENTS[name];

  /** Opens the client, and has the backend's agent ask to run the command. */
  async function openApprovalDialog(world, openClient) {
    const held = heldCall(bash(COMMAND));
    const task = world.script(held.step, (request) => ({
      text: /denied/.test(lastResult(request)) ? 'I was not allowed to.' : 'It is released.',
    }));
    const client = await openClient(name);
    await client.submit(scripted(world, 'Have backend make a release.', ...askBackend(task)));
    await allowIrisTool(client);
    held.open();
    await client.waitFor('backend wants to use Bash', 'web → backend', COMMAND);
    expect(world.wrote('release.txt')).toBe(false);
    return client;
  }

  test("shows that it is asking another team, and then that team's answer", async ({ world, openClient }) => {
    const file = world.write(join(world.backend, 'VERSION'), 'API version 7');
    const held = heldCall({ call: { tool: 'Read', input: { file_path: file } } });
    const question = world.script(held.step, (request) => ({ text: /API.*/.exec(lastResult(request))[0] }));
    const client = await openClient(name);
    await client.submit(scripted(world, 'Ask backend for its version.', ...askBackend(question)));
    await allowIrisTool(client);
    await client.waitFor('Calling iris', 'esc to interrupt');

    held.open();
    await client.waitFor('Backend says: API version 7');
    await client.waitUntilGone('esc to interrupt');
    expect((await world.call('list_jobs')).jobs).toMatchObject([{ from: 'web', to: 'backend', status: 'completed' }]);
  });

  test('shows a command in a dialog, and runs it once the person allows it', async ({ world, openClient }) => {
    const client = await openApprovalDialog(world, openClient);
    await decide(client, 'allow');
    expect(await client.waitFor('Backend says: It is released.')).not.toContain('wants to use');
    expect(readFileSync(join(world.backend, 'release.txt'), 'utf8')).toBe('shipped\n');
  });

  test('shows a command in a dialog, and does not run it when the person denies it', async ({ world, openClient }) => {
    const client = await openApprovalDialog(world, openClient);
    await decide(client, 'deny');
    expect(await client.waitFor('Backend says: I was not allowed to.')).not.toContain('wants to use');
    expect(world.wrote('release.txt')).toBe(false);
    expect((await world.call('list_requests')).requests).toEqual([]);
  });
});
