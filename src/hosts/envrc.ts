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
import { captureOneShot } from './one-shot.ts';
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

/** A notice never quotes what the file printed: that may be a secret, and the notice goes to another team. */
export async function loadEnvrc(
  machine: Machine,
  command: Command,
  { file, hostName, timeoutMs }: EnvrcOptions,
): Promise<EnvrcResult> {
  const direnv = await locateDirenv(machine, command);
  if (!direnv) return { command };
  const options = { timeout: timeoutMs, maxOutputChars: MAX_OUTPUT_CHARS };
  const { exit, timedOut, stdout, stderr } = await captureOneShot(machine, direnv, options);
  if (exit.linkError) throw exit.linkError;

  const onHost = hostName ? ` on ${hostName}` : '';
  const folder = quote(dirname(file));
  const tryByHand = `Run \`direnv exec ${folder} true\`${onHost} to see why`;
  const notLoaded = (cause: string, hint: string): EnvrcResult => ({
    command,
    notice: `The agent runs without the variables of ${file}${onHost}, which ${cause}. ${hint}.`,
  });
  if (timedOut) return notLoaded(`took over ${formatDuration(timeoutMs)}`, `${tryByHand}, or raise spawnTimeout`);
  if (exit.code !== 0 && stderr.includes('is blocked')) {
    return notLoaded('direnv has blocked', `A person who trusts it can run \`direnv allow ${folder}\`${onHost}`);
  }
  // direnv prints nothing when there is nothing to change.
  const changes = parseRecord(stdout.trim() || '{}');
  if (exit.code !== 0 || !changes) return notLoaded('failed', tryByHand);
  const errorLine = SCRIPT_ERROR.exec(stderr)?.[1];
  const notice =
    errorLine &&
    `The agent may lack variables of ${file}${onHost}, which has an error at line ${errorLine}. ${tryByHand}.`;
  return { command: applyChanges(command, changes), notice };
}

/** The files that a loaded `.envrc` depends on: those that it read, and direnv's record that it is allowed. */
export function filesWatchedByDirenv({ env }: Command): string[] {
  const encoded = env.DIRENV_WATCHES;
  const watches = encoded && tryLookup("decoding direnv's list of files", () => decodeDirenv(encoded));
  return Array.isArray(watches) ? watches.filter(isRecord).map((watch) => String(watch.path ?? watch.Path)) : [];
}
