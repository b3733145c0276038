// Opens a command in a new terminal window. The window belongs to the user, and outlives the hub.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { deferred, settlesWithin } from '../base/async.ts';
import { inheritedEnvironment } from './environment.ts';
import type { ManualCommand } from './host.ts';

/** A script that is still running after this time is assumed to have opened the window, and to be keeping it open. */
const OPEN_WAIT_MS = 2000;

interface WindowRequest extends ManualCommand {
  /** Empty for the local machine. */
  host: string;
  path: string;
  command: string;
}

/** Returns a description of the failure, or undefined on success. */
async function runDetached([program = '', ...args]: string[], cwd: string): Promise<string | undefined> {
  const result = deferred<string | undefined>();
  const child = spawn(program, args, { cwd, env: inheritedEnvironment(), stdio: 'ignore', detached: true });
  child.on('error', (error) => result.resolve(`could not be run (${error.message}); is it executable?`));
  child.on('exit', (code, signal) => result.resolve(code === 0 ? undefined : `ended with ${code ?? signal}.`));
  child.unref();
  const hasEnded = await settlesWithin(result.promise, OPEN_WAIT_MS);
  return hasEnded ? result.promise : undefined;
}

/** Uses the user's spawn script in `irisHome` if there is one, and otherwise tmux if that is running. */
export async function openWindow(
  irisHome: string,
  { host, path, command, line, ssh }: WindowRequest,
): Promise<{ openedBy?: string; notice?: string }> {
  const isWindows = process.platform === 'win32';
  const script = join(irisHome, isWindows ? 'spawn.ps1' : 'spawn.sh');
  const cwd = host ? homedir() : path;
  const localCommand = host ? line : command;
  if (!existsSync(script)) {
    // tmux expands `#` in the directory as a format, unless it is doubled.
    const tmuxFailure = await runDetached(['tmux', 'new-window', '-c', cwd.replaceAll('#', '##'), localCommand], cwd);
    return tmuxFailure ? {} : { openedBy: 'tmux' };
  }
  const interpreter = isWindows ? ['powershell', '-NoProfile', '-File'] : [];
  const args = ssh ? [path, command, ssh.host, ssh.options] : [cwd, localCommand];
  const failure = await runDetached([...interpreter, script, ...args], cwd);
  return failure ? { notice: `${script} ${failure}` } : { openedBy: basename(script) };
}
