// Builds and starts the local commands, such as ssh or `docker exec`, that open a shell on a remote machine.
import { randomBytes } from 'node:crypto';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { join as shellJoin } from 'shlex';
import { IrisError } from '../../base/errors.ts';
import { fitSocketPath } from '../../base/paths.ts';
import { ensurePrivateDirectory } from '../../base/private-directory.ts';
import { packageRoot } from '../../base/release.ts';
import { hostOf } from '../../config/remote.ts';
import { parseRemote, type Route, type SshRoute } from '../../config/route.ts';
import type { Team } from '../../config/types.ts';
import type { ManualCommand } from '../host.ts';
import type { LocalChild, LocalHost } from '../local.ts';
import { type ConnectionTarget, unreachableError } from './failures.ts';

const DEFAULT_TIMING = { connectTimeout: 15_000, serverAliveInterval: 15_000, serverAliveCountMax: 3 };
/** The length of the temporary suffix that ssh adds to a control socket's path while it binds. */
const SOCKET_SUFFIX_BYTES = 17;

export const toWholeSeconds = (ms: number): number => Math.max(1, Math.ceil(ms / 1000));

/** Matches an ssh argument that forwards a port. */
const FORWARDING_OPTION = /^-[LRD]|^(-o)?(local|remote|dynamic)forward/i;

function formatOptionValue(value: string | number | boolean): string {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  return String(value);
}

/** Returns `-o Key=value` arguments for the settings that are defined. */
function toSshOptions(settings: Record<string, string | number | boolean | undefined>): string[] {
  return Object.entries(settings).flatMap(([key, value]) =>
    value === undefined ? [] : ['-o', `${key}=${formatOptionValue(value)}`],
  );
}

/** Appends a shell command to a prefix. A prefix like `docker exec -i` is changed to request a terminal too. */
function formatInteractiveCommand(prefix: string[], shellCommand: string): string {
  const interactive = prefix.map((arg) => (arg === '-i' && prefix.includes('exec') ? '-it' : arg));
  return shellJoin([...interactive, 'sh', '-c', shellCommand]);
}

function userSshOptions({ options }: SshRoute, { remoteOptions }: Team): string[] {
  const { identity, port, strictHostKeyChecking, compression, forwardAgent, extraSshArgs = [] } = remoteOptions;
  return [
    ...(identity ? ['-i', identity] : []),
    ...(port ? ['-p', String(port)] : []),
    ...toSshOptions({
      StrictHostKeyChecking: strictHostKeyChecking,
      Compression: compression,
      ForwardAgent: forwardAgent,
    }),
    // A key that was not checked must not be remembered as trusted.
    ...toSshOptions({ UserKnownHostsFile: strictHostKeyChecking === false ? '/dev/null' : undefined }),
    ...options,
    ...extraSshArgs,
  ];
}

export class Transport implements ConnectionTarget {
  readonly name: string;
  readonly timing: typeof DEFAULT_TIMING;
  readonly #route: Route;
  readonly #userOptions: string[];
  readonly #passphrase: string | undefined;
  readonly #local: LocalHost;
  readonly #socketFolder: string;

  constructor(team: Team, local: LocalHost, socketFolder: string) {
    const { connectTimeout, serverAliveInterval, serverAliveCountMax, passphrase } = team.remoteOptions;
    this.name = hostOf(team);
    this.timing = {
      connectTimeout: connectTimeout || DEFAULT_TIMING.connectTimeout,
      serverAliveInterval: serverAliveInterval || DEFAULT_TIMING.serverAliveInterval,
      serverAliveCountMax: serverAliveCountMax || DEFAULT_TIMING.serverAliveCountMax,
    };
    // Config validation has already rejected a `remote` that does not parse.
    this.#route = parseRemote(team.remote ?? '') as Route;
    this.#userOptions = 'prefix' in this.#route ? [] : userSshOptions(this.#route, team);
    this.#passphrase = passphrase;
    this.#local = local;
    this.#socketFolder = socketFolder;
  }

