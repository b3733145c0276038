import { deferred, ignore, settlesWithin } from '../../base/async.ts';
import { formatDuration } from '../../base/duration.ts';
import type { IrisError } from '../../base/errors.ts';
import type { LocalChild } from '../local.ts';
import { connectFailure, unreachable } from './failures.ts';
import { newWord, Reader } from './reader.ts';
import { asOneCommand, keepAliveScript } from './scripts.ts';
import type { Transport } from './transport.ts';

/** A script that has begun, and what it prints from there on. */
export interface Channel {
  child: LocalChild;
  reader: Reader;
  word: string;
}

/** Makes a script that begins by printing this word. */
export type Script = (word: string) => string;

interface Connection {
  socket: string | undefined;
  ready: Promise<Channel>;
  sessions: number;
  /** The sessions that sshd may be counting, and how many of them have ended here. */
  counted: number;
  ended: number;
  /** Settles when a session that was asked for after those has begun, which shows that sshd has freed them. */
  scout?: Promise<void>;
}

/** sshd's usual MaxSessions, less the one that holds the connection and one for a scout. */
const USUAL_ROOM = 8;
/** A far shell lives for a moment after its ssh has ended here. */
const FREEING_MS = 200;
const BRIEF_MS = 3000;
/** When this many brief channels are all slow, the host is busy, and another connection would only add to its load. */
const ENOUGH_BRIEF = 4;

/** The shells that are open on one host. They share a connection for as long as it takes more. */
export class Channels {
  readonly #transport: Transport;
  readonly #connections = new Set<Connection>();
  readonly #children = new Set<LocalChild>();
  #room: number;
  #brief = 0;
  #freed = deferred();
  #fault: IrisError | undefined;

  constructor(transport: Transport) {
    this.#transport = transport;
    this.#room = transport.isSsh ? USUAL_ROOM : 0;
  }

  get fault(): IrisError | undefined {
    return this.#fault;
  }

  /** Makes a connection that lasts as long as its script. */
  connect(script: Script): Connection {
    const socket = this.#transport.newSocket();
    const ready = this.#begin(script, socket, true);
    const connection = { socket, ready, sessions: 0, counted: 0, ended: 0 };
    this.#connections.add(connection);
    const drop = (): boolean => this.#connections.delete(connection);
    ready.then(({ child }) => child.exited).then(drop, drop);
    return connection;
  }

  /** A channel that `isBrief` is worth waiting for, rather than making another connection. */
  async open(script: Script, isBrief: boolean): Promise<Channel> {
    const roomy = (): Connection | undefined => [...this.#connections].find(({ sessions }) => sessions < this.#room);
    while (this.#room > 0 && !roomy() && this.#brief > 0) {
      if (!(await settlesWithin(this.#freed.promise, BRIEF_MS)) && this.#brief < ENOUGH_BRIEF) break;
    }
    if (this.#room === 0) return this.#begin(script);
    const connection = roomy() ?? this.connect(keepAliveScript);
    const count = (change: number): void => {
      connection.sessions += change;
      if (isBrief) this.#brief += change;
    };
    const release = (): void => {
      count(-1);
      connection.ended++;
      this.#freed.resolve();
      this.#freed = deferred();
    };
    count(1);
    const opening = connection.ready.then(() => this.#beginOn(connection, script));
    opening.then(({ child }) => child.exited).then(() => setTimeout(release, FREEING_MS).unref(), release);
    const channel = await opening;
    // The host allows fewer, and ssh has made a connection of its own for this one.
    if (/session open refused/i.test(channel.child.stderr())) {
      this.#room = Math.min(this.#room, connection.sessions - 1);
    }
    return channel;
  }

  /** Ends them all, and opens no more. */
  async end(fault: IrisError): Promise<void> {
    this.#fault ??= fault;
    await Promise.all([...this.#children].map((child) => child.stop()));
  }

  /** When the end of one session and the request for another arrive together, sshd counts both. */
  async #beginOn(connection: Connection, script: Script): Promise<Channel> {
    while (connection.scout && connection.counted > this.#room) await connection.scout;
    connection.counted++;
    const { ended, socket } = connection;
    const opening = this.#begin(script, socket);
    const report = (): void => {
      connection.counted -= ended;
      connection.ended -= ended;
      connection.scout = undefined;
    };
    if (ended > 0) connection.scout ??= opening.then(report, report);
    return opening;
  }

  async #begin(script: Script, socket?: string, isMaster = false): Promise<Channel> {
    if (this.#fault) throw this.#fault;
    const { name, byHand, times } = this.#transport;
    const child = this.#transport.shell(socket, isMaster);
    const word = newWord();
    this.#children.add(child);
    void child.exited.then(() => this.#children.delete(child));
    const reader = new Reader(child.stdout);
    child.stdin.write(asOneCommand(script(word)));
    const greeting = reader.upToWord(word).catch(ignore);
    // ssh's own limit covers only the way there. This one also covers the login and the shell's start.
    const patience = 2 * times.connectTimeout;
    const inTime = await settlesWithin(greeting, patience);
    if (inTime && (await greeting)) return { child, reader, word };
    if (inTime) await settlesWithin(child.exited, times.connectTimeout);
    await child.stop();
    if (this.#fault || inTime) throw this.#fault ?? connectFailure(this.#transport, child.stderr());
    const hint = `Try \`${byHand} sh\`, which must ask nothing. Or raise remoteOptions.connectTimeout.`;
    throw unreachable(`${name} did not start a shell within ${formatDuration(patience)}.`, hint);
  }
}
