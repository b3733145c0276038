// Runs git for snapshots: with exact bytes, with hooks off, and with none of the machine's `GIT_*` variables.
import type { ByteString } from '../../base/bytes.ts';
import type { Directory, RunResult } from '../../base/disk.ts';

export interface PlumbingOptions {
  env?: Record<string, string>;
  input?: ByteString;
  /** Settings for this one command, each as `key=value`. */
  config?: string[];
  timeoutMs?: number;
  /** The exit code 1 is an answer, such as "no match" or "conflicts". */
  mayAnswerNo?: boolean;
}

const DEFAULT_TIMEOUT_MS = 300_000;
const MAX_ERROR_LINES = 3;

/** A split index would put its shared part in the repository, and `ignoreStat` would hide edits. */
const CONFIG = [
  'core.hooksPath=/dev/null',
  'core.fsmonitor=false',
  'core.splitIndex=false',
  'core.ignoreStat=false',
  'core.safecrlf=false',
];

/** Some answers are recognised by their words, so they must not be translated. */
const ENVIRONMENT = { GIT_TERMINAL_PROMPT: '0', GIT_NO_LAZY_FETCH: '1', LANGUAGE: 'en' };

export async function runPlumbing(
  { disk, root }: Directory,
  args: string[],
  { env, input, config = [], timeoutMs = DEFAULT_TIMEOUT_MS, mayAnswerNo }: PlumbingOptions = {},
): Promise<RunResult> {
  const settings = [...CONFIG, ...config].flatMap((setting) => ['-c', setting]);
  const options = { cwd: root, env: { ...ENVIRONMENT, ...env }, input, unsetPrefix: 'GIT_', timeoutMs };
  const result = await disk.run(['git', ...settings, ...args], options);
  if (result.code === 0 || (result.code === 1 && mayAnswerNo)) return result;
  const errors = result.stderr.match(/(?<=^(?:fatal|error): ).+/gm) ?? [];
  const cause =
    errors.slice(-MAX_ERROR_LINES).join('; ') || result.stderr.trim() || `it exited with code ${result.code}`;
  throw new Error(`git ${args[0]} failed: ${cause}`);
}

/** Returns git's stdout. */
export async function plumbing(directory: Directory, args: string[], options?: PlumbingOptions): Promise<ByteString> {
  return (await runPlumbing(directory, args, options)).stdout;
}

/** The input of a command that was given `-z`. */
export const joinNames = (names: ByteString[]): ByteString => names.map((name) => `${name}\0`).join('');
