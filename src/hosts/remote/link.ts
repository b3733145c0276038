import { randomUUID } from 'node:crypto';
import { deferred, ignore, settlesWithin } from '../../base/async.ts';
import { CAPTURE } from '../../base/disk.ts';
import { formatDuration } from '../../base/duration.ts';
import { errorBody, IrisError } from '../../base/errors.ts';
import { type Channel, Channels, type Script } from './channels.ts';
import { linkLost, saidIn, unreachable } from './failures.ts';
import { oneShotScript, watchdogScript } from './scripts.ts';
import { seconds, type Transport } from './transport.ts';

/** What the far side says of itself. */
export interface Facts {
  /** Owner-only, and removed with the link. */
  folder: string;
  home: string;
  platform: string;
  tools: 'gnu' | 'busybox' | 'bsd';
  env: Record<string, string | undefined>;
  /** That of the first connection, over ssh. */
  socket: string | undefined;
}

export interface Outcome {
  code: number;
  stdout: Buffer;
  stderr: string;
}

/** How long a link with nothing on it is kept. */
const LINGER_MS = 60_000;
const SCRIPT_TIMEOUT_MS = 20_000;
const CLOSING_MS = 3000;
/** How far two clocks may drift apart from one heartbeat to the next. */
const DRIFT_MS = 5;

/** The connections to one host, from their start until they are closed or lost. */
export class Link {
  readonly transport: Transport;
  /** The mark of every process that is started through it begins with this. */
  readonly mark = `far-${randomUUID()}-`;
  readonly ready: Promise<Facts>;
  /** The far clock less this one. It errs low, by the time that a heartbeat takes to come back. */
  clockOffset = Number.NEGATIVE_INFINITY;
  readonly #channels: Channels;
  readonly #lost = deferred<IrisError>();
  #keeper: Channel | undefined;
  #closing: { fault: IrisError; done: Promise<void> } | undefined;
  #busy = 0;
  #linger: NodeJS.Timeout | undefined;

  constructor(transport: Transport, lostMarks: string[]) {
    this.transport = transport;
    this.#channels = new Channels(transport);
    this.ready = this.#connect(lostMarks);
    this.ready.catch((error: unknown) =>
      this.#fail(error instanceof IrisError ? error : IrisError.from(errorBody(error))),
    );
  }

  /** Why it is of no more use. */
  get fault(): IrisError | undefined {
    return this.#closing?.fault ?? this.#channels.fault;
  }

  /** Settles when it fails, and never when it is closed. */
  get lost(): Promise<IrisError> {
    return this.#lost.promise;
  }

  async open(script: Script, isBrief = false): Promise<Channel> {
    if (this.fault) throw this.fault;
    const opening = this.#channels.open(script, isBrief);
    this.#count(1);
    void opening.then(({ child }) => child.exited, ignore).then(() => this.#count(-1));
    return opening;
  }

  /** Runs a short script to its end. Throws when the host does not see it through, and `RangeError` for too much output. */
  async run(script: string, { maxBytes = CAPTURE.maxBytes, timeoutMs = SCRIPT_TIMEOUT_MS } = {}): Promise<Outcome> {
    const { name } = this.transport;
    const { child, reader, word } = await this.open((own) => oneShotScript(own, `${this.mark}errand`, script), true);
    const read = async (): Promise<Outcome> => {
      const stdout = await reader.upToWord(word, maxBytes);
      const code = await reader.line();
      if (code !== '0') await child.exited;
      if (!stdout || !code) throw this.fault ?? linkLost(name, saidIn(child.stderr()));
      return { code: Number(code), stdout, stderr: child.stderr() };
    };
    const reading = read();
    try {
      if (await settlesWithin(reading, timeoutMs)) return await reading;
      throw unreachable(
        `${name} did not answer within ${formatDuration(timeoutMs)}.`,
        'Check its load and your network.',
      );
    } finally {
      void child.stop();
    }
  }

  /** Gives the far side time to tidy up. */
  close(): Promise<void> {
    const fault = new IrisError('interrupted', `The link to ${this.transport.name} was closed.`, 'Ask again.');
    const close = async (): Promise<void> => {
      clearTimeout(this.#linger);
      this.#keeper?.child.stdin.write('\n');
      if (this.#keeper) await settlesWithin(this.#keeper.child.exited, CLOSING_MS);
      await this.#channels.end(fault);
    };
    this.#closing ??= { fault: this.fault ?? fault, done: close() };
    return this.#closing.done;
  }

  async #connect(lostMarks: string[]): Promise<Facts> {
    const { name, times } = this.transport;
    const patience = seconds(times.serverAliveInterval * (times.serverAliveCountMax + 1));
    const { socket, ready } = this.#channels.connect((own) => watchdogScript(own, this.mark, patience, lostMarks));
    const channel = await ready;
    const { child, reader, word } = channel;
    this.#keeper = channel;
    const gone = child.exited.then(() => this.#fail(linkLost(name, saidIn(child.stderr()))));
    const telling = reader.upToWord(word);
    await this.#heed(channel, telling, gone);
    const [folder = '', system = '', tools, ...variables] = String(await telling).split('\0');
    const env = Object.fromEntries(variables.map((entry) => entry.split(/=(.*)/s, 2)));
    this.#count(0);
    return {
      folder,
      home: env.HOME || '/',
      platform: system.toLowerCase(),
      tools: tools as Facts['tools'],
      env,
      socket,
    };
  }

  /** Keeps the heartbeat going, which every kind of link has, and settles at the first that comes back. */
  #heed({ child, reader }: Channel, after: Promise<unknown>, gone: Promise<void>): Promise<void> {
    const { name, times } = this.transport;
    const first = deferred();
    let unanswered = 0;
    const beat = (): void => {
      const silence = formatDuration(times.serverAliveInterval * unanswered);
      if (unanswered++ >= times.serverAliveCountMax) {
        this.#fail(linkLost(name, `It was silent for ${silence}.`));
      } else {
        child.stdin.write('.\n');
      }
    };
    const listen = async (): Promise<void> => {
      for (let time = await reader.line(); time !== undefined; time = await reader.line()) {
        unanswered = 0;
        this.clockOffset = Math.max(Number.parseFloat(time) * 1000 - Date.now() || 0, this.clockOffset - DRIFT_MS);
        first.resolve();
      }
    };
    const timer = setInterval(beat, times.serverAliveInterval);
    beat();
    after.then(listen).catch(() => child.stop());
    void gone.then(() => {
      clearInterval(timer);
      first.reject(this.fault);
    });
    return first.promise;
  }

  #count(change: number): void {
    this.#busy += change;
    clearTimeout(this.#linger);
    if (this.#busy === 0 && !this.fault) this.#linger = setTimeout(() => void this.close(), LINGER_MS).unref();
  }

  #fail(error: IrisError): void {
    if (this.fault) return;
    void this.#channels.end(error);
    this.#lost.resolve(error);
  }
}
