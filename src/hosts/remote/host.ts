import { errorBody, IrisError } from '../../base/errors.ts';
import type { Log } from '../../base/log.ts';
import type { Host, Machine } from '../host.ts';
import { LoginRefusedError } from './failures.ts';
import { Link } from './link.ts';
import { RemoteMachine } from './machine.ts';
import type { Transport } from './transport.ts';

/** Keeps a queue of jobs from causing a burst of failed logins, for which servers ban an address. */
const LOGIN_RETRY_DELAY_MS = 3000;

/** A remote machine. Connects on first use, and reconnects on the next use after the link is closed or lost. */
export class RemoteHost implements Host {
  readonly name: string;
  readonly #transport: Transport;
  readonly #log: Log;
  #current: { link: Link; machine: Promise<Machine> } | undefined;
  #lastFailure: { error: unknown; at: number } | undefined;
  /** The marker prefixes of earlier links, whose processes may still be running. The next link kills them. */
  #staleMarkerPrefixes: string[] = [];
  #isClosed = false;

  constructor(transport: Transport, log: Log) {
    this.name = transport.name;
    this.#transport = transport;
    this.#log = log;
  }

  check(): void {
    if (this.#lastFailure) throw this.#lastFailure.error;
  }

  async connect(): Promise<Machine> {
    if (this.#isClosed) throw new IrisError('interrupted', 'The hub is stopping.', 'Try again.');
    const { error, at = 0 } = this.#lastFailure ?? {};
    if (error instanceof LoginRefusedError && performance.now() - at < LOGIN_RETRY_DELAY_MS) throw error;
    if (!this.#current || this.#current.link.error) this.#current = this.#connect();
    return this.#current.machine;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#current?.link.close();
  }

  #connect(): { link: Link; machine: Promise<Machine> } {
    const host = this.name;
    const link = new Link(this.#transport, this.#staleMarkerPrefixes);
    link.lost.then((error) => {
      this.#lastFailure = { error, at: performance.now() };
      this.#log.warn({ host, error: errorBody(error) }, 'host unreachable');
    });
    const machine = link.ready.then((info) => {
      this.#lastFailure = undefined;
      this.#staleMarkerPrefixes = [link.markerPrefix];
      this.#log.info({ host }, 'host connected');
      return new RemoteMachine(link, info, this.#log);
    });
    return { link, machine };
  }
}
