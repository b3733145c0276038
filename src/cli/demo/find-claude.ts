// Finds a Claude Code executable for the demo, and downloads one if there is none.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import spawn from 'cross-spawn';
import { IrisError } from '../../base/errors.ts';
import { packageRoot } from '../../base/release.ts';
import { findProgram } from '../../hosts/lookup.ts';

const PACKAGE = '@anthropic-ai/claude-code';
const PINNED_AGENTS_DIRECTORY = join(packageRoot, 'test', 'agents');
const MAX_STDERR_CHARS = 500;

/** Looks for the native executable in its platform-specific package, so that no install script has to run. */
function findInNodeModules(folder: string): string | undefined {
  const platformPackage = `${PACKAGE}-${process.platform}-${process.arch}`;
  const program = process.platform === 'win32' ? 'claude.exe' : 'claude';
  return [platformPackage, `${platformPackage}-musl`]
    .map((name) => join(folder, 'node_modules', name, program))
    .find(existsSync);
}

/** Returns the path of the Claude Code that a source checkout pins for its tests, if it is installed. */
export const findPinnedClaude = (): string | undefined => findInNodeModules(PINNED_AGENTS_DIRECTORY);

function findUsersClaude(): string | undefined {
  try {
    return findProgram('claude', process.env);
  } catch {
    // findProgram throws when the program is not on the PATH, which is the answer here.
    return undefined;
  }
}

/** Installs the pinned version from npm into `directory`, and returns the path of its executable. */
function downloadClaude(directory: string, onNote: (text: string) => void): string {
  const { dependencies } = JSON.parse(readFileSync(join(PINNED_AGENTS_DIRECTORY, 'package.json'), 'utf8')) as {
    dependencies: Record<string, string>;
  };
  const packageSpec = `${PACKAGE}@${dependencies[PACKAGE]}`;
  onNote(`Claude Code is not installed, so ${packageSpec} is fetched from npm into the scratch folder. It is large...`);
  const { stderr, error } = spawn.sync('npm', ['install', '--ignore-scripts', '--prefix', directory, packageSpec], {
    encoding: 'utf8',
  });
  const downloaded = findInNodeModules(directory);
  if (downloaded) return downloaded;
  const message = `Claude Code could not be fetched: ${error?.message ?? stderr.trim().slice(-MAX_STDERR_CHARS)}`;
  throw new IrisError('agent_missing', message, `Install it with \`npm install -g ${PACKAGE}\`, and try again.`);
}

/**
 * Prefers the checkout's pinned copy to the user's, except in a `live` demo, which uses the user's login.
 * If neither exists, downloads a copy into `downloadDirectory`.
 */
export function findClaude(downloadDirectory: string, live: boolean, onNote: (text: string) => void): string {
  const found = live ? (findUsersClaude() ?? findPinnedClaude()) : (findPinnedClaude() ?? findUsersClaude());
  if (!found) return downloadClaude(downloadDirectory, onNote);
  onNote(
    `Using ${found === findPinnedClaude() ? "this checkout's pinned Claude Code" : `your Claude Code (${found})`}.`,
  );
  return found;
}
