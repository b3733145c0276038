// Issues the credentials with which an agent that the hub started calls back into the hub: a URL and a token that are
// unique to its session, and an MCP config file that contains them.
import { execFile } from 'node:child_process';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import type { Credentials } from '../agents/agent.ts';
import type { LocatedProgram } from '../agents/program.ts';
import { readTextOrEmpty } from '../base/disk.ts';
import { IrisError, messageOf } from '../base/errors.ts';
import { ignoreError } from '../base/ignored.ts';
import { expandHome, type Paths } from '../base/paths.ts';
import { newToken, sameToken } from '../base/token.ts';
import { canReachHub } from '../config/remote.ts';
import { parseRemote } from '../config/route.ts';
import { inheritedEnvironment } from '../hosts/environment.ts';
import { clearPrivateFiles, LocalPrivateFiles, type PrivateFiles } from '../hosts/private-files.ts';

export interface IssuedCredentials extends Credentials {
  /** Revokes the token, and removes the files. */
  close(): Promise<void>;
}

const MAX_CONFIG_BYTES = 1024 * 1024;
const MAX_ERROR_CHARS = 1000;

/**
 * Runs a team's `mcpConfigScript` with the config on its stdin, and returns the path that it prints last. The script
 * runs on this machine, but the path is on the team's machine.
 */
async function runConfigScript(
  script: string,
  sessionId: string,
  { team, workdir, command }: LocatedProgram,
  json: string,
): Promise<string> {
  const route = parseRemote(team.remote ?? '');
  const locationArgs = route && 'destination' in route ? [route.destination, command.cwd] : [workdir.path];
  const scriptArgs = [sessionId, ...locationArgs, team.sessionMcpPath];
  const isPowerShell = script.endsWith('.ps1');
  const executable = isPowerShell ? 'powershell' : script;
  const args = isPowerShell ? ['-NoProfile', '-File', script, ...scriptArgs] : scriptArgs;
  const options = {
    cwd: team.remote ? homedir() : workdir.path,
    env: inheritedEnvironment(),
    timeout: team.spawnTimeout,
    killSignal: 'SIGKILL',
    windowsHide: true,
  } as const;
  const execution = promisify(execFile)(executable, args, options);
  execution.child.stdin?.on('error', ignoreError('writing to the stdin of mcpConfigScript')).end(json);
  const { stdout } = await execution;
  const path = stdout.trim().split('\n').at(-1);
  if (!path) throw new Error('it printed no path');
  return path;
}

function resolveInProject(program: LocatedProgram, path: string): Promise<string> {
  return program.readFiles(({ home }) => resolve(program.command.cwd, expandHome(path, home)));
}

/** A script may print any path, so the file is checked before Iris takes ownership of it. */
async function checkScriptOutput(program: LocatedProgram, file: string, sessionId: string): Promise<void> {
  const content = await program.readFiles((reader) => readTextOrEmpty(reader, file, MAX_CONFIG_BYTES));
  if (!content.includes(`/mcp/${sessionId}`)) throw new Error(`${file} does not hold the config`);
}

/** Writes the config with the team's script, into its project, or by default to a private file. Returns the path. */
async function writeMcpConfig(
  sessionId: string,
  program: LocatedProgram,
  privateFiles: PrivateFiles,
  json: string,
  token: string,
): Promise<string> {
  const { mcpConfigScript: script, sessionMcpEnabled, sessionMcpPath, name: teamName } = program.team;
  const fileName = `iris-mcp-${sessionId}.json`;
  try {
    if (script) {
      const printedPath = await runConfigScript(script, sessionId, program, json);
      const file = await resolveInProject(program, printedPath);
      await checkScriptOutput(program, file, sessionId);
      await privateFiles.adopt(file, token);
      return file;
    }
    if (sessionMcpEnabled) {
      const file = await resolveInProject(program, join(sessionMcpPath, fileName));
      await privateFiles.writeAt(file, json, token);
      return file;
    }
    return await privateFiles.write(fileName, json);
  } catch (error) {
    if (error instanceof IrisError && error.code === 'host_unreachable') throw error;
    const hint = script
      ? 'mcpConfigScript must be executable, write its stdin to a file, and print that path.'
      : 'Check that sessionMcpPath can be written to, and that the disk has room.';
    const message = `${teamName}'s MCP config could not be written: ${messageOf(error).trim().slice(-MAX_ERROR_CHARS)}`;
    throw new IrisError('agent_error', message, hint);
  }
}

export class CredentialIssuer {
  readonly #folder: string;
  readonly #mcpUrl: Promise<string | undefined>;
  /** Each session's token, by session id. */
  readonly #tokens = new Map<string, string>();

  /** Removes the files that the previous hub left, so only the holder of the hub's lock may construct this. */
  constructor(paths: Paths, mcpUrl: Promise<string | undefined>) {
    this.#folder = join(paths.run, 'mcp');
    this.#mcpUrl = mcpUrl;
    clearPrivateFiles(this.#folder);
  }

  isValidToken(sessionId: string, token: string): boolean {
    return sameToken(token, this.#tokens.get(sessionId));
  }

  async issue(sessionId: string, program: LocatedProgram): Promise<IssuedCredentials> {
    const { machine, team } = program;
    const privateFiles = machine.privateFiles?.() ?? new LocalPrivateFiles(this.#folder);
    const close = (): Promise<void> => {
      this.#tokens.delete(sessionId);
      return privateFiles.close();
    };
    const credentials: IssuedCredentials = { writePrivateFile: (name, text) => privateFiles.write(name, text), close };
    if (!canReachHub(team)) return credentials;

    const hubUrl = await this.#mcpUrl;
    const token = newToken();
    if (!hubUrl) {
      throw new IrisError(
        'internal_error',
        'The hub cannot listen on loopback.',
        'See `iris logs`, then run `iris stop`.',
      );
    }
    const url = `${await machine.tunnelUrl(hubUrl, team.reverseMcpPort)}/${sessionId}`;
    const headers = { Authorization: `Bearer ${token}` };
    // Naming the server `iris` shadows the user's own `iris mcp` entry, through which the agent would act as the user.
    const json = JSON.stringify({ mcpServers: { iris: { type: 'http', url, headers } } });
    let configFile: Promise<string> | undefined;
    const mcpConfig = (): Promise<string> => {
      configFile ??= writeMcpConfig(sessionId, program, privateFiles, json, token);
      return configFile;
    };
    this.#tokens.set(sessionId, token);
    return { ...credentials, hub: { url, headers, mcpConfig } };
  }
}
