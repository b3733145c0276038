// A link is the set of connections to one remote host, from connecting until they are closed or lost. Its first
// connection runs the watchdog: a script that answers heartbeats, and kills the link's processes when they stop.
import { randomUUID } from 'node:crypto';
import { type Deferred, deferred, settlesWithin } from '../../base/async.ts';
import { CAPTURE } from '../../base/disk.ts';
import { formatDuration } from '../../base/duration.ts';
import { errorBody, IrisError } from '../../base/errors.ts';
import { expectedError, logIgnored } from '../../base/ignored.ts';
import { type Channel, Channels, type ScriptBuilder } from './channels.ts';
import { linkLostError, summarizeStderr, unreachableError } from './failures.ts';
import { oneShotScript, watchdogScript } from './scripts.ts';
import { type Transport, toWholeSeconds } from './transport.ts';

/** What is learned about the remote machine on connecting. */
export interface RemoteInfo {
  /** An owner-only temporary folder, which is removed when the link ends. */
  folder: string;
  home: string;
  platform: string;
  /** Which flavour of `stat` the machine has. */
  tools: 'gnu' | 'busybox' | 'bsd';
  env: Record<string, string | undefined>;
  /** The local control socket of the first connection. Undefined unless the link uses ssh. */
  socket: string | undefined;
}

export interface ScriptResult {
  code: number;
  stdout: Buffer;
  stderr: string;
}

/** How long a link with no open channels is kept. */
const IDLE_TIMEOUT_MS = 60_000;
const SCRIPT_TIMEOUT_MS = 20_000;
/** How long the watchdog gets to clean up when the link is closed. */
const CLOSE_TIMEOUT_MS = 3000;
/** How far the two clocks may drift apart from one heartbeat to the next. */
const MAX_CLOCK_DRIFT_MS = 5;

/**
 * Parses the watchdog's report: the folder, the system's name, the tools and then the environment, separated by NUL.
 */
function parseRemoteInfo(report: string, socket: string | undefined): RemoteInfo {
  const [folder = '', system = '', tools, ...variables] = report.split('\0');
  const env = Object.fromEntries(variables.map((entry) => entry.split(/=(.*)/s, 2)));
  return {
    folder,
    home: env.HOME || '/',
    platform: system.toLowerCase(),
    tools: tools as RemoteInfo['tools'],
    env,
    socket,
  };
}

export class Link {
  readonly transport: Transport;
  /** The process marker of every process that is started through this link begins with this. */
  readonly markerPrefix = `far-${randomUUID()}-`;
  readonly ready: Promise<RemoteInfo>;
  /** The remote clock minus the local clock. It errs low, by the time that a heartbeat's reply takes to arrive. */
  clockOffsetMs = Number.NEGATIVE_INFINITY;
  readonly #channels: Channels;
  readonly #lost = deferred<IrisError>();
  #watchdog: Channel | undefined;
  #closing: { error: IrisError; done: Promise<void> } | undefined;
  /** The queries that the watchdog has not finished answering, oldest first. */
  readonly #queries: { lines: string[]; answer: Deferred<string[]> }[] = [];
  #openChannels = 0;
  #idleTimer: NodeJS.Timeout | undefined;

  /** On connecting, any processes with one of the `staleMarkerPrefixes` of earlier links are killed. */
  constructor(transport: Transport, staleMarkerPrefixes: string[]) {
    this.transport = transport;
    this.#channels = new Channels(transport);
    this.ready = this.#connect(staleMarkerPrefixes);
    this.ready.catch((error: unknown) =>
      this.#fail(error instanceof IrisError ? error : IrisError.from(errorBody(error))),
    );
  }

  /** Why the link can no longer be used, once it is closed or lost. */
  get error(): IrisError | undefined {
    return this.#closing?.error ?? this.#channels.error;
  }

  /** Resolves when the link fails. Stays pending if the link is closed on purpose. */
  get lost(): Promise<IrisError> {
    return this.#lost.promise;
  }

