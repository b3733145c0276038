import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { deferred, settlesWithin } from '../base/async.ts';
import { type ErrorBody, errorBody, IrisError } from '../base/errors.ts';
import { sendIgnoredErrorsTo, tryOrLog } from '../base/ignored.ts';
import type { Log } from '../base/log.ts';
import type { Paths } from '../base/paths.ts';
import { type Release, release, supersedes } from '../base/release.ts';
import { joinNotices } from '../base/text.ts';
import { Hosts } from '../hosts/hosts.ts';
import { leaveProject } from '../hosts/user-environment/leave-project.ts';
import type { ControlCommand, GoodbyeReason, Hello, HubStatus, Welcome } from '../link/protocol.ts';
import { delegatedForbiddenError } from '../link/request.ts';
import { spawnSuccessor } from '../link/spawn-hub.ts';
import { findHubAttention } from '../operations/attention.ts';
import type { Call, Peer } from '../operations/define.ts';
import { invoke } from '../operations/invoke.ts';
import { callerName } from '../operations/lookup.ts';
import { Dashboard } from '../web/dashboard/dashboard.ts';
import { type HttpServer, serveHttp } from '../web/http.ts';
import { identifyPeer } from './identify.ts';
import type { HubLock } from './lock.ts';
import { type OpenLog, openLog } from './logger.ts';
import { type OpenServices, openServices } from './services.ts';
import { loadSigningKey } from './signing-key.ts';
import { type Admission, type SocketHost, SocketServer } from './socket.ts';

export interface HubOptions {
  port?: number;
  /**
   * The hub was started by hand. It then refuses to start if the config or database has an error, and never idles out.
   */
  foreground: boolean;
}

const TICK_INTERVAL_MS = 500;
/** How long clients are kept waiting while an interrupted undo is finished. It then goes on in the background. */
const MAX_RECOVERY_WAIT_MS = 5000;
/** The idle timeout of a hub whose config cannot be read. */
const FALLBACK_IDLE_TIMEOUT_MS = 60_000;

/** The single background process of an Iris home directory. This class owns its start-up and shutdown. */
export class Hub implements SocketHost {
  readonly log: Log;

  readonly #paths: Paths;
  readonly #lock: HubLock;
  readonly #options: HubOptions;
  readonly #logFile: OpenLog;
  readonly #hosts: Hosts;
  readonly #socket: SocketServer;
  readonly #startedAt = Date.now();
  readonly #stopped = deferred<GoodbyeReason>();
  readonly #mcpUrl = deferred<string | undefined>();
  #services: OpenServices | undefined;
  #http: Promise<HttpServer | undefined> | undefined;
  #dashboard: Dashboard | undefined;
  #tickTimer: NodeJS.Timeout | undefined;
  #environmentWarnings: string[] = [];
  #activeCalls = 0;
  #lastNeededAt = performance.now();
  /** A newer installed copy of Iris, which replaces this hub as soon as it is idle. */
  #successor: Release | undefined;
  #isStopping = false;
  #secret: string | undefined;

  constructor(paths: Paths, lock: HubLock, options: HubOptions) {
    this.#logFile = openLog(paths.logs);
    this.log = this.#logFile.log;
    sendIgnoredErrorsTo((ignored) => this.log.debug(ignored, 'ignored an error'));
    this.#paths = paths;
    this.#lock = lock;
    this.#options = options;
    this.#hosts = new Hosts(paths, paths.home, this.log);
    this.#socket = new SocketServer(this, paths.socket);
  }

  get secret(): string {
    this.#secret ??= loadSigningKey(this.#paths);
    return this.#secret;
  }

  get stopped(): Promise<GoodbyeReason> {
    return this.#stopped.promise;
  }

