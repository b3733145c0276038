// The local commands that lead to a shell on another machine.
import { randomBytes } from 'node:crypto';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { join as shellJoin } from 'shlex';
import { IrisError } from '../../base/errors.ts';
import { fittingSocket } from '../../base/paths.ts';
import { privateDirectory } from '../../base/private.ts';
import { packageRoot } from '../../base/release.ts';
import { hostOf } from '../../config/remote.ts';
import type { Route, SshRoute } from '../../config/route.ts';
import { parseRemote } from '../../config/route.ts';
import type { Team } from '../../config/types.ts';
import type { Terminal } from '../host.ts';
import type { LocalChild, LocalHost } from '../local.ts';
import { type Attempt, unreachable } from './failures.ts';

const DEFAULTS = { connectTimeout: 15_000, serverAliveInterval: 15_000, serverAliveCountMax: 3 };
/** What ssh adds to a socket's path while it binds. */
const SUFFIX_BYTES = 17;

export const seconds = (ms: number): number => Math.max(1, Math.ceil(ms / 1000));

const asOptions = (settings: Record<string, string | number | boolean | undefined>): string[] =>
  Object.entries(settings).flatMap(([key, value]) =>
    value === undefined ? [] : ['-o', `${key}=${value === true ? 'yes' : value === false ? 'no' : value}`],
  );

function usersOptions({ options }: SshRoute, { remoteOptions }: Team): string[] {
  const { identity, port, strictHostKeyChecking, compression, forwardAgent, extraSshArgs = [] } = remoteOptions;
  return [
    ...(identity ? ['-i', identity] : []),
    ...(port ? ['-p', String(port)] : []),
    ...asOptions({
      StrictHostKeyChecking: strictHostKeyChecking,
      Compression: compression,
      ForwardAgent: forwardAgent,
    }),
    // A key that was not checked must not be remembered as trusted.
    ...asOptions({ UserKnownHostsFile: strictHostKeyChecking === false ? '/dev/null' : undefined }),
    ...options,
    ...extraSshArgs,
  ];
}

export class Transport implements Attempt {
  readonly name: string;
  readonly times: typeof DEFAULTS;
  readonly #route: Route;
  readonly #options: string[];
  readonly #passphrase: string | undefined;
  readonly #local: LocalHost;
  readonly #sockets: string;

  constructor(team: Team, local: LocalHost, sockets: string) {
    const { connectTimeout, serverAliveInterval, serverAliveCountMax, passphrase } = team.remoteOptions;
    this.name = hostOf(team);
    this.times = {
      connectTimeout: connectTimeout || DEFAULTS.connectTimeout,
      serverAliveInterval: serverAliveInterval || DEFAULTS.serverAliveInterval,
      serverAliveCountMax: serverAliveCountMax || DEFAULTS.serverAliveCountMax,
    };
    // The config's check has refused any other.
    this.#route = parseRemote(team.remote ?? '') as Route;
    this.#options = 'prefix' in this.#route ? [] : usersOptions(this.#route, team);
    this.#passphrase = passphrase;
    this.#local = local;
    this.#sockets = sockets;
  }

  get isSsh(): boolean {
    return !('prefix' in this.#route);
  }

  get byHand(): string {
    const route = this.#route;
    return shellJoin('prefix' in route ? route.prefix : [route.program, ...this.#options, route.destination]);
  }

  /** Where a new connection takes its sessions. Only ssh has such a thing. */
  newSocket(): string | undefined {
    if (!this.isSsh) return undefined;
    const name = `ssh-${randomBytes(4).toString('hex')}`;
    const path = fittingSocket(join(this.#sockets, name), () => name, SUFFIX_BYTES);
    privateDirectory(dirname(path));
    return path.replaceAll('%', '%%');
  }

  /** Starts `sh` there, which reads its script from stdin: no login shell parses it, and no command line shows it. */
  shell(socket?: string, isMaster = false): LocalChild {
    const route = this.#route;
    if ('prefix' in route) return this.#start([...route.prefix, 'sh']);
    const { connectTimeout, serverAliveInterval, serverAliveCountMax } = this.times;
    // Of two values for one option ssh takes the first, so these outrank the user's, and the last ones yield to them.
    const forced = asOptions({
      ControlMaster: isMaster,
      ControlPersist: false,
      RemoteCommand: 'none',
      LogLevel: 'ERROR',
      BatchMode: !this.#passphrase,
      PasswordAuthentication: false,
      KbdInteractiveAuthentication: false,
      // Those of ~/.ssh/config are meant for a person's own sessions, whose ports they would take.
      ClearAllForwardings:
        !isMaster || !this.#options.some((word) => /^-[LRD]|^(-o)?(local|remote|dynamic)forward/i.test(word)),
    });
    const usual = asOptions({
      ConnectTimeout: seconds(connectTimeout),
      ServerAliveInterval: seconds(serverAliveInterval),
      ServerAliveCountMax: serverAliveCountMax,
    });
    const last = [
      '-S',
      socket ?? 'none',
      '-T',
      '-x',
      '--',
      route.destination,
      `exec ${shellJoin([...route.inner, 'sh'])}`,
    ];
    return this.#start([route.program, ...forced, ...this.#options, ...usual, ...last]);
  }

  /** Tells a connection to `forward` a port, or to `cancel` that. */
  control(socket: string, request: string, forward: string): LocalChild {
    const { program } = this.#route as SshRoute;
    return this.#start([program, '-F', '/dev/null', '-S', socket, '-O', request, '-R', forward, 'iris']);
  }

  /** For a person. `command` is for the far shell. */
  terminal(directory: string, command: string): Terminal {
    const route = this.#route;
    const there = `cd ${shellJoin([directory])} && ${command}`;
    const withTty = (words: string[]): string[] => [
      ...words.map((word) => (word === '-i' && words.includes('exec') ? '-it' : word)),
      ...['sh', '-c', there],
    ];
    if ('prefix' in route) return { line: shellJoin(withTty(route.prefix)) };
    const { program, destination, inner } = route;
    const line = shellJoin([
      program,
      '-t',
      ...this.#options,
      destination,
      inner.length > 0 ? shellJoin(withTty(inner)) : there,
    ]);
    return { line, ssh: inner.length > 0 ? undefined : { host: destination, options: shellJoin(this.#options) } };
  }

  #start([program = '', ...args]: string[]): LocalChild {
    if (process.platform === 'win32') {
      throw unreachable(
        'Iris on Windows cannot run remote teams.',
        'Run Iris in WSL, whose ssh can share a connection.',
      );
    }
    const env = {
      // The ssh of a jump host gets no options from this one, but it does get these. Before 8.4 it wants a DISPLAY.
      SSH_ASKPASS: join(packageRoot, 'bin/askpass.sh'),
      SSH_ASKPASS_REQUIRE: 'force',
      DISPLAY: process.env.DISPLAY ?? 'none',
      IRIS_SSH_PASSPHRASE: this.#passphrase ?? '',
    };
    try {
      return this.#local.start({ program, args, cwd: homedir(), env: this.isSsh ? env : {} });
    } catch (error) {
      if (!(error instanceof IrisError) || error.code !== 'agent_missing') throw error;
      throw unreachable(
        `${program}, which leads to ${this.name}, is not on this machine.`,
        "Install it, or mend the team's `remote`.",
      );
    }
  }
}
