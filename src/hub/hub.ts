import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { deferred, ignore } from '../base/async.ts';
import { type ErrorBody, errorBody, IrisError } from '../base/errors.ts';
import { sendIgnoredErrorsTo } from '../base/ignored.ts';
import type { Log } from '../base/log.ts';
import type { Paths } from '../base/paths.ts';
import { type Release, release, supersedes } from '../base/release.ts';
import { Hosts } from '../hosts/hosts.ts';
import type { Control, Farewell, Hello, HubStatus, Welcome } from '../link/protocol.ts';
import { notForDelegated } from '../link/request.ts';
import { spawnSuccessor } from '../link/spawn-hub.ts';
import type { Call, Peer } from '../operations/define.ts';
import { invoke } from '../operations/invoke.ts';
import { callerName } from '../operations/lookup.ts';
import { Dashboard } from '../web/dashboard/dashboard.ts';
import { type HttpEdge, serveHttp } from '../web/http.ts';
import { identify } from './identify.ts';
import type { HubLock } from './lock.ts';
import { type OpenLog, openLog } from './logger.ts';
import { type OpenServices, openServices } from './services.ts';
import { type Admission, SocketEdge, type SocketHost } from './socket.ts';

export interface HubOptions {
  port?: number;
  /** It was started by hand: it refuses to start with a fault, and never exits for being idle. */
  foreground: boolean;
}

const TICK_MS = 500;
/** For a hub whose config cannot be read. */
const FALLBACK_IDLE_MS = 60_000;

/** The one background process of a home. It owns start-up and shutdown. */
export class Hub implements SocketHost {
  readonly log: Log;
  readonly secret = randomBytes(32);
  readonly #paths: Paths;
  readonly #lock: HubLock;
  readonly #options: HubOptions;
  readonly #logFile: OpenLog;
  readonly #hosts: Hosts;
  readonly #socket: SocketEdge;
  readonly #startedAt = Date.now();
  readonly #stopped = deferred<Farewell>();
  readonly #mcpUrl = deferred<string | undefined>();
  #services: OpenServices | undefined;
  #http: Promise<HttpEdge | undefined> | undefined;
  #dashboard: Dashboard | undefined;
  #ticker: NodeJS.Timeout | undefined;
  #calls = 0;
  #lastNeededAt = performance.now();
  #successor: Release | undefined;
  #stopping = false;

  constructor(paths: Paths, lock: HubLock, options: HubOptions) {
    this.#logFile = openLog(paths.logs);
    this.log = this.#logFile.log;
    sendIgnoredErrorsTo((ignored) => this.log.debug(ignored, 'error ignored'));
    this.#paths = paths;
    this.#lock = lock;
    this.#options = options;
    this.#hosts = new Hosts(paths, paths.home, this.log);
    this.#socket = new SocketEdge(this, paths.socket);
  }

  get stopped(): Promise<Farewell> {
    return this.#stopped.promise;
  }