  async start(): Promise<void> {
    this.#installProcessHandlers();
    // The config and every process that the hub starts read `process.env`, so it is cleaned once, before any of them.
    this.#environmentWarnings = await leaveProject(process.env);
    for (const warning of this.#environmentWarnings) this.log.warn({ warning }, 'environment not cleaned');
    // Orphans of an earlier hub are killed before any job runs, because a conversation must never have two processes.
    const killedAgents = await this.#hosts.local.killOrphans();
    const killedHooks = await this.#hosts.hooks.killOrphans();
    const reaped = killedAgents + killedHooks;
    this.log.info({ version: release.version, node: process.version, reaped }, 'hub started');
    try {
      await settlesWithin(this.services().recovered, MAX_RECOVERY_WAIT_MS);
    } catch (error) {
      if (this.#options.foreground) throw error;
      // The hub stays up to report the error to each caller, and to continue as soon as the error is fixed.
      this.log.error({ error: errorBody(error) }, 'hub cannot take jobs');
    }
    await this.#socket.listen();
    this.#tickTimer = setInterval(() => this.#tick(), TICK_INTERVAL_MS);
  }

  /** Opens the services on first use. Throws while the config or the database has an error. */
  services(): OpenServices {
    if (this.#services) return this.#services;
    const urls = { mcpUrl: this.#mcpUrl.promise, dashboardUrl: () => this.#dashboard?.url };
    this.#services = openServices(this.#paths, this.#hosts, this.#logFile, urls);
    this.#dashboard = new Dashboard(this, this.#services);
    const port = this.#options.port ?? this.#services.config.current.settings.httpPort;
    this.#http = serveHttp(this, this.#paths, port).catch((error: unknown) => {
      this.#reportError(error);
      return undefined;
    });
    void this.#http.then((http) => this.#mcpUrl.resolve(http?.mcpUrl));
    return this.#services;
  }

  async call(call: Call, name: string, args: Record<string, unknown>): Promise<object> {
    this.#activeCalls++;
    try {
      return await invoke(this.services(), call, name, args);
    } catch (error) {
      return { error: this.#reportError(error) };
    } finally {
      this.#activeCalls--;
      this.#lastNeededAt = performance.now();
    }
  }

  onMcpConnect(peer: Peer): void {
    const services = this.#services;
    if (peer.kind !== 'user' || !services) return;
    services.config.refresh();
    services.sessions.prewarm(callerName(services, peer));
  }

  admit(hello: Hello): Admission | undefined {
    const peer = identifyPeer(hello, this.#hosts.local, this.#services?.pool);
    const delegated = peer.kind === 'delegated';
    // An agent that works on Iris itself must not replace the hub with its own build.
    if (!delegated && hello.release && supersedes(hello.release, this.#successor ?? release)) {
      this.#successor = hello.release;
    }
    if (this.#successor && !this.#hasWork) void this.stop('upgrade', `replaced by ${this.#successor.version}`);
    return this.#isStopping ? undefined : { peer, welcome: { ...this.#welcome, delegated } };
  }

  async control(command: ControlCommand, { kind }: Peer): Promise<object> {
    try {
      if (kind === 'delegated') throw delegatedForbiddenError(command);
      if (command === 'reload') this.services().config.reload();
      if (command === 'login' || command === 'logout') return await this.#controlDashboardLogin(command, kind);
    } catch (error) {
      return { error: this.#reportError(error) };
    }
    const status = await this.status();
    if (command === 'stop') void this.stop('stop', 'iris stop');
    return status;
  }

  async status(): Promise<HubStatus> {
    let servicesError: ErrorBody | undefined;
    try {
      this.services().config.refresh();
    } catch (error) {
      servicesError = errorBody(error);
    }
    const mcpUrl = (await this.#http)?.mcpUrl;
    await this.#dashboard?.waitForStartup();
    const { jobs, pool, config, supervisor } = this.#services ?? {};
    const unfinishedJobs = jobs?.unfinished() ?? [];
    const queued = unfinishedJobs.filter((job) => job.status === 'queued').length;
    // `iris stop` asks for the status too, and must work when the database cannot be read.
    const attention = tryOrLog(
      'listing what needs attention',
      () => this.#services && findHubAttention(this.#services),
    );
    return {
      hub: {
        ...this.#welcome,
        mcpUrl,
        dashboardUrl: this.#dashboard?.url,
        startedAt: this.#startedAt,
        running: unfinishedJobs.length - queued,
        queued,
        notice: joinNotices(config?.notice, ...this.#environmentWarnings),
        fault: servicesError,
      },
      processes: pool?.list() ?? [],
      alerts: supervisor?.alerts ?? [],
      ...attention,
    };
  }

  async stop(goodbye: GoodbyeReason, reason: string): Promise<void> {
    if (this.#isStopping) return;
    this.#isStopping = true;
    this.log.info({ reason }, 'hub stopping');
    clearInterval(this.#tickTimer);
    try {
      // Closing the server removes the socket file. If the lock is lost, that file may belong to another hub.
      if (this.#lock.isHeld()) this.#socket.stopListening();
      await this.#services?.shutDown();
      // Let the callers that were waiting for a job get their replies first.
      await yieldToEventLoop();
      (await this.#http)?.close();
      await this.#dashboard?.close();
      this.#services?.store.close();
    } catch (error) {
      this.#reportError(error);
    }
    await this.#logFile.close();
    this.#lock.release();
    try {
      if (goodbye === 'upgrade' && this.#successor) spawnSuccessor(this.#paths, this.#successor, this.#options.port);
      await this.#socket.close(goodbye);
    } finally {
      this.#stopped.resolve(goodbye);
    }
  }

  #installProcessHandlers(): void {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => void this.stop('stop', signal));
    // Node ignores SIGXFSZ, so that a write past `ulimit -f` merely fails. The library for atomic writes undoes that.
    process.on('SIGXFSZ', () => {});
    process.on('unhandledRejection', (error) => this.#reportError(error));
    process.on('uncaughtException', (error) => {
      const { message } = this.#reportError(error);
      void this.stop('stop', message);
    });
  }

  /** Anyone who has the login link can approve commands, so an agent must not get it. */
  async #controlDashboardLogin(command: 'login' | 'logout', kind: Peer['kind']): Promise<{ link?: string }> {
    if (kind !== 'person') {
      const hint = 'Ask the user to run `iris dashboard` in a terminal of their own.';
      throw new IrisError('forbidden', 'Only a person can open the dashboard, and this call came from an agent.', hint);
    }
    this.services().config.refresh();
    if (command === 'login') return { link: await this.#dashboard?.createLoginLink() };
    await this.#dashboard?.logOut();
    return {};
  }

  get #welcome(): Welcome {
    return { pid: process.pid, version: release.version, config: this.#paths.config };
  }

  get #hasWork(): boolean {
    return this.#activeCalls > 0 || (this.#services?.jobs.unfinished().length ?? 0) > 0;
  }

  /**
   * Picks up config changes, stops the hub if it should no longer run, and otherwise restores a removed socket file.
   */
  #tick(): void {
    this.#services?.config.refresh();
    const hasWork = this.#hasWork;
    const clients = this.#socket.clients + (this.#dashboard?.clientCount ?? 0);
    if (hasWork || clients > 0 || this.#services?.hasBackgroundWork()) this.#lastNeededAt = performance.now();
    const idleTimeout = this.#services?.config.current.settings.idleTimeout ?? FALLBACK_IDLE_TIMEOUT_MS;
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

  /**
   * Converts an error for a reply, and logs it if it is an internal or storage error rather than the caller's mistake.
   */
  #reportError(cause: unknown): ErrorBody {
    const error = errorBody(cause);
    if (error.code === 'internal_error' || error.code === 'storage_error') {
      this.log.error({ error, stack: cause instanceof Error ? cause.stack : undefined }, 'unexpected error');
    }
    return error;
  }
}
