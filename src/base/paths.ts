import { readlinkSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { tryLookup } from './ignored.ts';

export interface Paths {
  home: string;
  config: string;
  dotenv: string;
  token: string;
  logs: string;
  /** Owner-only. Holds what lives no longer than a hub. */
  run: string;
  socket: string;
}

/** The shortest limit on a socket's path, that of macOS, less its terminator. */
const SOCKET_PATH_BYTES = 103;

export const expandHome = (path: string, home?: string): string =>
  path.replace(/^~(?=$|[\\/])/, () => home ?? homedir());

/** As many links as a system follows. */
const MAX_LINKS = 40;

function follow(path: string, links: number): string {
  try {
    return realpathSync.native(path);
  } catch {
    if (dirname(path) === path) return path;
    const folder = follow(dirname(path), links);
    const link = links < MAX_LINKS && tryLookup('reading a symlink', () => readlinkSync(path));
    // A write to a link that leads nowhere makes the file that it names.
    return link ? follow(resolve(folder, link), links + 1) : join(folder, basename(path));
  }
}

/** The path with its symlinks resolved, as far as it exists. */
export const realPath = (path: string): string => follow(path, 0);

export function isDirectory(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

export function contains(parent: string, child: string): boolean {
  const way = relative(parent, child);
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

export function shortHash(text: string): string {
  // Loaded on use, since the pipe seldom needs it and its start-up time counts.
  const { createHash } = createRequire(import.meta.url)('node:crypto') as typeof import('node:crypto');
  return createHash('sha256').update(text).digest('hex').slice(0, 10);
}

/** This path, unless with `extraBytes` it is too long for a socket. Then one of that name in a folder of the user's. */
export function fittingSocket(path: string, name: () => string, extraBytes = 0): string {
  if (Buffer.byteLength(path) + extraBytes <= SOCKET_PATH_BYTES) return path;
  // Not TMPDIR: clients pass on different environments, and all of them must reach one hub.
  return `/tmp/iris-${process.getuid?.()}/${name()}`;
}

function socketPath(home: string, run: string): string {
  if (process.platform === 'win32') return `\\\\.\\pipe\\iris-${shortHash(home.toLowerCase())}`;
  return fittingSocket(join(run, 'hub.sock'), () => `${shortHash(home)}.sock`);
}

export function locatePaths(env: NodeJS.ProcessEnv = process.env): Paths {
  const home = realPath(resolve(expandHome(env.IRIS_HOME || '~/.iris')));
  const run = join(home, 'run');
  return {
    home,
    config: env.IRIS_CONFIG_PATH ? resolve(expandHome(env.IRIS_CONFIG_PATH)) : join(home, 'config.yaml'),
    dotenv: join(home, '.env'),
    token: join(home, 'token'),
    logs: join(home, 'logs'),
    run,
    socket: socketPath(home, run),
  };
}