  async start(): Promise<void> {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => void this.stop('stop', signal));
    // Node ignores this, so that a write past `ulimit -f` merely fails. The library behind atomic writes undoes that.
    process.on('SIGXFSZ', ignore);
    process.on('unhandledRejection', (error) => this.#fault(error));
    process.on('uncaughtException', (error) => void this.stop('stop', this.#fault(error).message));
    // Before any job runs: a conversation must never have two processes.
    const reaped = (await this.#hosts.local.reap()) + (await this.#hosts.hooks.reap());
    this.log.info({ version: release.version, node: process.version, reaped }, 'hub started');
    try {
      this.services();
    } catch (error) {
      if (this.#options.foreground) throw error;
      // It stays up to tell each caller of the fault, and to go on as soon as that is mended.
      this.log.error({ error: errorBody(error) }, 'hub cannot take jobs');
    }
    await this.#socket.listen();
    this.#ticker = setInterval(() => this.#tick(), TICK_MS);
  }

  services(): OpenServices {
    if (this.#services) return this.#services;
    const edges = { mcpUrl: this.#mcpUrl.promise, dashboardUrl: () => this.#dashboard?.url };
    this.#services = openServices(this.#paths, this.#hosts, this.#logFile, edges);
    this.#dashboard = new Dashboard(this, this.#services);
    const port = this.#options.port ?? this.#services.config.current.settings.httpPort;
    this.#http = serveHttp(this, this.#paths, port).catch((error: unknown) => void this.#fault(error));
    void this.#http.then((http) => this.#mcpUrl.resolve(http?.mcpUrl));
    return this.#services;
  }

  async call(call: Call, name: string, args: Record<string, unknown>): Promise<object> {
    this.#calls++;
    try {
      return await invoke(this.services(), call, name, args);
    } catch (error) {
      return { error: this.#fault(error) };
    } finally {
      this.#calls--;
      this.#lastNeededAt = performance.now();
    }
  }

  greet(peer: Peer): void {
    const services = peer.kind === 'user' ? this.#services : undefined;
    services?.config.refresh();
    services?.sessions.prewarm(callerName(services, peer));
  }

  admit(hello: Hello): Admission | undefined {
    const peer = identify(hello, this.#hosts.local, this.#services?.pool);
    const delegated = peer.kind === 'delegated';
    // An agent that works on Iris itself must not put its own build in the hub's place.
    if (!delegated && hello.release && supersedes(hello.release, this.#successor ?? release)) {
      this.#successor = hello.release;
    }
    if (this.#successor && !this.#hasWork) void this.stop('upgrade', `replaced by ${this.#successor.version}`);
    return this.#stopping ? undefined : { peer, welcome: { ...this.#welcome, delegated } };
  }

  async control(command: Control, { kind }: Peer): Promise<object> {
    try {
      if (kind === 'delegated') throw notForDelegated(command);
      if (command === 'reload') this.services().config.reload();
      if (command === 'login' || command === 'logout') return await this.#unlock(command, kind);
    } catch (error) {
      return { error: this.#fault(error) };
    }
    const status = await this.status();
    if (command === 'stop') void this.stop('stop', 'iris stop');
    return status;
  }

  async status(): Promise<HubStatus> {
    let fault: ErrorBody | undefined;
    try {
      this.services().config.refresh();
    } catch (error) {
      fault = errorBody(error);
    }
    const mcpUrl = (await this.#http)?.mcpUrl;
    await this.#dashboard?.settled();
    const { jobs, pool, config, supervisor } = this.#services ?? {};
    const work = jobs?.unfinished() ?? [];
    const queued = work.filter((job) => job.status === 'queued').length;
    const state = { startedAt: this.#startedAt, running: work.length - queued, queued, notice: config?.notice, fault };
    return {
      hub: { ...this.#welcome, mcpUrl, dashboardUrl: this.#dashboard?.url, ...state },
      processes: pool?.list() ?? [],
      alerts: supervisor?.health.alerts ?? [],
    };
  }

  async stop(farewell: Farewell, reason: string): Promise<void> {
    if (this.#stopping) return;
    this.#stopping = true;
    this.log.info({ reason }, 'hub stopping');
    clearInterval(this.#ticker);
    try {
      // Closing the server removes the socket's file, which without the lock may be another hub's.
      if (this.#lock.isHeld()) this.#socket.stopListening();
      await this.#services?.halt();
      // Those who were waiting on a job get their replies first.
      await nextTurn();
      (await this.#http)?.close();
      await this.#dashboard?.close();
      this.#services?.store.close();
    } catch (error) {
      this.#fault(error);
    }
    await this.#logFile.close();
    this.#lock.release();
    try {
      if (farewell === 'upgrade' && this.#successor) spawnSuccessor(this.#paths, this.#successor, this.#options.port);
      await this.#socket.close(farewell);
    } finally {
      this.#stopped.resolve(farewell);
    }
  }

  /** Whoever has the link can approve commands, so an agent gets none. */
  async #unlock(command: 'login' | 'logout', kind: Peer['kind']): Promise<{ link?: string }> {
    if (kind !== 'person') {
      const hint = 'Ask the user to run `iris dashboard` in a terminal of their own.';
      throw new IrisError('forbidden', 'Only a person can open the dashboard, and this call came from an agent.', hint);
    }
    this.services().config.refresh();
    if (command === 'login') return { link: await this.#dashboard?.link() };
    await this.#dashboard?.logOut();
    return {};
  }

  get #welcome(): Welcome {
    return { pid: process.pid, version: release.version, config: this.#paths.config };
  }

  get #hasWork(): boolean {
    return this.#calls > 0 || (this.#services?.jobs.unfinished().length ?? 0) > 0;
  }

  #tick(): void {
    this.#services?.config.refresh();
    const hasWork = this.#hasWork;
    const clients = this.#socket.clients + (this.#dashboard?.clients ?? 0);
    if (hasWork || clients > 0 || this.#services?.isSettled() === false) this.#lastNeededAt = performance.now();
    const idleTimeout = this.#services?.config.current.settings.idleTimeout ?? FALLBACK_IDLE_MS;
    if (!this.#lock.isHeld()) {
      void this.stop('stop', 'its home was removed');
    } else if (this.#successor && !hasWork) {
      void this.stop('upgrade', `replaced by ${this.#successor.version}`);
    } else if (!this.#options.foreground && performance.now() - this.#lastNeededAt > idleTimeout) {
      void this.stop('stop', 'idleTimeout');
    } else {
      void this.#socket.listen();
    }
  }

  /** Logs what is not the caller's own mistake. */
  #fault(cause: unknown): ErrorBody {
    const error = errorBody(cause);
    if (error.code === 'internal_error' || error.code === 'storage_error') {
      this.log.error({ error, stack: cause instanceof Error ? cause.stack : undefined }, 'fault');
    }
    return error;
  }
}
