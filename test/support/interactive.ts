// The real interactive Claude Code and Codex in a terminal, with Iris installed, for tests of what a person sees.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse as parseToml, stringify as stringifyToml } from 'smol-toml';
import { expect } from 'vitest';
import which from 'which';
import { fileOf, read } from './clients.ts';
import { Terminal } from './terminal.ts';
import { test as worldTest } from './test.ts';

const CLIENTS = {
  claude: {
    // The default, auto mode, needs a real model to judge each call.
    command: ['claude', '--permission-mode', 'default'],
    skipFirstRun(world, cwd) {
      const file = fileOf(world, 'claude');
      const settings = JSON.parse(read(file) ?? '{}');
      world.write(file, {
        ...settings,
        hasCompletedOnboarding: true,
        theme: 'dark',
        customApiKeyResponses: { approved: [world.env.ANTHROPIC_API_KEY] },
        projects: { ...settings.projects, [cwd]: { hasTrustDialogAccepted: true } },
      });
    },
    // Claude Code accepts a message before its MCP servers have connected, and only `/mcp` shows when they have.
    async waitUntilReady(client) {
      await client.waitFor('? for shortcuts');
      await client.submit('/mcp');
      await client.waitFor(/iris.*\d+ tools/);
      await client.press('Escape');
      await client.waitFor('? for shortcuts');
    },
  },
  codex: {
    command: ['codex'],
    skipFirstRun(world, cwd) {
      const file = fileOf(world, 'codex');
      const settings = parseToml(read(file));
      const changed = {
        ...settings,
        // Otherwise Codex takes fast typing for a paste, and an Enter right after it for a line break.
        disable_paste_burst: true,
        projects: { ...settings.projects, [cwd]: { trust_level: 'trusted' } },
      };
      world.write(file, stringifyToml(changed));
      world.write(join(dirname(file), 'app-server-daemon/settings.json'), {
        // The daemon's updater would look for a newer Codex, and keeps running after the daemon is stopped.
        updater: { autoUpdateEnabled: false },
        // By default, stopping the daemon waits a minute for a turn that a test has left open.
        shutdownGraceSeconds: 0,
      });
    },
    // The footer names the model once the thread has started, which waits for Iris's tools.
    waitUntilReady: (client) => client.waitFor(/^ +GPT-.* · /m),
    // The interactive Codex starts a daemon, which runs the MCP servers and outlives the terminal.
    stopCommand: ['codex', 'app-server', 'daemon', 'stop'],
  },
};

export const INTERACTIVE_CLIENTS = Object.keys(CLIENTS);

const withoutSpace = (text) => text.replace(/\s/g, '');

/** Both clients draw their input box between the last two horizontal lines. */
const inputBoxOf = (screen) => screen.split(/^ *─{20,}.*$/m).at(-2) ?? '';

class InteractiveClient extends Terminal {
  keysPressed = 0;

  async type(text) {
    this.keysPressed += text.length;
    await super.type(text);
  }

  async press(...keys) {
    this.keysPressed += keys.length;
    await super.press(...keys);
  }

  /** Types one line into the input box, and presses Enter once the client shows it there. */
  async submit(text) {
    await this.type(text);
    await this.waitUntil(
      (screen) => withoutSpace(inputBoxOf(screen)).includes(withoutSpace(text)),
      `The input box never showed: ${text}`,
    );
    await this.press('Enter');
  }
}

/**
 * Makes the model take `steps` when it gets exactly this message, and returns the message. A tag from `world.script`
 * would not do: both clients also send the first message to the model to get a title, which would run the steps twice.
 */
export function scripted(world, message, ...steps) {
  const tag = world.script(...steps);
  const previous = world.scriptFor;
  world.scriptFor = (prompt) => (prompt === message ? tag : previous(prompt));
  return message;
}

async function install(world, name, cwd) {
  if (!existsSync(join(world.bin, name))) await world.install(name);
  CLIENTS[name].skipFirstRun(world, cwd);
  expect(await world.iris(['install', name])).toMatchObject({ code: 0 });
}

/**
 * A test with a `world` and `openClient(name, { cwd, args, env, columns, rows })`, which returns once the client is ready
 * for a message. Without tmux the test is skipped, except in CI, where it fails.
 */
export const test = worldTest.extend({
  openClient: async ({ world, skip }, use) => {
    skip(!which.sync('tmux', { nothrow: true }) && process.env.CI !== 'true', 'needs tmux');
    const opened = [];
    await use(async (name, { cwd = world.web, args = [], env, columns = 80, rows = 24 } = {}) => {
      // A running client also writes its settings file, so a second window leaves that file alone.
      if (!opened.some((other) => other.name === name && other.cwd === cwd)) await install(world, name, cwd);
      const client = await InteractiveClient.start(world, [...CLIENTS[name].command, ...args], {
        cwd,
        env,
        columns,
        rows,
      });
      opened.push({ name, cwd, client });
      await CLIENTS[name].waitUntilReady(client);
      return client;
    });

    // This runs before the world looks for leftover processes.
    for (const { client } of opened) await client.close();
    for (const name of new Set(opened.map(({ name }) => name))) {
      const { stopCommand } = CLIENTS[name];
      if (stopCommand) await world.run(stopCommand);
    }
  },
});
