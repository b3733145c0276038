import { join } from 'node:path';
import { getRequestListener } from '@hono/node-server';
import { distinctUntilChanged, type Subscription } from 'rxjs';
import { errorBody, IrisError } from '../../base/errors.ts';
import { ensurePrivateDirectory } from '../../base/private-directory.ts';
import type { Config } from '../../config/types.ts';
import type { Services } from '../../operations/define.ts';
import type { Gateway } from '../../operations/gateway.ts';
import { createChangeStream, observeTopics } from './changes.ts';
import { closeAll, type Listening, listen } from './listen.ts';
import { Logins } from './logins.ts';
import { assertBuilt } from './pages.ts';
import { createRoutes } from './routes.ts';

/**
 * Connections outlive a restart by this long, so that a page which changed the dashboard's settings still gets its
 * reply.
 */
const CLOSE_DELAY_MS = 500;

const DISABLED_ERROR = new IrisError(
  'forbidden',
  'The dashboard is switched off.',
  'Run `iris config set dashboard.enabled true`.',
);

/** Serves the dashboard according to the config, and restarts it when the dashboard's settings change. */
export class Dashboard {
  /** Undefined while the dashboard is not being served. */
  url: string | undefined;
  /** The number of open change streams, which is one for each browser that shows the dashboard. */
  clientCount = 0;
  readonly #gateway: Gateway;
  readonly #services: Services;
  readonly #folder: string;
  readonly #logins: Logins;
  readonly #configSubscription: Subscription;
  /** The running servers, or the error that explains why there are none. */
  #state: Promise<Listening | IrisError> = Promise.resolve(DISABLED_ERROR);

  constructor(gateway: Gateway, services: Services) {
    this.#gateway = gateway;
    this.#services = services;
    this.#folder = join(services.paths.home, 'dashboard');
    this.#logins = new Logins(this.#folder);
    this.#configSubscription = services.config.changes
      .pipe(distinctUntilChanged((a, b) => JSON.stringify(a.dashboard) === JSON.stringify(b.dashboard)))
      .subscribe((config) => this.#restart(config));
  }

  /** Resolves when the current attempt to start has finished, whether or not it succeeded. */
  async waitForStartup(): Promise<void> {
    await this.#state;
  }

  /** Returns a single-use URL that logs a browser in. Throws the reason if the dashboard is not being served. */
  async createLoginLink(): Promise<string> {
    // Retry a failed start, because its cause, such as a missing certificate, may have been fixed.
    if ((await this.#state) instanceof IrisError) this.#restart(this.#services.config.current);
    const state = await this.#state;
    if (state instanceof IrisError) throw state;
    assertBuilt();
    return `${state.url}/#code=${this.#logins.createCode()}`;
  }

  async logOut(): Promise<void> {
    this.#logins.revokeAll();
    for (const server of await this.#servers()) server.closeAllConnections();
  }

  async close(): Promise<void> {
    this.#configSubscription.unsubscribe();
    closeAll(await this.#servers());
  }

  async #servers(): Promise<Listening['servers']> {
    const state = await this.#state;
    return state instanceof IrisError ? [] : state.servers;
  }

  #restart(config: Config): void {
    this.#state = this.#servers().then(async (oldServers) => {
      for (const server of oldServers) setTimeout(() => server.closeAllConnections(), CLOSE_DELAY_MS).unref();
      for (const server of oldServers) server.close();
      this.url = undefined;
      try {
        return config.dashboard.enabled ? await this.#open(config) : DISABLED_ERROR;
      } catch (cause) {
        const error = errorBody(cause);
        this.#gateway.log.warn({ error }, 'dashboard not served');
        return IrisError.from(error);
      }
    });
  }

  async #open(config: Config): Promise<Listening> {
    ensurePrivateDirectory(this.#folder);
    const openChangeStream = (): ReadableStream<Uint8Array> => {
      this.clientCount++;
      return createChangeStream(observeTopics(this.#services), () => this.clientCount--);
    };
    const listening = await listen(config, this.#folder, (origin) => {
      const routes = createRoutes(this.#gateway, { ...origin, logins: this.#logins, openChangeStream });
      return getRequestListener(routes.fetch, { overrideGlobalObjects: false });
    });
    this.url = listening.url;
    return listening;
  }
}
