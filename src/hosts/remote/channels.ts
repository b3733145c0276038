// Opens shells on one remote host. Over SSH each shell is a session of a shared connection, and sshd limits the
// sessions per connection, so further connections are opened as they are needed.
import { deferred, settlesWithin } from '../../base/async.ts';
import { formatDuration } from '../../base/duration.ts';
import type { IrisError } from '../../base/errors.ts';
import { ignoreError } from '../../base/ignored.ts';
import type { LocalChild } from '../local.ts';
import { DelimitedReader, newDelimiter } from './delimited-reader.ts';
import { explainConnectFailure, unreachableError } from './failures.ts';
import { asOneCommand, keepAliveScript } from './scripts.ts';
import type { Transport } from './transport.ts';

/** A script that is running on the remote host. `reader` is positioned just after its first delimiter. */
export interface Channel {
  child: LocalChild;
  reader: DelimitedReader;
  delimiter: string;
}

/** Builds a script whose first output is `delimiter`, on a line of its own. */
export type ScriptBuilder = (delimiter: string) => string;

interface Connection {
  /** ssh's control socket. */
  socket: string | undefined;
  ready: Promise<Channel>;
  openSessions: number;
  /** How many sessions sshd may still be counting against its limit. */
  countedSessions: number;
  /** How many of the counted sessions have already ended locally. */
  endedSessions: number;
  /**
   * Resolves when a session that was requested after those ended has started, which proves that sshd has freed them.
   */
  probe?: Promise<void>;
}

/** sshd's default MaxSessions, minus one session that holds the connection open and one for a probe. */
const DEFAULT_MAX_SESSIONS = 8;
/** A remote shell lives on for a moment after its local ssh has exited. */
const RELEASE_DELAY_MS = 200;
/** How long to wait for a short-lived channel to end, before opening another connection. */
const SHORT_LIVED_WAIT_MS = 3000;
/** When this many short-lived channels are all slow, the host is busy, and another connection would only add load. */
const BUSY_HOST_CHANNELS = 4;

export class Channels {
  readonly #transport: Transport;
  readonly #connections = new Set<Connection>();
  readonly #children = new Set<LocalChild>();
  /** The sessions allowed per connection. With 0, channels do not share connections. */
  #maxSessions: number;
  #shortLivedCount = 0;
  #sessionReleased = deferred();
  #error: IrisError | undefined;

  constructor(transport: Transport) {
    this.#transport = transport;
    this.#maxSessions = transport.isSsh ? DEFAULT_MAX_SESSIONS : 0;
  }

  /** The error that was passed to `end`, once it has been called. */
  get error(): IrisError | undefined {
    return this.#error;
  }

  /** Opens a connection that lasts as long as its script runs. */
  connect(script: ScriptBuilder): Connection {
    const socket = this.#transport.newSocket();
    const ready = this.#startShell(script, socket, true);
    const connection = { socket, ready, openSessions: 0, countedSessions: 0, endedSessions: 0 };
    this.#connections.add(connection);
    const forget = (): boolean => this.#connections.delete(connection);
    // A failure reaches the caller through `ready`.
    ready.then(({ child }) => child.exited).then(forget, forget);
    return connection;
  }

  /**
   * When all connections are full, it is worth waiting for a channel that `isShortLived` instead of connecting again.
   */
  async open(script: ScriptBuilder, isShortLived: boolean): Promise<Channel> {
    while (this.#maxSessions > 0 && !this.#findFreeConnection() && this.#shortLivedCount > 0) {
      const wasReleased = await settlesWithin(this.#sessionReleased.promise, SHORT_LIVED_WAIT_MS);
      if (!wasReleased && this.#shortLivedCount < BUSY_HOST_CHANNELS) break;
    }
    if (this.#maxSessions === 0) return this.#startShell(script);

    const connection = this.#findFreeConnection() ?? this.connect(keepAliveScript);
    connection.openSessions++;
    if (isShortLived) this.#shortLivedCount++;
    const release = (): void => {
      connection.openSessions--;
      if (isShortLived) this.#shortLivedCount--;
      connection.endedSessions++;
      this.#sessionReleased.resolve();
      this.#sessionReleased = deferred();
    };
    const opening = connection.ready.then(() => this.#startSession(connection, script));
    opening.then(({ child }) => child.exited).then(() => setTimeout(release, RELEASE_DELAY_MS).unref(), release);
    const channel = await opening;
    // The host allows fewer sessions than assumed, and ssh has fallen back to a separate connection for this one.
    if (/session open refused/i.test(channel.child.stderr())) {
      this.#maxSessions = Math.min(this.#maxSessions, connection.openSessions - 1);
    }
    return channel;
  }

  /** Stops every channel. Later attempts to open one throw `error`. */
  async end(error: IrisError): Promise<void> {
    this.#error ??= error;
    await Promise.all([...this.#children].map((child) => child.stop()));
  }

  #findFreeConnection(): Connection | undefined {
    return [...this.#connections].find(({ openSessions }) => openSessions < this.#maxSessions);
  }

  /**
   * When the end of one session and the request for another arrive together, sshd counts both. So ended sessions stay
   * counted until a later session, the probe, has started.
   */
  async #startSession(connection: Connection, script: ScriptBuilder): Promise<Channel> {
    while (connection.probe && connection.countedSessions > this.#maxSessions) await connection.probe;
    connection.countedSessions++;
    const { endedSessions, socket } = connection;
    const opening = this.#startShell(script, socket);
    const onProbeDone = (): void => {
      connection.countedSessions -= endedSessions;
      connection.endedSessions -= endedSessions;
      connection.probe = undefined;
    };
    if (endedSessions > 0) connection.probe ??= opening.then(onProbeDone, onProbeDone);
    return opening;
  }

  /** Starts a remote shell, sends it the script, and waits for the script's first delimiter. */
  async #startShell(script: ScriptBuilder, socket?: string, isMaster = false): Promise<Channel> {
    if (this.#error) throw this.#error;
    const { name, manualCommand, timing } = this.#transport;
    const child = this.#transport.startShell(socket, isMaster);
    const delimiter = newDelimiter();
    this.#children.add(child);
    void child.exited.then(() => this.#children.delete(child));
    const reader = new DelimitedReader(child.stdout);
    child.stdin.write(asOneCommand(script(delimiter)));

    const banner = reader.readToDelimiter(delimiter).catch(ignoreError("reading a remote shell's banner"));
    // ssh's own timeout covers only connecting. This one also covers the login and the shell's start-up.
    const timeoutMs = 2 * timing.connectTimeout;
    const inTime = await settlesWithin(banner, timeoutMs);
    if (inTime && (await banner)) return { child, reader, delimiter };

    // If the output ended early, let the command exit by itself, so that its stderr is complete.
    if (inTime) await settlesWithin(child.exited, timing.connectTimeout);
    await child.stop();
    if (this.#error) throw this.#error;
    if (inTime) throw explainConnectFailure(this.#transport, child.stderr());
    const hint = `Try \`${manualCommand} sh\`, which must not prompt for anything. Or raise remoteOptions.connectTimeout.`;
    throw unreachableError(`${name} did not start a shell within ${formatDuration(timeoutMs)}.`, hint);
  }
}
