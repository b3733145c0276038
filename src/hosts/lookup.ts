import { homedir } from 'node:os';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import which from 'which';
import { IrisError } from '../base/errors.ts';
import { fromAllVendors } from '../vendors/facts.ts';

/** Where installers put programs. The PATH of a desktop launcher or an SSH command has few of these. */
export const IN_HOME = [
  '.local/bin',
  ...fromAllVendors((vendor) => vendor.installFolders),
  '.npm-global/bin',
  '.volta/bin',
  '.bun/bin',
];
export const IN_SYSTEM = ['/opt/homebrew/bin', '/usr/local/bin', '/usr/bin', '/bin'];

function usualFolders(env: NodeJS.ProcessEnv): string[] {
  const system = process.platform === 'win32' ? [join(env.APPDATA ?? homedir(), 'npm')] : IN_SYSTEM;
  return [...IN_HOME.map((folder) => join(homedir(), folder)), dirname(process.execPath), ...system];
}

/** PATH, and then the usual folders. A relative entry is left out: it would run a file from the team's directory. */
export function searchPath(env: NodeJS.ProcessEnv): string[] {
  const listed = (env.PATH ?? env.Path ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  return [...new Set([...listed, ...usualFolders(env)])];
}

export function findProgram(program: string, env: NodeJS.ProcessEnv): string {
  const folders = searchPath(env);
  const found = which.sync(program, { path: folders.join(delimiter), nothrow: true });
  if (found) return found;
  const message = isAbsolute(program)
    ? `${program} does not exist, or cannot be run.`
    : `The agent's command, ${program}, was not found. Iris looked in: ${folders.join(', ')}.`;
  const hint = 'Install it. If your PATH has changed, run `iris stop`.';
  throw new IrisError('agent_missing', message, hint);
}
