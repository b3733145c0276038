import { errorBody, IrisError } from '../../base/errors.ts';
import type { Log } from '../../base/log.ts';
import type { Host, Machine } from '../host.ts';
import { LoginRefused } from './failures.ts';
import { Link } from './link.ts';
import { RemoteMachine } from './machine.ts';
import type { Transport } from './transport.ts';

/** A queue of jobs must not become a run of failed logins, for which servers ban an address. */
const REFUSAL_MS = 3000;

/** Another machine. It is connected to when it is needed, and again when that connection has gone. */
export class RemoteHost implements Host {
  readonly name: string;
  readonly #transport: Transport;
  readonly #log: Log;
  #current: { link: Link; machine: Promise<Machine> } | undefined;
  #failure: { error: unknown; at: number } | undefined;
  /** The marks of lost links, whose processes the far side may not have ended yet. */
  #orphans: string[] = [];
  #closed = false;

  constructor(transport: Transport, log: Log) {
    this.name = transport.name;
    this.#transport = transport;
    this.#log = log;
  }

  check(): void {
    if (this.#failure) throw this.#failure.error;
  }

  async connect(): Promise<Machine> {
    if (this.#closed) throw new IrisError('interrupted', 'The hub is stopping.', 'Try again.');
    const { error, at = 0 } = this.#failure ?? {};
    if (error instanceof LoginRefused && performance.now() - at < REFUSAL_MS) throw error;
    if (!this.#current || this.#current.link.fault) this.#current = this.#connect();
    return this.#current.machine;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#current?.link.close();
  }

  #connect(): { link: Link; machine: Promise<Machine> } {
    const host = this.name;
    const link = new Link(this.#transport, this.#orphans);
    link.lost.then((error) => {
      this.#failure = { error, at: performance.now() };
      this.#log.warn({ host, error: errorBody(error) }, 'host unreachable');
    });
    const machine = link.ready.then((facts) => {
      [this.#failure, this.#orphans] = [undefined, [link.mark]];
      this.#log.info({ host }, 'host connected');
      return new RemoteMachine(link, facts, this.#log);
    });
    return { link, machine };
  }
}
