// Finds a team's directory and its agent on another machine, where a shell that is no login shell has a short PATH.
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { quote, join as shellJoin } from 'shlex';
import { ignore } from '../../base/async.ts';
import { IrisError } from '../../base/errors.ts';
import { expandHome } from '../../base/paths.ts';
import { compareVersions } from '../../base/release.ts';
import { proxyBypass } from '../environment.ts';
import type { Command } from '../host.ts';
import { IN_HOME, IN_SYSTEM } from '../lookup.ts';
import type { Facts, Link } from './link.ts';

const NO_DIRECTORY = 3;
const VERSION_MANAGERS = ['.asdf/shims', '.local/share/mise/shims', '.local/share/fnm/aliases/default/bin'];

/** A relative entry is left out: it would run a file from the team's directory. */
const foldersIn = (path = ''): string[] => path.split(':').filter((folder) => isAbsolute(folder));

async function loginFolders(link: Link): Promise<string[]> {
  const outcome = await link.run('"$SHELL" -lc env').catch(ignore);
  return foldersIn(/^PATH=(.*)/m.exec(String(outcome?.stdout))?.[1]);
}

export async function locateRemote(link: Link, facts: Facts, command: Command): Promise<Command> {
  const { name } = link.transport;
  const { home } = facts;
  const directory = resolve(home, expandHome(command.cwd, home));
  const isPath = command.program.includes('/');
  const program = isPath ? resolve(home, expandHome(command.program, home)) : command.program;

  /** The real directory, and each of these programs that can be run. */
  async function search(candidates: string): Promise<string[]> {
    const each = `for file in ${candidates}; do [ -f "$file" ] && [ -x "$file" ] && printf '\\0%s' "$file"; done`;
    const { code, stdout } = await link.run(
      `cd -P ${quote(directory)} || exit ${NO_DIRECTORY}; printf %s "$PWD"; ${each}`,
    );
    if (code !== NO_DIRECTORY) return stdout.toString().split('\0');
    const hint = "Put the project there, or run `iris update-team <name> --path '<its path there>'`.";
    throw new IrisError('not_found', `The team's directory, ${directory}, does not exist on ${name}.`, hint);
  }
  const within = (folders: string[]): string => shellJoin(folders.map((folder) => join(folder, program)));

  const inHome = [...IN_HOME, ...VERSION_MANAGERS].map((folder) => join(home, folder));
  let folders = [...foldersIn(command.env.PATH ?? facts.env.PATH), ...inHome, ...IN_SYSTEM];
  const nvm = join(home, '.nvm/versions/node');
  const [cwd = directory, ...found] = await search(
    isPath ? quote(program) : `${within(folders)} ${quote(nvm)}/*/bin/${quote(program)}`,
  );
  let path = found.find((file) => !file.startsWith(nvm)) ?? found.sort(compareVersions).at(-1);
  if (!path && !isPath) {
    folders = [...(await loginFolders(link)), ...folders];
    [, path] = await search(within(folders));
  }
  if (!path) {
    const message = isPath
      ? `${program} does not exist on ${name}, or cannot be run.`
      : `The agent's command, ${program}, was not found on ${name}. Iris looked in: ${[...new Set(folders), nvm].join(', ')}.`;
    throw new IrisError('agent_missing', message, 'Install it there.');
  }
  // A script is run by the Node that it was installed with.
  const PATH = [...new Set([...(path.startsWith(nvm) ? [dirname(path)] : []), ...folders])].join(':');
  return {
    ...command,
    program: path,
    cwd,
    env: { ...command.env, ...proxyBypass({ ...facts.env, ...command.env }), PATH },
  };
}
