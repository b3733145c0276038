import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** One installed copy of Iris, and how to run it. */
export interface Release {
  version: string;
  node: string;
  entry: string;
  builtAt: number;
}

export const packageRoot: string = fileURLToPath(new URL('../..', import.meta.url));

export const release: Release = {
  version: (JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8')) as { version: string }).version,
  node: process.execPath,
  entry: join(packageRoot, 'bin', 'iris.js'),
  builtAt: statSync(fileURLToPath(import.meta.url)).mtimeMs,
};

/** Orders dotted versions by their numbers. */
export const compareVersions = (a: string, b: string): number =>
  // The first collation loads ICU, which takes as long as a warm turn.
  a === b ? 0 : a.localeCompare(b, 'en', { numeric: true });

/** A higher version, or the same copy built again, as after a `git pull`. */
export function supersedes(candidate: Release, running: Release): boolean {
  if (candidate.entry === running.entry) return candidate.builtAt > running.builtAt || isHigher(candidate, running);
  return isHigher(candidate, running);
}

const isHigher = (a: Release, b: Release): boolean => compareVersions(a.version, b.version) > 0;