  get isSsh(): boolean {
    return !('prefix' in this.#route);
  }

  get manualCommand(): string {
    const route = this.#route;
    return shellJoin('prefix' in route ? route.prefix : [route.program, ...this.#userOptions, route.destination]);
  }

  /** Returns the path for a new connection's control socket, escaped for ssh. Undefined for any other transport. */
  newSocket(): string | undefined {
    if (!this.isSsh) return undefined;
    const name = `ssh-${randomBytes(4).toString('hex')}`;
    const path = fitSocketPath(join(this.#socketFolder, name), () => name, SOCKET_SUFFIX_BYTES);
    ensurePrivateDirectory(dirname(path));
    return path.replaceAll('%', '%%');
  }

  /**
   * Starts a remote `sh` that reads its script from stdin, so that no login shell parses it and no command line shows
   * it.
   */
  startShell(socket?: string, isMaster = false): LocalChild {
    const route = this.#route;
    if ('prefix' in route) return this.#start([...route.prefix, 'sh']);
    const { connectTimeout, serverAliveInterval, serverAliveCountMax } = this.timing;
    const userForwardsPorts = this.#userOptions.some((arg) => FORWARDING_OPTION.test(arg));
    // ssh uses the first value that it gets for an option, so `forced` overrides the user's options and `defaults` does
    // not.
    const forced = toSshOptions({
      ControlMaster: isMaster,
      ControlPersist: false,
      RemoteCommand: 'none',
      LogLevel: 'ERROR',
      BatchMode: !this.#passphrase,
      PasswordAuthentication: false,
      KbdInteractiveAuthentication: false,
      // Forwardings in ~/.ssh/config are meant for the user's own sessions, and would take their ports.
      ClearAllForwardings: !isMaster || !userForwardsPorts,
    });
    const defaults = toSshOptions({
      ConnectTimeout: toWholeSeconds(connectTimeout),
      ServerAliveInterval: toWholeSeconds(serverAliveInterval),
      ServerAliveCountMax: serverAliveCountMax,
    });
    const sessionOptions = ['-S', socket ?? 'none', '-T', '-x'];
    const options = [...forced, ...this.#userOptions, ...defaults, ...sessionOptions];
    const remoteCommand = `exec ${shellJoin([...route.inner, 'sh'])}`;
    return this.#start([route.program, ...options, '--', route.destination, remoteCommand]);
  }

  /** Asks the connection at `socket` to start or cancel a remote port forwarding, which is given as for `ssh -R`. */
  controlForwarding(socket: string, request: 'forward' | 'cancel', forwarding: string): LocalChild {
    const { program } = this.#route as SshRoute;
    return this.#start([program, '-F', '/dev/null', '-S', socket, '-O', request, '-R', forwarding, 'iris']);
  }

  /** Returns how a person can run `command`, a line for the remote shell, interactively in `directory`. */
  terminal(directory: string, command: string): ManualCommand {
    const route = this.#route;
    const remoteLine = `cd ${shellJoin([directory])} && ${command}`;
    if ('prefix' in route) return { line: formatInteractiveCommand(route.prefix, remoteLine) };
    const { program, destination, inner } = route;
    const hasInnerPrefix = inner.length > 0;
    const sshCommand = hasInnerPrefix ? formatInteractiveCommand(inner, remoteLine) : remoteLine;
    return {
      line: shellJoin([program, '-t', ...this.#userOptions, destination, sshCommand]),
      ssh: hasInnerPrefix ? undefined : { host: destination, options: shellJoin(this.#userOptions) },
    };
  }

  #start([program = '', ...args]: string[]): LocalChild {
    if (process.platform === 'win32') {
      throw unreachableError(
        'Iris on Windows cannot run remote teams.',
        'Run Iris in WSL, whose ssh can share a connection.',
      );
    }
    const env = {
      // The ssh that connects to a jump host inherits no options, but it does inherit these variables.
      // Before OpenSSH 8.4, SSH_ASKPASS works only when DISPLAY is set.
      SSH_ASKPASS: join(packageRoot, 'bin/askpass.sh'),
      SSH_ASKPASS_REQUIRE: 'force',
      DISPLAY: process.env.DISPLAY ?? 'none',
      IRIS_SSH_PASSPHRASE: this.#passphrase ?? '',
    };
    try {
      return this.#local.start({ program, args, cwd: homedir(), env: this.isSsh ? env : {} }, { followTree: false });
    } catch (error) {
      if (!(error instanceof IrisError) || error.code !== 'agent_missing') throw error;
      throw unreachableError(
        `${program}, which is needed to reach ${this.name}, is not on this machine.`,
        "Install it, or fix the team's `remote`.",
      );
    }
  }
}