  async open(script: ScriptBuilder, isShortLived = false): Promise<Channel> {
    if (this.error) throw this.error;
    const opening = this.#channels.open(script, isShortLived);
    this.#countChannels(1);
    // A failure to open reaches the caller through the returned promise.
    void opening.then(({ child }) => child.exited, expectedError).then(() => this.#countChannels(-1));
    return opening;
  }

  /** Runs a short script to completion. Throws on a timeout or a lost link, and a `RangeError` for too much output. */
  async run(
    script: string,
    { maxBytes = CAPTURE.maxBytes, timeoutMs = SCRIPT_TIMEOUT_MS } = {},
  ): Promise<ScriptResult> {
    const marker = `${this.markerPrefix}one-shot`;
    const channel = await this.open((delimiter) => oneShotScript(delimiter, marker, script), true);
    const result = this.#readResult(channel, maxBytes);
    try {
      if (await settlesWithin(result, timeoutMs)) return await result;
      const message = `${this.transport.name} did not answer within ${formatDuration(timeoutMs)}.`;
      throw unreachableError(message, 'Check its load and your network.');
    } finally {
      void channel.child.stop();
    }
  }

  /**
   * Has the watchdog run a quick command, which saves opening a session. The command is one line, and each line of its
   * output must start with `=` and have more after that.
   */
  async query(command: string): Promise<string[]> {
    if (this.error) throw this.error;
    const answer = deferred<string[]>();
    this.#queries.push({ lines: [], answer });
    this.#watchdog?.child.stdin.write(`${command}\n`);
    return answer.promise;
  }

  /** Closes the link, after giving the watchdog time to clean up. */
  close(): Promise<void> {
    if (!this.#closing) {
      const closed = new IrisError('interrupted', `The link to ${this.transport.name} was closed.`, 'Ask again.');
      this.#closing = { error: this.error ?? closed, done: this.#shutDown(closed) };
    }
    return this.#closing.done;
  }

  async #shutDown(error: IrisError): Promise<void> {
    clearTimeout(this.#idleTimer);
    if (this.#watchdog) {
      // An empty line tells the watchdog to clean up and exit.
      this.#watchdog.child.stdin.write('\n');
      await settlesWithin(this.#watchdog.child.exited, CLOSE_TIMEOUT_MS);
    }
    await this.#channels.end(error);
  }

  async #readResult({ child, reader, delimiter }: Channel, maxBytes: number): Promise<ScriptResult> {
    const stdout = await reader.readToDelimiter(delimiter, maxBytes);
    const code = await reader.readLine();
    // After a failure, wait for the exit so that stderr is complete.
    if (code !== '0') await child.exited;
    if (!stdout || !code) throw this.error ?? linkLostError(this.transport.name, summarizeStderr(child.stderr()));
    return { code: Number(code), stdout, stderr: child.stderr() };
  }

  async #connect(staleMarkerPrefixes: string[]): Promise<RemoteInfo> {
    const { name, timing } = this.transport;
    const maxSilenceSeconds = toWholeSeconds(timing.serverAliveInterval * (timing.serverAliveCountMax + 1));
    const { socket, ready } = this.#channels.connect((delimiter) =>
      watchdogScript(delimiter, this.markerPrefix, maxSilenceSeconds, staleMarkerPrefixes),
    );
    const watchdog = await ready;
    const { child, reader, delimiter } = watchdog;
    this.#watchdog = watchdog;
    const watchdogExited = child.exited.then(() => this.#fail(linkLostError(name, summarizeStderr(child.stderr()))));
    const report = reader.readToDelimiter(delimiter);
    await this.#startHeartbeat(watchdog, report, watchdogExited);
    const info = parseRemoteInfo(String(await report), socket);
    this.#restartIdleTimer();
    return info;
  }

  /**
   * Sends heartbeats until the watchdog exits, and resolves at the first reply. Unlike ssh's own keep-alive, this works
   * for every kind of link. Each reply is the remote time, and the replies follow the `report` in the output.
   */
  #startHeartbeat({ child, reader }: Channel, report: Promise<unknown>, watchdogExited: Promise<void>): Promise<void> {
    const { name, timing } = this.transport;
    const firstReply = deferred();
    let unanswered = 0;
    const sendHeartbeat = (): void => {
      if (unanswered >= timing.serverAliveCountMax) {
        const silence = formatDuration(timing.serverAliveInterval * unanswered);
        this.#fail(linkLostError(name, `It was silent for ${silence}.`));
      } else {
        child.stdin.write('.\n');
      }
      unanswered++;
    };
    const readReplies = async (): Promise<void> => {
      for (let line = await reader.readLine(); line !== undefined; line = await reader.readLine()) {
        unanswered = 0;
        if (line.startsWith('=')) {
          this.#onQueryOutput(line);
          continue;
        }
        const measuredOffsetMs = Number.parseFloat(line) * 1000 - Date.now() || 0;
        this.clockOffsetMs = Math.max(measuredOffsetMs, this.clockOffsetMs - MAX_CLOCK_DRIFT_MS);
        firstReply.resolve();
      }
    };
    const timer = setInterval(sendHeartbeat, timing.serverAliveInterval);
    sendHeartbeat();
    report.then(readReplies).catch((error: unknown) => {
      logIgnored("reading a remote watchdog's output", error);
      return child.stop();
    });
    void watchdogExited.then(() => {
      clearInterval(timer);
      firstReply.reject(this.error);
      for (const { answer } of this.#queries.splice(0)) answer.reject(this.error);
    });
    return firstReply.promise;
  }

  #onQueryOutput(line: string): void {
    if (line !== '=') {
      this.#queries[0]?.lines.push(line);
      return;
    }
    const query = this.#queries.shift();
    query?.answer.resolve(query.lines);
  }

  #countChannels(change: number): void {
    this.#openChannels += change;
    this.#restartIdleTimer();
  }

  #restartIdleTimer(): void {
    clearTimeout(this.#idleTimer);
    if (this.#openChannels === 0 && !this.error) {
      this.#idleTimer = setTimeout(() => void this.close(), IDLE_TIMEOUT_MS).unref();
    }
  }

  #fail(error: IrisError): void {
    if (this.error) return;
    void this.#channels.end(error);
    this.#lost.resolve(error);
  }
}
