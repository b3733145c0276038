// Gives a team's agent the variables of the project's own `.envrc`, on any machine. direnv decides whether that file
// may run, so it runs only after the user's `direnv allow`.
import { dirname, join } from 'node:path';
import { quote } from 'shlex';
import { formatDuration } from '../base/duration.ts';
import { IrisError } from '../base/errors.ts';
import { tryLookup } from '../base/ignored.ts';
import { isRecord, parseRecord } from '../base/json.ts';
import { localReader } from '../base/local-disk.ts';
import { selfAndParents } from '../base/paths.ts';
import type { Command, Machine } from './host.ts';
import { captureOneShot, type OneShotResult } from './one-shot.ts';
import { decodeDirenv } from './user-environment/direnv.ts';

export interface EnvrcOptions {
  /** The `.envrc` that applies to the command's directory. */
  file: string;
  /** Empty for the local machine. */
  hostName: string;
  timeoutMs: number;
}

export interface EnvrcResult {
  command: Command;
  /** Says why the command lacks some or all of the file's variables. */
  notice?: string;
  /** direnv will not run the file until a person allows it. */
  isBlocked?: boolean;
}

const MAX_OUTPUT_CHARS = 2 ** 22;
/** A shell can export no other name, and Iris's own variables tie an agent to its hub. */
const ACCEPTED_NAME = /^(?!IRIS_(HOME|CONFIG_PATH|PROCESS)$)[A-Za-z_]\w*$/;
/** How bash reports an error in the file. direnv still exits with 0 after most of them. */
const SCRIPT_ERROR = /\.envrc: ?(?:line )?(\d+): /;

/** Finds the nearest `.envrc` in or above a local directory, as direnv does. */
export function findLocalEnvrc(directory: string): string | undefined {
  return selfAndParents(directory)
    .map((folder) => join(folder, '.envrc'))
    .find((file) => localReader.stat(file)?.kind === 'file');
}

/** The team's `env` wins over the file. The PATH is the exception, because the file's was built on the team's. */
function applyChanges(command: Command, changes: Record<string, unknown>): Command {
  const env = { ...command.env };
  const unset: string[] = [];
  for (const [name, value] of Object.entries(changes)) {
    if (!ACCEPTED_NAME.test(name) || (name in command.env && name !== 'PATH')) continue;
    if (typeof value === 'string') {
      env[name] = value;
    } else {
      unset.push(name);
    }
  }
  return { ...command, env, unset, hasProjectPath: typeof changes.PATH === 'string' };
}

async function locateDirenv(machine: Machine, { cwd, env }: Command): Promise<Command | undefined> {
  try {
    return await machine.locate({ program: 'direnv', args: ['export', 'json'], cwd, env });
  } catch (error) {
    // Without direnv, the user's own shell ignores the file too.
    if (error instanceof IrisError && error.code === 'agent_missing') return undefined;
    throw error;
  }
}

type Problem = { kind: 'timeout' | 'blocked' | 'failed' } | { kind: 'script_error'; line: string };

/** Reads the result of `direnv export json`. After an error in the script, there are both changes and a problem. */
function parseExport({ exit, timedOut, stdout, stderr }: OneShotResult): {
  changes?: Record<string, unknown>;
  problem?: Problem;
} {
  if (timedOut) return { problem: { kind: 'timeout' } };
  if (exit.code !== 0) return { problem: { kind: stderr.includes('is blocked') ? 'blocked' : 'failed' } };
  // direnv prints nothing when there is nothing to change.
  const changes = parseRecord(stdout.trim() || '{}');
  if (!changes) return { problem: { kind: 'failed' } };
  const line = SCRIPT_ERROR.exec(stderr)?.[1];
  return line ? { changes, problem: { kind: 'script_error', line } } : { changes };
}

/** Never quotes what the file printed: that may be a secret, and the notice goes to another team. */
function describeProblem(problem: Problem, { file, hostName, timeoutMs }: EnvrcOptions): string {
  const onHost = hostName ? ` on ${hostName}` : '';
  const folder = quote(dirname(file));
  const notLoaded = `The agent runs without the variables of ${file}${onHost}`;
  const tryByHand = `Run \`direnv exec ${folder} true\`${onHost} to see why`;
  switch (problem.kind) {
    case 'timeout':
      return `${notLoaded}, which took over ${formatDuration(timeoutMs)}. ${tryByHand}, or raise spawnTimeout.`;
    case 'blocked':
      return `${notLoaded}, which direnv has blocked. A person who trusts it can run \`direnv allow ${folder}\`${onHost}.`;
    case 'failed':
      return `${notLoaded}, which failed. ${tryByHand}.`;
    case 'script_error':
      return `The agent may lack variables of ${file}${onHost}, which has an error at line ${problem.line}. ${tryByHand}.`;
  }
}

export async function loadEnvrc(machine: Machine, command: Command, options: EnvrcOptions): Promise<EnvrcResult> {
  const direnv = await locateDirenv(machine, command);
  if (!direnv) return { command };
  const result = await captureOneShot(machine, direnv, {
    timeout: options.timeoutMs,
    maxOutputChars: MAX_OUTPUT_CHARS,
  });
  if (result.exit.linkError) throw result.exit.linkError;
  const { changes, problem } = parseExport(result);
  return {
    command: changes ? applyChanges(command, changes) : command,
    notice: problem && describeProblem(problem, options),
    isBlocked: problem?.kind === 'blocked',
  };
}

/** The files that a loaded `.envrc` depends on: those that it read, and direnv's record that it is allowed. */
export function filesWatchedByDirenv({ env }: Command): string[] {
  const encoded = env.DIRENV_WATCHES;
  const watches = encoded && tryLookup("decoding direnv's list of files", () => decodeDirenv(encoded));
  return Array.isArray(watches) ? watches.filter(isRecord).map((watch) => String(watch.path ?? watch.Path)) : [];
}
