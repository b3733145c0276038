import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import which from 'which';

const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/** Runs `iris` in a real terminal: tmux, on a socket of its own. The last line gives its exit code. */
export async function inTerminal(world, args, { columns = 140, rows = 50, before = '', ...options } = {}) {
  const tmux = (...words) =>
    world.run([which.sync('tmux'), '-u', '-f', '/dev/null', '-S', join(world.root, 'tmux'), ...words], options);
  const script = `${before} trap : INT; ${[...world.command, ...args].map(quote).join(' ')}; echo "exit $?"; read done`;
  await tmux('new-session', '-d', '-x', String(columns), '-y', String(rows), '/bin/sh', '-c', script);
  const screen = async () => (await tmux('capture-pane', '-p', '-J')).stdout;
  const close = () => tmux('kill-server');
  onTestFinished(close);
  return {
    screen,
    close,
    shows: (text) => expect.poll(screen).toContain(text),
    type: (...keys) => tmux('send-keys', ...keys),
  };
}
