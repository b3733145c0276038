import { dirname } from 'node:path';
import { type Log, NO_LOG } from '../base/log.ts';
import type { Paths } from '../base/paths.ts';
import type { Team } from '../config/types.ts';
import type { Host } from './host.ts';
import { LocalHost } from './local.ts';
import { RemoteHost } from './remote/host.ts';
import { Transport } from './remote/transport.ts';

/** This machine, and one host for each way of reaching another. */
export class Hosts {
  readonly local: LocalHost;
  /** For hooks, which are the user's own programs: an `iris` command in one is not taken for a delegated agent's. */
  readonly hooks: LocalHost;
  readonly #sockets: string;
  readonly #log: Log;
  readonly #remote = new Map<string, RemoteHost>();

  /** A command that is not the hub names another `owner`, so that a hub which starts does not reap what it runs. */
  constructor(paths: Paths, owner = paths.home, log = NO_LOG) {
    this.local = new LocalHost(owner);
    this.hooks = new LocalHost(`errands of ${owner}`);
    this.#sockets = dirname(paths.socket);
    this.#log = log;
  }

  of(team: Team): Host {
    if (!team.remote) return this.local;
    const key = JSON.stringify([team.remote, team.remoteOptions]);
    const host = this.#remote.get(key) ?? new RemoteHost(new Transport(team, this.local, this.#sockets), this.#log);
    this.#remote.set(key, host);
    return host;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#remote.values()].map((host) => host.close()));
  }
}
