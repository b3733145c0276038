// Real terminals for tests. Each is a tmux server on a private socket, with no user configuration.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import which from 'which';

const POLL_MS = 100;
/** Only a limit for a test that hangs: an agent CLI can be slow to start on a busy machine. */
const WAIT_MS = 90_000;

const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;

const contains = (screen, text) => (text instanceof RegExp ? screen.search(text) >= 0 : screen.includes(text));

let terminalCount = 0;

export class Terminal {
  #world;
  #socket;
  #runOptions;

  constructor(world, runOptions) {
    this.#world = world;
    this.#socket = join(world.root, `tmux-${++terminalCount}`);
    this.#runOptions = runOptions;
  }

  /**
   * Runs `command` in a new terminal, after the shell code in `before`. When the command ends, the terminal stays
   * open and shows `exit <code>`. The remaining options, `cwd` and `env`, are those of `world.run`.
   */
  static async start(world, command, { columns = 140, rows = 50, before = '', ...runOptions } = {}) {
    const terminal = new this(world, runOptions);
    const script = `${before} trap : INT; ${command.map(quote).join(' ')}; echo "exit $?"; read done`;
    const size = ['-x', String(columns), '-y', String(rows)];
    onTestFinished(() => terminal.close());
    await terminal.#tmuxOrThrow(['new-session', '-d', ...size, '/bin/sh', '-c', script]);
    return terminal;
  }

  /** The visible text. A line that the terminal wrapped is joined again; one that the program wrapped is not. */
  async screen() {
    return (await this.#tmux(['capture-pane', '-p', '-J'])).stdout;
  }

  /** Types `text` literally, even if it is the name of a key. */
  async type(text) {
    // As an argument of `send-keys`, a trailing semicolon would end the tmux command.
    await this.#tmuxOrThrow(['load-buffer', '-', ';', 'paste-buffer', '-d'], text);
  }

  /** Presses keys by their tmux names, such as `Enter`, `Down`, `Escape` and `C-c`. */
  async press(...keys) {
    await this.#tmuxOrThrow(['send-keys', ...keys]);
  }

  /** Waits until the screen shows every given string or regular expression at once, and returns that screen. */
  waitFor(...texts) {
    return this.waitUntil(
      (screen) => texts.every((text) => contains(screen, text)),
      `The screen never showed: ${texts.join(', ')}`,
    );
  }

  /** Waits until the screen no longer shows a string or regular expression, and returns that screen. */
  waitUntilGone(text) {
    return this.waitUntil((screen) => !contains(screen, text), `The screen still shows: ${text}`);
  }

  /** Waits until `isDone` accepts the screen. If it never does, the error has `failure` and the last screen. */
  async waitUntil(isDone, failure) {
    const deadline = Date.now() + WAIT_MS;
    for (;;) {
      // A closed terminal must fail the wait, and not pass for an empty screen.
      const screen = await this.#tmuxOrThrow(['capture-pane', '-p', '-J']);
      if (await isDone(screen)) return screen;
      if (Date.now() > deadline) throw new Error(`${failure}\n\n${screen}`);
      await sleep(POLL_MS);
    }
  }

  /** Hangs up, as closing a terminal's window does. Closing twice is harmless. */
  async close() {
    await this.#tmux(['kill-server']);
  }

  #tmux(args, input) {
    const command = [which.sync('tmux'), '-u', '-f', '/dev/null', '-S', this.#socket, ...args];
    return this.#world.run(command, { ...this.#runOptions, input });
  }

  async #tmuxOrThrow(args, input) {
    const { code, stdout, stderr } = await this.#tmux(args, input);
    if (code !== 0) throw new Error(`tmux ${args[0]} failed: ${stderr}`);
    return stdout;
  }
}

/** Runs `iris` with these arguments in a terminal. Its `type` takes both words and the names of keys. */
export async function inTerminal(world, args, options) {
  const terminal = await Terminal.start(world, [...world.command, ...args], options);
  return {
    screen: () => terminal.screen(),
    close: () => terminal.close(),
    shows: (text) => terminal.waitFor(text),
    type: (...keys) => terminal.press(...keys),
  };
}
