import { writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { ignore } from '../base/async.ts';
import { errorBody, IrisError, systemCode } from '../base/errors.ts';
import { jsonLine } from '../base/json.ts';
import { locatePaths, type Paths } from '../base/paths.ts';
import { privateDirectory } from '../base/private.ts';
import { tryConnect } from '../link/connect.ts';
import type { Welcome } from '../link/protocol.ts';
import type { Hub, HubOptions } from './hub.ts';
import { tryLock } from './lock.ts';

const LOCK_WAIT_MS = 25_000;

/** The client that started this process has found another hub, or has left. Either way it no longer reads stderr. */
function isUnwanted(): boolean {
  try {
    writeSync(2, '\n');
    return false;
  } catch (error) {
    return systemCode(error) === 'EPIPE';
  }
}

/** Becomes the hub of this home, or gives the one that is running. Only the winner loads the rest of the hub. */
export async function startHub(paths: Paths, options: HubOptions): Promise<{ hub: Hub } | { running: Welcome }> {
  privateDirectory(paths.run);
  if (process.platform !== 'win32') privateDirectory(dirname(paths.socket));
  for (const deadline = performance.now() + LOCK_WAIT_MS; performance.now() < deadline; await sleep(50)) {
    const lock = tryLock(paths);
    if (lock) {
      // Else one that was slow to start would undo an `iris stop` of the hub that had won.
      if (!options.foreground && isUnwanted()) process.exit(0);
      const hub = new (await import('./hub.ts')).Hub(paths, lock, options);
      await hub.start();
      // Left alone, V8 lets garbage reach three times what is alive. Set sooner, a flag would slow the loading of Node's modules.
      setFlagsFromString('--heap-growing-percent=30');
      return { hub };
    }
    // The holder may be starting, or on its way out.
    const link = await tryConnect(paths, { kind: 'cli', directory: paths.home });
    link?.socket.destroy();
    if (link) return { running: link.welcome };
  }
  const hint = 'Its pid is in `iris logs`. End that process, and try again.';
  throw new IrisError('interrupted', `A hub holds ${paths.home}, but takes no connections.`, hint);
}

/** A hub that a client has started. That client reads stderr only until it has connected. */
export async function runInBackground(port: number | undefined): Promise<void> {
  process.stderr.on('error', ignore);
  process.removeAllListeners('warning');
  try {
    const started = await startHub(locatePaths(), { port, foreground: false });
    if ('hub' in started) await started.hub.stopped;
    process.exit(0);
  } catch (error) {
    process.stderr.write(jsonLine({ error: errorBody(error) }), () => process.exit(1));
  }
}
