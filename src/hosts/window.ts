// Opens a command in a window for a person. That window is theirs, and outlives the hub.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { deferred, settlesWithin } from '../base/async.ts';
import { inheritedEnvironment } from './environment.ts';
import type { Terminal } from './host.ts';

/** A script that is still running by then is taken to hold the window. */
const OPENING_MS = 2000;

/** Gives what went wrong, if anything did. */
async function run([program = '', ...args]: string[], cwd: string): Promise<string | undefined> {
  const ended = deferred<string | undefined>();
  const child = spawn(program, args, { cwd, env: inheritedEnvironment(), stdio: 'ignore', detached: true });
  child.on('error', (error) => ended.resolve(`could not be run (${error.message}); is it executable?`));
  child.on('exit', (code, signal) => ended.resolve(code === 0 ? undefined : `ended with ${code ?? signal}.`)).unref();
  return (await settlesWithin(ended.promise, OPENING_MS)) ? ended.promise : undefined;
}

/** With the user's own script in `home`, else in tmux if that is running. `host` is empty for this machine. */
export async function openWindow(
  home: string,
  { host, path, command, line, ssh }: Terminal & Record<'host' | 'path' | 'command', string>,
): Promise<{ openedBy?: string; notice?: string }> {
  const isWindows = process.platform === 'win32';
  const script = join(home, isWindows ? 'spawn.ps1' : 'spawn.sh');
  const [cwd, here] = host ? [homedir(), line] : [path, command];
  if (!existsSync(script)) {
    return (await run(['tmux', 'new-window', '-c', cwd.replaceAll('#', '##'), here], cwd)) ? {} : { openedBy: 'tmux' };
  }
  const args = ssh ? [path, command, ssh.host, ssh.options] : [cwd, here];
  const fault = await run([...(isWindows ? ['powershell', '-NoProfile', '-File'] : []), script, ...args], cwd);
  return fault ? { notice: `${script} ${fault}` } : { openedBy: basename(script) };
}
