// Where Iris keeps its files, and general helpers for paths.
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
  /** An owner-only folder for files that are needed only while a hub runs. */
  run: string;
  socket: string;
}

/** The limit on a Unix socket's path on macOS, which has the lowest, not counting the terminating NUL. */
const MAX_SOCKET_PATH_BYTES = 103;

export const expandHome = (path: string, home?: string): string =>
  path.replace(/^~(?=$|[\\/])/, () => home ?? homedir());

/** The most symlinks that an operating system follows in one path. */
const MAX_SYMLINKS = 40;

function resolveSymlinks(path: string, linksFollowed: number): string {
  const real = tryLookup('resolving a path', () => realpathSync.native(path));
  if (real !== undefined) return real;
  if (dirname(path) === path) return path;

  const parent = resolveSymlinks(dirname(path), linksFollowed);
  // Writing to a dangling symlink creates its target, so such a link is followed too.
  const target = linksFollowed < MAX_SYMLINKS ? tryLookup('reading a symlink', () => readlinkSync(path)) : undefined;
  return target ? resolveSymlinks(resolve(parent, target), linksFollowed + 1) : join(parent, basename(path));
}

/** Resolves the symlinks in a path. Unlike `fs.realpath`, it accepts a path whose last parts do not exist. */
export const realPath = (path: string): string => resolveSymlinks(path, 0);

export function isDirectory(path: string): boolean {
  return tryLookup('checking a directory', () => statSync(path).isDirectory()) ?? false;
}

/** Whether the path `child` is `parent` or lies under it. Symlinks are not resolved. */
export function contains(parent: string, child: string): boolean {
  const relativePath = relative(parent, child);
  return relativePath !== '..' && !relativePath.startsWith(`..${sep}`) && !isAbsolute(relativePath);
}

/** An absolute path and each folder above it, nearest first. */
export function selfAndParents(path: string): string[] {
  return dirname(path) === path ? [path] : [path, ...selfAndParents(dirname(path))];
}

export function shortHash(text: string): string {
  // node:crypto is loaded lazily, because `iris mcp` seldom needs it and must start quickly.
  const { createHash } = createRequire(import.meta.url)('node:crypto') as typeof import('node:crypto');
  return createHash('sha256').update(text).digest('hex').slice(0, 10);
}

/**
 * Returns `path`, unless with `extraBytes` added it is too long for a socket. Then returns a path in a per-user folder
 * in /tmp.
 */
export function fitSocketPath(path: string, fallbackName: () => string, extraBytes = 0): string {
  if (Buffer.byteLength(path) + extraBytes <= MAX_SOCKET_PATH_BYTES) return path;
  // Not TMPDIR: clients pass on different environments, and all of them must reach one hub.
  return `/tmp/iris-${process.getuid?.()}/${fallbackName()}`;
}

function socketPath(home: string, run: string): string {
  if (process.platform === 'win32') return `\\\\.\\pipe\\iris-${shortHash(home.toLowerCase())}`;
  return fitSocketPath(join(run, 'hub.sock'), () => `${shortHash(home)}.sock`);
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
