// Undoes what `mise activate` loaded for a project. mise's record mixes the project's tools and variables with the
// user's global ones, so mise itself is asked what a shell would have in the home directory.
import { execFile } from 'node:child_process';
import { homedir } from 'node:os';
import { promisify } from 'node:util';
import { findProgram } from '../lookup.ts';
import { type Environment, replaceVariables } from './variables.ts';

const TIMEOUT_MS = 5000;
/** The arguments are mise and Node. Whatever mise's own script prints goes to stderr. */
const SCRIPT = `changes=$(MISE_NO_HOOKS=1 "$1" hook-env --force --shell bash) || exit
eval "$changes" >&2; exec "$2" -p 'JSON.stringify(process.env)'`;

export async function leaveMise(env: Environment): Promise<void> {
  if (!env.__MISE_DIFF) return;
  const args = ['-c', SCRIPT, 'iris', findProgram('mise', env), process.execPath];
  const options = { cwd: homedir(), env, timeout: TIMEOUT_MS, killSignal: 'SIGKILL', windowsHide: true } as const;
  const execution = promisify(execFile)(findProgram('bash', env), ['--norc', ...args], options);
  execution.child.stdin?.end();
  replaceVariables(env, JSON.parse((await execution).stdout) as Environment);
}
