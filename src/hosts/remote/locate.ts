// Finds a team's directory and its agent's program on a remote machine, where a non-login shell has a short PATH.
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { quote, join as shellJoin } from 'shlex';
import { IrisError } from '../../base/errors.ts';
import { ignoreError } from '../../base/ignored.ts';
import { expandHome } from '../../base/paths.ts';
import { compareVersions } from '../../base/release.ts';
import { proxyBypass } from '../environment.ts';
import type { Command, EnvrcLoader } from '../host.ts';
import { HOME_BIN_FOLDERS, SYSTEM_BIN_FOLDERS } from '../lookup.ts';
import type { Link, RemoteInfo } from './link.ts';

const NO_DIRECTORY_EXIT_CODE = 3;
const VERSION_MANAGER_FOLDERS = ['.asdf/shims', '.local/share/mise/shims', '.local/share/fnm/aliases/default/bin'];

/** Prints the nearest `.envrc` in or above the current directory, using only the shell's builtins. */
const PRINT_ENVRC = `folder=$PWD
while [ -n "$folder" ] && [ ! -f "$folder/.envrc" ]; do folder=\${folder%/*}; done
[ ! -f "$folder/.envrc" ] || printf %s "$folder/.envrc"`;

/** Splits a PATH. A relative entry is dropped, since it would run a file from the team's directory. */
const splitPath = (path = ''): string[] => path.split(':').filter((folder) => isAbsolute(folder));

async function readLoginShellPath(link: Link): Promise<string[]> {
  const result = await link.run('"$SHELL" -lc env').catch(ignoreError("reading a remote login shell's PATH"));
  return splitPath(/^PATH=(.*)/m.exec(String(result?.stdout))?.[1]);
}

/**
 * Returns the real path of `directory`, its `.envrc` if it has one, and which of `candidates`, a list of shell words,
 * are executable files.
 */
async function findExecutables(
  link: Link,
  directory: string,
  candidates: string,
): Promise<{ cwd: string; envrc?: string; executables: string[] }> {
  const printExecutables = `for file in ${candidates}; do [ -f "$file" ] && [ -x "$file" ] && printf '\\0%s' "$file"; done`;
  const { code, stdout } = await link.run(
    `cd -P ${quote(directory)} || exit ${NO_DIRECTORY_EXIT_CODE}; printf '%s\\0' "$PWD"; ${PRINT_ENVRC}; ${printExecutables}`,
  );
  if (code === NO_DIRECTORY_EXIT_CODE) {
    const message = `The team's directory, ${directory}, does not exist on ${link.transport.name}.`;
    const hint = "Put the project there, or run `iris update-team <name> --path '<its path there>'`.";
    throw new IrisError('not_found', message, hint);
  }
  const [cwd = directory, envrc, ...executables] = stdout.toString().split('\0');
  return { cwd, envrc, executables };
}

/** Looks on the PATH and in the common folders, then under nvm's newest Node, and last on a login shell's PATH. */
export async function locateRemote(
  link: Link,
  info: RemoteInfo,
  command: Command,
  loadEnvrc?: EnvrcLoader,
): Promise<Command> {
  const { name } = link.transport;
  const { home } = info;
  const directory = resolve(home, expandHome(command.cwd, home));
  const isPath = command.program.includes('/');
  const program = isPath ? resolve(home, expandHome(command.program, home)) : command.program;
  const candidatesIn = (folders: string[]): string => shellJoin(folders.map((folder) => join(folder, program)));

  const homeFolders = [...HOME_BIN_FOLDERS, ...VERSION_MANAGER_FOLDERS].map((folder) => join(home, folder));
  let folders = [...splitPath(command.env.PATH ?? info.env.PATH), ...homeFolders, ...SYSTEM_BIN_FOLDERS];
  const nvmRoot = join(home, '.nvm/versions/node');
  const candidates = isPath ? quote(program) : `${candidatesIn(folders)} ${quote(nvmRoot)}/*/bin/${quote(program)}`;
  const { cwd, envrc, executables } = await findExecutables(link, directory, candidates);
  if (envrc && loadEnvrc) return locateRemote(link, info, await loadEnvrc(envrc));
  let path = executables.find((file) => !file.startsWith(nvmRoot)) ?? executables.sort(compareVersions).at(-1);
  if (!path && !isPath) {
    folders = [...(await readLoginShellPath(link)), ...folders];
    const retry = await findExecutables(link, directory, candidatesIn(folders));
    path = retry.executables[0];
  }
  if (!path) {
    const message = isPath
      ? `${program} does not exist on ${name}, or cannot be run.`
      : `The agent's command, ${program}, was not found on ${name}. Iris looked in: ${[...new Set(folders), nvmRoot].join(', ')}.`;
    throw new IrisError('agent_missing', message, 'Install it there.');
  }
  // A script that was installed under nvm must be run by the Node beside it.
  const nodeFolders = path.startsWith(nvmRoot) ? [dirname(path)] : [];
  const PATH = [...new Set([...nodeFolders, ...folders])].join(':');
  return {
    ...command,
    program: path,
    cwd,
    env: { ...command.env, ...proxyBypass({ ...info.env, ...command.env }), PATH },
  };
}
