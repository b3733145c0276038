import { dirname } from 'node:path';
import { join } from 'shlex';
import type { Log } from '../../base/log.ts';
import type { Child, Command, Machine, Terminal } from '../host.ts';
import type { PrivateFiles } from '../private-files.ts';
import { startRemote } from './child.ts';
import { RemoteDisk } from './disk.ts';
import type { Facts, Link } from './link.ts';
import { locateRemote } from './locate.ts';
import { RemotePrivateFiles } from './private-files.ts';
import { openTunnel } from './tunnel.ts';

/** Another machine, for as long as one link to it lasts. */
export class RemoteMachine implements Machine {
  readonly platform: string;
  readonly env: Facts['env'];
  readonly disk: RemoteDisk;
  readonly #link: Link;
  readonly #facts: Facts;
  readonly #log: Log;
  /** By the port that was asked for. All sessions share them. */
  readonly #tunnels = new Map<number, Promise<number>>();

  constructor(link: Link, facts: Facts, log: Log) {
    ({ platform: this.platform, env: this.env } = facts);
    this.disk = new RemoteDisk(link, facts);
    this.#link = link;
    this.#facts = facts;
    this.#log = log;
  }

  locate(command: Command): Promise<Command> {
    return locateRemote(this.#link, this.#facts, command);
  }

  start(command: Command): Child {
    return startRemote(this.#link, command);
  }

  privateFiles(): PrivateFiles {
    return new RemotePrivateFiles(this.disk, this.#facts.folder);
  }

  async route(hubUrl: string, wanted = 0): Promise<string> {
    const url = new URL(hubUrl);
    const tunnel = this.#tunnels.get(wanted) ?? openTunnel(this.#link, this.#facts.socket, url.port, wanted);
    this.#tunnels.set(wanted, tunnel);
    tunnel.catch(() => this.#tunnels.delete(wanted));
    const port = await tunnel;
    if (wanted && port !== wanted) {
      this.#log.warn(
        { host: this.#link.transport.name, wanted, port },
        'reverseMcpPort is taken, so a free one is used',
      );
    }
    return Object.assign(url, { port: String(port) }).href;
  }

  terminal({ program, args, cwd, env }: Command): Terminal & { command: string } {
    const folder = dirname(program);
    // It may be a script whose Node lies beside it.
    const isOnPath = !env.PATH?.startsWith(`${folder}:`) || this.env.PATH?.split(':').includes(folder);
    const command = join([...(isOnPath ? [] : ['env', `PATH=${folder}:${this.env.PATH}`]), program, ...args]);
    return { ...this.#link.transport.terminal(cwd, command), command };
  }
}
