import { dirname } from 'node:path';
import { join } from 'shlex';
import type { Log } from '../../base/log.ts';
import type { Child, Command, EnvrcLoader, Machine, ManualCommand } from '../host.ts';
import type { PrivateFiles } from '../private-files.ts';
import { startRemote } from './child.ts';
import { RemoteDisk } from './disk.ts';
import type { Link, RemoteInfo } from './link.ts';
import { locateRemote } from './locate.ts';
import { RemotePrivateFiles } from './private-files.ts';
import { openTunnel } from './tunnel.ts';

/** A connected remote machine. An instance is valid for as long as its link lasts. */
export class RemoteMachine implements Machine {
  readonly platform: string;
  readonly env: RemoteInfo['env'];
  readonly disk: RemoteDisk;
  readonly #link: Link;
  readonly #info: RemoteInfo;
  readonly #log: Log;
  /** The remote port of each tunnel to the hub, by the port that was requested. All sessions share the tunnels. */
  readonly #tunnels = new Map<number, Promise<number>>();

  constructor(link: Link, info: RemoteInfo, log: Log) {
    this.platform = info.platform;
    this.env = info.env;
    this.disk = new RemoteDisk(link, info);
    this.#link = link;
    this.#info = info;
    this.#log = log;
  }

  locate(command: Command, loadEnvrc?: EnvrcLoader): Promise<Command> {
    return locateRemote(this.#link, this.#info, command, loadEnvrc);
  }

  start(command: Command): Child {
    return startRemote(this.#link, command);
  }

  privateFiles(): PrivateFiles {
    return new RemotePrivateFiles(this.disk, this.#info.folder);
  }

  async tunnelUrl(hubUrl: string, preferredPort = 0): Promise<string> {
    const url = new URL(hubUrl);
    const tunnel =
      this.#tunnels.get(preferredPort) ?? openTunnel(this.#link, this.#info.socket, url.port, preferredPort);
    this.#tunnels.set(preferredPort, tunnel);
    // The `await` below reports a failure. The failed tunnel is forgotten so that the next call tries again.
    tunnel.catch(() => this.#tunnels.delete(preferredPort));
    const port = await tunnel;
    if (preferredPort && port !== preferredPort) {
      this.#log.warn(
        { host: this.#link.transport.name, wanted: preferredPort, port },
        'reverseMcpPort is taken, so a free one is used',
      );
    }
    url.port = String(port);
    return url.href;
  }

  terminal({ program, args, cwd, env }: Command): ManualCommand & { command: string } {
    const folder = dirname(program);
    // The program may be a script that needs the Node beside it. If so, its folder comes first on the command's PATH.
    const needsFolderOnPath = env.PATH?.startsWith(`${folder}:`) && !this.env.PATH?.split(':').includes(folder);
    const prefix = needsFolderOnPath ? ['env', `PATH=${folder}:${this.env.PATH}`] : [];
    const command = join([...prefix, program, ...args]);
    return { ...this.#link.transport.terminal(cwd, command), command };
  }
}
