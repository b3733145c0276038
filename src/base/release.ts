// Identifies the running copy of Iris, and compares it with other copies.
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
export function compareVersions(a: string, b: string): number {
  // Skip `localeCompare` when possible: its first call loads ICU, which takes as long as a turn of a running agent.
  if (a === b) return 0;
  return a.localeCompare(b, 'en', { numeric: true });
}

/** Whether `candidate` has a higher version, or is a newer build of the same copy, as after a `git pull`. */
export function supersedes(candidate: Release, running: Release): boolean {
  const isRebuilt = candidate.entry === running.entry && candidate.builtAt > running.builtAt;
  return isRebuilt || hasHigherVersion(candidate, running);
}

const hasHigherVersion = (a: Release, b: Release): boolean => compareVersions(a.version, b.version) > 0;
