// How an agent that the hub started gets back to it: an address and a token of its own, which only it is given.
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import type { Pass } from '../agents/agent.ts';
import { ignore } from '../base/async.ts';
import { IrisError, messageOf } from '../base/errors.ts';
import { parseRecord } from '../base/json.ts';
import { contains, type Paths } from '../base/paths.ts';
import { privateDirectory } from '../base/private.ts';
import { newToken, sameToken } from '../base/token.ts';
import type { Team } from '../config/teams.ts';
import { inheritedEnvironment } from '../hosts/environment.ts';
import type { Plan } from './setup.ts';

export interface OpenPass extends Pass {
  /** Ends the token, and removes the files. */
  close(): void;
}

/** What has to be undone for one pass. It is kept on disk, for the next hub to undo after a crash. */
interface Receipt {
  token: string;
  file: string;
  /** The topmost folder that was made for the file. */
  made?: string;
}

function undo({ token, file, made }: Receipt): void {
  try {
    // A script may print any path, so only a file that holds the token is removed.
    if (readFileSync(file, 'utf8').includes(token)) rmSync(file);
    for (let folder = dirname(file); made && contains(made, folder); folder = dirname(folder)) rmdirSync(folder);
  } catch {
    // The file is gone already, or its folder holds something else.
  }
}

async function runScript(script: string, sessionId: string, team: Team, json: string): Promise<string> {
  const args = [sessionId, team.path, team.sessionMcpPath];
  const [program, ...rest] = script.endsWith('.ps1')
    ? ['powershell', '-NoProfile', '-File', script, ...args]
    : [script, ...args];
  const options = {
    cwd: team.path,
    env: inheritedEnvironment(),
    timeout: team.spawnTimeout,
    killSignal: 'SIGKILL',
    windowsHide: true,
  } as const;
  const running = promisify(execFile)(program, rest, options);
  running.child.stdin?.on('error', ignore).end(json);
  const printed = (await running).stdout.trim().split('\n').at(-1);
  if (!printed) throw new Error('it printed no path');
  const file = resolve(team.path, printed);
  if (!readFileSync(file, 'utf8').includes(sessionId)) throw new Error(`${file} does not hold the config`);
  chmodSync(file, 0o600);
  return file;
}

export class Access {
  readonly #folder: string;
  readonly #mcpUrl: Promise<string | undefined>;
  /** By session. */
  readonly #tokens = new Map<string, string>();

  /** Only for the holder of the hub's lock: it removes what the last hub left. */
  constructor(paths: Paths, mcpUrl: Promise<string | undefined>) {
    this.#folder = join(paths.run, 'mcp');
    this.#mcpUrl = mcpUrl;
    privateDirectory(this.#folder);
    for (const name of readdirSync(this.#folder).filter((entry) => entry.endsWith('.receipt'))) {
      const receipt = parseRecord(readFileSync(join(this.#folder, name), 'utf8'));
      if (receipt) undo(receipt as unknown as Receipt);
    }
    rmSync(this.#folder, { recursive: true });
  }

  admits(sessionId: string, token: string): boolean {
    return sameToken(token, this.#tokens.get(sessionId));
  }

  async open({ session, team }: Plan): Promise<OpenPass> {
    const [hubUrl, token] = [await this.#mcpUrl, newToken()];
    if (!hubUrl)
      throw new IrisError(
        'internal_error',
        'The hub cannot listen on loopback.',
        'See `iris logs`, then run `iris stop`.',
      );
    const [url, headers] = [`${hubUrl}/${session.id}`, { Authorization: `Bearer ${token}` }];
    const own = join(this.#folder, randomUUID());
    let receipt: Receipt | undefined;
    const mcpConfig = async (): Promise<string> => {
      if (receipt) return receipt.file;
      // Under this name it hides the user's own `iris mcp`, through which the agent would otherwise be the user.
      const json = JSON.stringify({ mcpServers: { iris: { type: 'http', url, headers } } });
      privateDirectory(this.#folder);
      receipt = { token, ...(await this.#write(session.id, team, json)) };
      writeFileSync(`${own}.receipt`, JSON.stringify(receipt), { mode: 0o600 });
      return receipt.file;
    };
    const keep = (name: string, text: string): string => {
      privateDirectory(this.#folder);
      mkdirSync(dirname(join(own, name)), { recursive: true, mode: 0o700 });
      writeFileSync(join(own, name), text, { mode: 0o600 });
      return join(own, name);
    };
    const close = (): void => {
      this.#tokens.delete(session.id);
      if (receipt) undo(receipt);
      for (const path of [own, `${own}.receipt`]) rmSync(path, { force: true, recursive: true });
    };
    this.#tokens.set(session.id, token);
    return { url, headers, mcpConfig, keep, close };
  }

  async #write(sessionId: string, team: Team, json: string): Promise<Omit<Receipt, 'token'>> {
    const { mcpConfigScript: script, sessionMcpEnabled } = team;
    try {
      if (script) return { file: await runScript(script, sessionId, team, json) };
      const folder = sessionMcpEnabled ? resolve(team.path, team.sessionMcpPath) : this.#folder;
      const made = mkdirSync(folder, { recursive: true, mode: 0o700 });
      const file = join(folder, `iris-mcp-${sessionId}.json`);
      // Never through a link that is there already.
      rmSync(file, { force: true });
      writeFileSync(file, json, { mode: 0o600, flag: 'wx' });
      return { file, made };
    } catch (error) {
      const hint = script
        ? 'mcpConfigScript must be executable, write its stdin to a file, and print that path.'
        : 'Check that sessionMcpPath can be written to, and that the disk has room.';
      throw new IrisError(
        'agent_error',
        `${team.name}'s MCP config could not be written: ${messageOf(error).trim().slice(-1000)}`,
        hint,
      );
    }
  }
}
