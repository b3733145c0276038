import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { ignore } from '../base/async.ts';
import type { Paths } from '../base/paths.ts';
import { privateDirectory } from '../base/private.ts';
import type { Release } from '../base/release.ts';
import { hubEnvironment } from '../hosts/environment.ts';

export interface SpawnedHub {
  /** What it wrote to stderr, once it has exited. Empty when it only found another hub running. */
  lastWords?: string;
  detach(): void;
}

function launch(
  paths: Paths,
  { node, entry }: Release,
  port: number | undefined,
  stderr: 'pipe' | 'ignore',
): ChildProcess {
  privateDirectory(paths.run);
  const command = [node, entry, '__hub', ...(port === undefined ? [] : [String(port)])];
  // Through a shell that exits, so that a client which ends its whole tree of processes does not take the hub along.
  const [program = '', ...args] =
    process.platform === 'win32' ? command : ['/bin/sh', '-c', '"$@" &', 'iris', ...command];
  const env = { ...hubEnvironment(), IRIS_HOME: paths.home, IRIS_CONFIG_PATH: paths.config };
  const child = spawn(program, args, {
    cwd: paths.home,
    env,
    detached: true,
    stdio: ['ignore', 'ignore', stderr],
    windowsHide: true,
  });
  child.unref();
  return child;
}

/** One that nobody waits for. */
export function spawnSuccessor(paths: Paths, release: Release, port?: number): void {
  launch(paths, release, port, 'ignore').on('error', ignore);
}

/** It becomes the hub only if it gets the lock before `detach`. */
export function spawnHub(paths: Paths, release: Release, port?: number): SpawnedHub {
  const child = launch(paths, release, port, 'pipe');
  const stderr = child.stderr as Socket;
  const hub: SpawnedHub = { detach: () => void stderr.destroy() };
  let said = '';
  stderr.setEncoding('utf8').on('data', (text: string) => {
    said += text;
  });
  child.on('error', (error) => {
    hub.lastWords = error.message;
  });
  stderr.on('end', () => {
    hub.lastWords ??= said.trim();
  });
  stderr.unref();
  return hub;
}
