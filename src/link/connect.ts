// The client side of the hub's socket: connects to the hub, and starts it if necessary.
import { statSync } from 'node:fs';
import { connect as connectSocket, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorBody, IrisError } from '../base/errors.ts';
import { jsonLine, parseRecord } from '../base/json.ts';
import { splitLines } from '../base/lines.ts';
import type { Paths } from '../base/paths.ts';
import { release } from '../base/release.ts';
import { isInsideAgent } from '../hosts/environment.ts';
import { MARKER_VARIABLE } from '../hosts/lifeline.ts';
import type { Hello, HubLine, Welcome } from './protocol.ts';
import { readInto } from './read.ts';
import type { SpawnedHub } from './spawn-hub.ts';

/** An open connection to the hub. */
export interface Link {
  socket: Socket;
  welcome: Welcome;
  /** Sets the handler for the lines after the welcome, including those that have already arrived. */
  listen(onLine: (line: string) => void): void;
}

const CONNECT_TIMEOUT_MS = 30_000;
const RETRY_INTERVAL_MS = 15;

const unreachableError = (message: string): IrisError =>
  new IrisError('interrupted', message, 'See `iris logs`, or run `iris start` to watch it start.');

/** A socket under /tmp could have been put there by another user. */
function isOwnedByCurrentUser(socketPath: string): boolean {
  try {
    return !process.getuid || statSync(socketPath).uid === process.getuid();
  } catch {
    // Without a readable socket file there is no hub to connect to.
    return false;
  }
}

/** Connects to the hub. Resolves to undefined if none is running, or if it accepts no clients. */
export function tryConnect(paths: Paths, hello: Hello): Promise<Link | undefined> {
  if (!isOwnedByCurrentUser(paths.socket)) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    const lines = splitLines({ maxBytes: Number.POSITIVE_INFINITY, onLine: (line) => onLine(line) });
    const socket = connectSocket({ path: paths.socket, onread: readInto(lines) });
    const bufferedLines: string[] = [];
    const listen = (listener: (line: string) => void): void => {
      onLine = listener;
      for (const line of bufferedLines) listener(line);
    };
    // The first line must be the welcome. Later lines are buffered until `listen` is called.
    let onLine = (line: string): void => {
      const { welcome } = (parseRecord(line) ?? {}) as HubLine;
      onLine = (laterLine) => void bufferedLines.push(laterLine);
      socket.setTimeout(0);
      if (welcome) {
        resolve({ socket, welcome, listen });
      } else {
        socket.destroy();
      }
    };
    socket.setTimeout(CONNECT_TIMEOUT_MS, () => {
      reject(unreachableError('A hub is running, but it does not respond. Its pid is in the log.'));
      socket.destroy();
    });
    // An error closes the socket, which means "no hub" here, and which the link's user handles after the welcome.
    socket.on('error', () => socket.destroy());
    socket.on('close', () => resolve(undefined));
    socket.write(
      jsonLine({ pid: process.pid, mark: process.env[MARKER_VARIABLE], insideAgent: isInsideAgent(), ...hello }),
    );
  });
}

/** A hub that fails to start writes its error as JSON on the last line of stderr, unless it has crashed. */
function toStartError(exitOutput: string): IrisError {
  const reported = parseRecord(exitOutput.split('\n').at(-1) ?? '')?.error as ErrorBody | undefined;
  return reported ? IrisError.from(reported) : unreachableError(`The hub did not start: ${exitOutput.slice(-1000)}`);
}

/** Connects to the hub, and starts one if none is running. */
export async function connect(paths: Paths, hello: Omit<Hello, 'release'>, port?: number): Promise<Link> {
  const deadline = performance.now() + CONNECT_TIMEOUT_MS;
  let spawned: SpawnedHub | undefined;
  try {
    while (performance.now() < deadline) {
      const link = await tryConnect(paths, { ...hello, release });
      if (link) return link;
      if (spawned?.exitOutput) throw toStartError(spawned.exitOutput);
      // A process that exited silently found another hub, which may have stopped since. So spawn a new one.
      if (!spawned || spawned.exitOutput === '') {
        const { spawnHub } = await import('./spawn-hub.ts');
        spawned = spawnHub(paths, release, port);
      }
      await sleep(RETRY_INTERVAL_MS);
    }
    throw unreachableError(`The hub did not start within ${CONNECT_TIMEOUT_MS / 1000} s.`);
  } finally {
    spawned?.detach();
  }
}
