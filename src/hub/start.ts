// Starts the hub. Several processes may try at once: the one that gets the lock becomes the hub, and the others exit.
import { writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { errorBody, IrisError, systemCode } from '../base/errors.ts';
import { expectedError } from '../base/ignored.ts';
import { jsonLine } from '../base/json.ts';
import { locatePaths, type Paths } from '../base/paths.ts';
import { ensurePrivateDirectory } from '../base/private-directory.ts';
import { tryConnect } from '../link/connect.ts';
import type { Welcome } from '../link/protocol.ts';
import type { Hub, HubOptions } from './hub.ts';
import { tryLock } from './lock.ts';

const LOCK_TIMEOUT_MS = 25_000;
const LOCK_RETRY_MS = 50;

/**
 * Whether the client that spawned this process has found another hub or has exited. Either way it has closed stderr.
 */
function hasSpawnerDetached(): boolean {
  try {
    writeSync(2, '\n');
    return false;
  } catch (error) {
    return systemCode(error) === 'EPIPE';
  }
}

/**
 * Becomes the hub of this home, or returns the hub that is running. The hub's code is loaded only with the lock held.
 */
export async function startHub(paths: Paths, options: HubOptions): Promise<{ hub: Hub } | { running: Welcome }> {
  ensurePrivateDirectory(paths.run);
  if (process.platform !== 'win32') ensurePrivateDirectory(dirname(paths.socket));
  const deadline = performance.now() + LOCK_TIMEOUT_MS;
  while (performance.now() < deadline) {
    const lock = tryLock(paths);
    if (lock) {
      // Otherwise a process that was slow to start would undo an `iris stop` of the hub that got the lock first.
      if (!options.foreground && hasSpawnerDetached()) process.exit(0);
      const hubModule = await import('./hub.ts');
      const hub = new hubModule.Hub(paths, lock, options);
      await hub.start();
      // By default V8 lets garbage reach three times the live heap. Setting a flag earlier would slow the loading of
      // Node's own modules.
      setFlagsFromString('--heap-growing-percent=30');
      return { hub };
    }
    // The lock's holder accepts no connection while it is starting or stopping, so keep trying both.
    const link = await tryConnect(paths, { kind: 'cli', directory: paths.home });
    if (link) {
      link.socket.destroy();
      return { running: link.welcome };
    }
    await sleep(LOCK_RETRY_MS);
  }
  const hint = 'Its pid is in `iris logs`. End that process, and try again.';
  throw new IrisError('interrupted', `A hub holds ${paths.home}, but takes no connections.`, hint);
}

/** Runs a hub that a client has spawned. A start-up error is written to stderr as JSON, for that client to report. */
export async function runInBackground(port: number | undefined): Promise<void> {
  // The client closes stderr once it has connected, so later writes are expected to fail.
  process.stderr.on('error', expectedError);
  process.removeAllListeners('warning');
  try {
    const started = await startHub(locatePaths(), { port, foreground: false });
    if ('hub' in started) await started.hub.stopped;
    process.exit(0);
  } catch (error) {
    process.stderr.write(jsonLine({ error: errorBody(error) }), () => process.exit(1));
  }
}
