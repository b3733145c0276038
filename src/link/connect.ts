import { statSync } from 'node:fs';
import { connect as connectSocket, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorBody, IrisError } from '../base/errors.ts';
import { jsonLine, parseRecord } from '../base/json.ts';
import { splitLines } from '../base/lines.ts';
import type { Paths } from '../base/paths.ts';
import { release } from '../base/release.ts';
import { isInsideAgent } from '../hosts/environment.ts';
import { MARK } from '../hosts/lifeline.ts';
import type { Hello, HubLine, Welcome } from './protocol.ts';
import { into } from './read.ts';
import type { SpawnedHub } from './spawn-hub.ts';

export interface Link {
  socket: Socket;
  welcome: Welcome;
  /** Takes each line after the welcome. */
  listen(onLine: (line: string) => void): void;
}

const START_MS = 30_000;
const POLL_MS = 15;

const unreachable = (message: string): IrisError =>
  new IrisError('interrupted', message, 'See `iris logs`, or run `iris start` to watch it start.');

/** A socket under /tmp could have been put there by another user. */
function isOurs(socket: string): boolean {
  try {
    return !process.getuid || statSync(socket).uid === process.getuid();
  } catch {
    return false;
  }
}

/** Connects to the hub if one is running and takes clients. */
export function tryConnect(paths: Paths, hello: Hello): Promise<Link | undefined> {
  if (!isOurs(paths.socket)) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    const lines = splitLines({ maxBytes: Number.POSITIVE_INFINITY, onLine: (line) => onLine(line) });
    const socket = connectSocket({ path: paths.socket, onread: into(lines) });
    const early: string[] = [];
    const listen = (listener: (line: string) => void): void => {
      onLine = listener;
      for (const line of early) listener(line);
    };
    let onLine = (line: string): void => {
      const { welcome } = (parseRecord(line) ?? {}) as HubLine;
      onLine = (later) => void early.push(later);
      socket.setTimeout(0);
      if (welcome) {
        resolve({ socket, welcome, listen });
      } else {
        socket.destroy();
      }
    };
    socket.setTimeout(START_MS, () => {
      reject(unreachable('A hub is running, but it does not respond. Its pid is in the log.'));
      socket.destroy();
    });
    socket.on('error', () => socket.destroy()).on('close', () => resolve(undefined));
    socket.write(jsonLine({ pid: process.pid, mark: process.env[MARK], insideAgent: isInsideAgent(), ...hello }));
  });
}

function startFailure(lastWords: string): IrisError {
  const reported = parseRecord(lastWords.split('\n').at(-1) ?? '')?.error as ErrorBody | undefined;
  return reported ? IrisError.from(reported) : unreachable(`The hub did not start: ${lastWords.slice(-1000)}`);
}

/** Connects to the hub, and starts one if none is running. */
export async function connect(paths: Paths, hello: Omit<Hello, 'release'>, port?: number): Promise<Link> {
  const deadline = performance.now() + START_MS;
  let spawned: SpawnedHub | undefined;
  try {
    while (performance.now() < deadline) {
      const link = await tryConnect(paths, { ...hello, release });
      if (link) return link;
      if (spawned?.lastWords) throw startFailure(spawned.lastWords);
      // One that exits without a word found another hub, which may since have stopped.
      if (!spawned || spawned.lastWords === '') {
        spawned = (await import('./spawn-hub.ts')).spawnHub(paths, release, port);
      }
      await sleep(POLL_MS);
    }
    throw unreachable(`The hub did not start within ${START_MS / 1000} s.`);
  } finally {
    spawned?.detach();
  }
}
