import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import type { Paths } from '../base/paths.ts';
import { privateDirectory } from '../base/private.ts';
import type { Release } from '../base/release.ts';
import { hubEnvironment } from '../hosts/environment.ts';

export interface SpawnedHub {
  /** What it wrote to stderr, once it has exited. Empty when it only found another hub running. */
  lastWords?: string;
  detach(): void;
}

export function spawnHub(paths: Paths, { node, entry }: Release, port?: number): SpawnedHub {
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
    stdio: ['ignore', 'ignore', 'pipe'],
    windowsHide: true,
  });
  const hub: SpawnedHub = { detach: () => void child.stderr.destroy() };
  let said = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    said += text;
  });
  child.on('error', (error) => {
    hub.lastWords = error.message;
  });
  child.stderr.on('end', () => {
    hub.lastWords ??= said.trim();
  });
  child.unref();
  (child.stderr as Socket).unref();
  return hub;
}
