// Finds an agent's program on the local machine, even when the PATH is incomplete.
import { homedir } from 'node:os';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import which from 'which';
import { IrisError } from '../base/errors.ts';
import { fromAllVendors } from '../vendors/facts.ts';

const VENDOR_FOLDERS = fromAllVendors((vendor) => vendor.installFolder ?? []);

/**
 * Where installers put programs, relative to the home directory. The PATH of a desktop launcher or an SSH command has
 * few of these.
 */
export const HOME_BIN_FOLDERS = [
  '.local/bin',
  ...VENDOR_FOLDERS.filter(({ preferred }) => preferred).map(({ path }) => path),
  '.npm-global/bin',
  '.volta/bin',
  '.bun/bin',
  ...VENDOR_FOLDERS.filter(({ preferred }) => !preferred).map(({ path }) => path),
];
export const SYSTEM_BIN_FOLDERS = ['/opt/homebrew/bin', '/usr/local/bin', '/usr/bin', '/bin'];

function commonBinFolders(env: NodeJS.ProcessEnv): string[] {
  const system = process.platform === 'win32' ? [join(env.APPDATA ?? homedir(), 'npm')] : SYSTEM_BIN_FOLDERS;
  return [...HOME_BIN_FOLDERS.map((folder) => join(homedir(), folder)), dirname(process.execPath), ...system];
}

/**
 * Returns the PATH's folders, then the common ones. A relative entry is dropped, since it would run a file from the
 * team's directory.
 */
export function searchPath(env: NodeJS.ProcessEnv): string[] {
  const fromPath = (env.PATH ?? env.Path ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  return [...new Set([...fromPath, ...commonBinFolders(env)])];
}

export const hasProgram = (program: string, env: NodeJS.ProcessEnv): boolean =>
  which.sync(program, { path: searchPath(env).join(delimiter), nothrow: true }) !== null;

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
