// How an agent that the hub started gets back to it: an address and a token of its own, which only it is given.
import { execFile } from 'node:child_process';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import type { Credentials } from '../agents/agent.ts';
import type { LocatedProgram } from '../agents/program.ts';
import { ignore } from '../base/async.ts';
import { readTextOrEmpty } from '../base/disk.ts';
import { IrisError, messageOf } from '../base/errors.ts';
import { expandHome, type Paths } from '../base/paths.ts';
import { newToken, sameToken } from '../base/token.ts';
import { canReachHub } from '../config/remote.ts';
import { parseRemote } from '../config/route.ts';
import { inheritedEnvironment } from '../hosts/environment.ts';
import { clearPrivateFiles, LocalPrivateFiles, type PrivateFiles } from '../hosts/private-files.ts';

export interface IssuedCredentials extends Credentials {
  /** Ends the token, and removes the files. */
  close(): Promise<void>;
}

const CONFIG_BYTES = 1024 * 1024;

/** The script runs on this machine, and prints a path on the team's. */
async function runScript(
  script: string,
  sessionId: string,
  { team, workdir, command }: LocatedProgram,
  json: string,
): Promise<string> {
  const route = parseRemote(team.remote ?? '');
  const place = route && 'destination' in route ? [route.destination, command.cwd] : [workdir.path];
  const args = [sessionId, ...place, team.sessionMcpPath];
  const [program, ...rest] = script.endsWith('.ps1')
    ? ['powershell', '-NoProfile', '-File', script, ...args]
    : [script, ...args];
  const options = {
    cwd: team.remote ? homedir() : workdir.path,
    env: inheritedEnvironment(),
    timeout: team.spawnTimeout,
    killSignal: 'SIGKILL',
    windowsHide: true,
  } as const;
  const running = promisify(execFile)(program, rest, options);
  running.child.stdin?.on('error', ignore).end(json);
  const printed = (await running).stdout.trim().split('\n').at(-1);
  if (!printed) throw new Error('it printed no path');
  return printed;
}

async function writeConfig(
  sessionId: string,
  launcher: LocatedProgram,
  locker: PrivateFiles,
  json: string,
  token: string,
): Promise<string> {
  const { mcpConfigScript: script, sessionMcpEnabled, sessionMcpPath, name: team } = launcher.team;
  const name = `iris-mcp-${sessionId}.json`;
  const inProject = (path: string): Promise<string> =>
    launcher.readFiles(({ home }) => resolve(launcher.command.cwd, expandHome(path, home)));
  try {
    if (!script && !sessionMcpEnabled) return await locker.write(name, json);
    const file = await inProject(
      script ? await runScript(script, sessionId, launcher, json) : join(sessionMcpPath, name),
    );
    // A script may print any path.
    if (
      script &&
      !(await launcher.readFiles((view) => readTextOrEmpty(view, file, CONFIG_BYTES))).includes(`/mcp/${sessionId}`)
    ) {
      throw new Error(`${file} does not hold the config`);
    }
    await (script ? locker.adopt(file, token) : locker.writeAt(file, json, token));
    return file;
  } catch (error) {
    if (error instanceof IrisError && error.code === 'host_unreachable') throw error;
    const hint = script
      ? 'mcpConfigScript must be executable, write its stdin to a file, and print that path.'
      : 'Check that sessionMcpPath can be written to, and that the disk has room.';
    const message = `${team}'s MCP config could not be written: ${messageOf(error).trim().slice(-1000)}`;
    throw new IrisError('agent_error', message, hint);
  }
}

export class CredentialIssuer {
  readonly #folder: string;
  readonly #mcpUrl: Promise<string | undefined>;
  /** By session. */
  readonly #tokens = new Map<string, string>();

  /** Only for the holder of the hub's lock: it removes what the last hub left. */
  constructor(paths: Paths, mcpUrl: Promise<string | undefined>) {
    this.#folder = join(paths.run, 'mcp');
    this.#mcpUrl = mcpUrl;
    clearPrivateFiles(this.#folder);
  }

  isValidToken(sessionId: string, token: string): boolean {
    return sameToken(token, this.#tokens.get(sessionId));
  }

  async issue(sessionId: string, launcher: LocatedProgram): Promise<IssuedCredentials> {
    const { machine, team } = launcher;
    const locker = machine.privateFiles?.() ?? new LocalPrivateFiles(this.#folder);
    const close = (): Promise<void> => {
      this.#tokens.delete(sessionId);
      return locker.close();
    };
    const pass: IssuedCredentials = { writePrivateFile: (name, text) => locker.write(name, text), close };
    if (!canReachHub(team)) return pass;

    const hubUrl = await this.#mcpUrl;
    const token = newToken();
    if (!hubUrl) {
      throw new IrisError(
        'internal_error',
        'The hub cannot listen on loopback.',
        'See `iris logs`, then run `iris stop`.',
      );
    }
    const url = `${await machine.route(hubUrl, team.reverseMcpPort)}/${sessionId}`;
    const headers = { Authorization: `Bearer ${token}` };
    // Under this name it hides the user's own `iris mcp`, through which the agent would otherwise be the user.
    const json = JSON.stringify({ mcpServers: { iris: { type: 'http', url, headers } } });
    let file: Promise<string> | undefined;
    const mcpConfig = (): Promise<string> => {
      file ??= writeConfig(sessionId, launcher, locker, json, token);
      return file;
    };
    this.#tokens.set(sessionId, token);
    return { ...pass, hub: { url, headers, mcpConfig } };
  }
}
