// Spawns the hub as a detached background process.
import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { ignoreError, tryLookup } from '../base/ignored.ts';
import type { Paths } from '../base/paths.ts';
import { ensurePrivateDirectory } from '../base/private-directory.ts';
import type { Release } from '../base/release.ts';
import { CLIENT_DIRECTORY_VARIABLE, hubEnvironment } from '../hosts/environment.ts';

export interface SpawnedHub {
  /** What the process wrote to stderr. Set once it has exited, and empty if it only found another hub running. */
  exitOutput?: string;
  /** Closes the process's stderr, which tells it that this client no longer needs it to become the hub. */
  detach(): void;
}

function spawnDetached(
  paths: Paths,
  { node, entry }: Release,
  port: number | undefined,
  stderr: 'pipe' | 'ignore',
): ChildProcess {
  ensurePrivateDirectory(paths.run);
  const command = [node, entry, '__hub'];
  if (port !== undefined) command.push(String(port));
  // The hub is started by a shell that exits at once, so that it survives a client that kills its whole process tree.
  const [program = '', ...args] =
    process.platform === 'win32' ? command : ['/bin/sh', '-c', '"$@" &', 'iris', ...command];
  const env = {
    ...hubEnvironment(),
    IRIS_HOME: paths.home,
    IRIS_CONFIG_PATH: paths.config,
    [CLIENT_DIRECTORY_VARIABLE]: tryLookup('reading the current directory', process.cwd),
  };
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

/** Spawns the hub that replaces this one in an upgrade, without waiting for it. */
export function spawnSuccessor(paths: Paths, release: Release, port?: number): void {
  spawnDetached(paths, release, port, 'ignore').on('error', ignoreError('spawning the upgraded hub'));
}

/** Spawns a process that becomes the hub only if it gets the lock before `detach` is called. */
export function spawnHub(paths: Paths, release: Release, port?: number): SpawnedHub {
  const child = spawnDetached(paths, release, port, 'pipe');
  const stderr = child.stderr as Socket;
  const hub: SpawnedHub = { detach: () => void stderr.destroy() };
  let output = '';
  stderr.setEncoding('utf8').on('data', (text: string) => {
    output += text;
  });
  child.on('error', (error) => {
    hub.exitOutput = error.message;
  });
  stderr.on('end', () => {
    hub.exitOutput ??= output.trim();
  });
  stderr.unref();
  return hub;
}
