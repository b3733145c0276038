import { dirname } from 'node:path';
import { type Log, NO_LOG } from '../base/log.ts';
import type { Paths } from '../base/paths.ts';
import type { Team } from '../config/types.ts';
import type { Host } from './host.ts';
import { LocalHost } from './local.ts';
import { RemoteHost } from './remote/host.ts';
import { Transport } from './remote/transport.ts';

/** Holds the local host, and one remote host for each distinct `remote` and `remoteOptions`. */
export class Hosts {
  readonly local: LocalHost;
  /**
   * Runs hooks. It has its own process marker, so that an `iris` command in a hook is not mistaken for a delegated
   * agent's.
   */
  readonly hooks: LocalHost;
  readonly #socketFolder: string;
  readonly #log: Log;
  readonly #remoteHosts = new Map<string, RemoteHost>();

  /** A CLI command passes its own `owner`, so that a hub that is starting does not kill its processes as orphans. */
  constructor(paths: Paths, owner = paths.home, log = NO_LOG) {
    this.local = new LocalHost(owner);
    // The text is hashed into the process marker, so it must stay the same for a hub to find an older one's orphans.
    this.hooks = new LocalHost(`errands of ${owner}`);
    this.#socketFolder = dirname(paths.socket);
    this.#log = log;
  }

  of(team: Team): Host {
    if (!team.remote) return this.local;
    const key = JSON.stringify([team.remote, team.remoteOptions]);
    const host =
      this.#remoteHosts.get(key) ?? new RemoteHost(new Transport(team, this.local, this.#socketFolder), this.#log);
    this.#remoteHosts.set(key, host);
    return host;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#remoteHosts.values()].map((host) => host.close()));
  }
}
