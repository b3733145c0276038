import { join } from 'node:path';
import { getRequestListener } from '@hono/node-server';
import { distinctUntilChanged, type Subscription } from 'rxjs';
import { errorBody, IrisError } from '../../base/errors.ts';
import { privateDirectory } from '../../base/private.ts';
import type { Config } from '../../config/types.ts';
import type { Services } from '../../operations/define.ts';
import type { Gateway } from '../../operations/gateway.ts';
import { streamOf, topicsOf } from './changes.ts';
import { closeAll, type Listening, listen } from './listen.ts';
import { Logins } from './logins.ts';
import { checkBuilt } from './pages.ts';
import { createRoutes } from './routes.ts';

/** So that the reply to a change of these settings, made in the page itself, still goes out. */
const LINGER_MS = 500;

const OFF = new IrisError(
  'forbidden',
  'The dashboard is switched off.',
  'Run `iris config set dashboard.enabled true`.',
);

/** Serves the dashboard as the config has it, and anew when that changes. */
export class Dashboard {
  /** Absent while it is not served. */
  url: string | undefined;
  /** The pages that are open. */
  clients = 0;
  readonly #gateway: Gateway;
  readonly #services: Services;
  readonly #folder: string;
  readonly #logins: Logins;
  readonly #following: Subscription;
  #state: Promise<Listening | IrisError> = Promise.resolve(OFF);

  constructor(gateway: Gateway, services: Services) {
    this.#gateway = gateway;
    this.#services = services;
    this.#folder = join(services.paths.home, 'dashboard');
    this.#logins = new Logins(this.#folder);
    this.#following = services.config.changes
      .pipe(distinctUntilChanged((a, b) => JSON.stringify(a.dashboard) === JSON.stringify(b.dashboard)))
      .subscribe((config) => this.#reopen(config));
  }

  async settled(): Promise<void> {
    await this.#state;
  }

  /** An address that logs one browser in. Throws why there is none. */
  async link(): Promise<string> {
    // What kept it from starting, such as a missing certificate, may have been mended.
    if ((await this.#state) instanceof IrisError) this.#reopen(this.#services.config.current);
    const state = await this.#state;
    if (state instanceof IrisError) throw state;
    checkBuilt();
    return `${state.url}/#code=${this.#logins.newCode()}`;
  }

  async logOut(): Promise<void> {
    this.#logins.endAll();
    for (const server of await this.#servers()) server.closeAllConnections();
  }

  async close(): Promise<void> {
    this.#following.unsubscribe();
    closeAll(await this.#servers());
  }

  async #servers(): Promise<Listening['servers']> {
    const state = await this.#state;
    return state instanceof IrisError ? [] : state.servers;
  }

  #reopen(config: Config): void {
    this.#state = this.#servers().then(async (old) => {
      for (const server of old) setTimeout(() => server.closeAllConnections(), LINGER_MS).unref();
      for (const server of old) server.close();
      this.url = undefined;
      try {
        return config.dashboard.enabled ? await this.#open(config) : OFF;
      } catch (cause) {
        const error = errorBody(cause);
        this.#gateway.log.warn({ error }, 'dashboard not served');
        return IrisError.from(error);
      }
    });
  }

  async #open(config: Config): Promise<Listening> {
    privateDirectory(this.#folder);
    const changes = (): ReadableStream<Uint8Array> => {
      this.clients++;
      return streamOf(topicsOf(this.#services), () => this.clients--);
    };
    const listening = await listen(config, this.#folder, (site) =>
      getRequestListener(createRoutes(this.#gateway, { ...site, logins: this.#logins, changes }).fetch, {
        overrideGlobalObjects: false,
      }),
    );
    this.url = listening.url;
    return listening;
  }
}
