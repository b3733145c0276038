import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import spawn from 'cross-spawn';
import { IrisError } from '../../base/errors.ts';
import { packageRoot } from '../../base/release.ts';
import { findProgram } from '../../hosts/lookup.ts';

const PACKAGE = '@anthropic-ai/claude-code';
const PINNED = join(packageRoot, 'test', 'agents');

/** The native program, taken from its platform's package so that no install script has to run. */
function claudeUnder(folder: string): string | undefined {
  const platform = `${PACKAGE}-${process.platform}-${process.arch}`;
  const program = process.platform === 'win32' ? 'claude.exe' : 'claude';
  return [platform, `${platform}-musl`].map((name) => join(folder, 'node_modules', name, program)).find(existsSync);
}

export const pinnedClaude = (): string | undefined => claudeUnder(PINNED);

function usersClaude(): string | undefined {
  try {
    return findProgram('claude', process.env);
  } catch {
    return undefined;
  }
}

/** A checkout's pinned copy, else the user's, else one fetched into `scratch`. With a login, the user's comes first. */
export function findClaude(scratch: string, live: boolean, onNote: (text: string) => void): string {
  const found = live ? (usersClaude() ?? pinnedClaude()) : (pinnedClaude() ?? usersClaude());
  if (found) {
    onNote(`Using ${found === pinnedClaude() ? "this checkout's pinned Claude Code" : `your Claude Code (${found})`}.`);
    return found;
  }
  const { dependencies } = JSON.parse(readFileSync(join(PINNED, 'package.json'), 'utf8')) as {
    dependencies: Record<string, string>;
  };
  const wanted = `${PACKAGE}@${dependencies[PACKAGE]}`;
  onNote(`Claude Code is not installed, so ${wanted} is fetched from npm into the scratch folder. It is large...`);
  const { stderr, error } = spawn.sync('npm', ['install', '--ignore-scripts', '--prefix', scratch, wanted], {
    encoding: 'utf8',
  });
  const fetched = claudeUnder(scratch);
  if (fetched) return fetched;
  const message = `Claude Code could not be fetched: ${error?.message ?? stderr.trim().slice(-500)}`;
  throw new IrisError('agent_missing', message, `Install it with \`npm install -g ${PACKAGE}\`, and try again.`);
}
