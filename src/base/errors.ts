// The errors that Iris reports to its callers, each with a code, a message and a hint.
export const ERROR_CODES = {
  invalid_input: 'An argument is missing or wrong',
  unknown_team: 'No team has that name',
  not_found: 'No such job, session, request or directory',
  forbidden: 'This caller may not do that',
  too_large: 'A size limit was exceeded',
  rate_limited: 'The caller has sent `rateLimit` jobs within a minute',
  depth_exceeded: 'The chain would be longer than `maxDepth`',
  loop_detected: 'A message is repeated within a chain, or the chain has reached `maxCallsPerChain`',
  deadlock: 'The job could begin only after the one that waits for it has ended',
  budget_exceeded: 'The job, with what it delegated, has cost `maxBudgetUsd`',
  conflict: 'Later edits clash with an undo or a redo, so nothing was written. `files` names them',
  busy: 'A job is still writing in that checkout',
  queue_full: 'Too many jobs are waiting',
  agent_missing: "The team's agent is not installed, or Iris cannot run it",
  agent_auth: 'The agent is not logged in',
  agent_limit: "The agent's usage limit is reached",
  agent_error: 'The agent reported a failure, or did not start',
  agent_crashed: 'The agent exited before it answered',
  host_unreachable: "The team's machine cannot be reached",
  response_timeout: 'The agent was silent for `responseTimeout`',
  job_timeout: 'The job ran for `jobTimeout`',
  interrupted: 'The hub stopped, or could not be reached',
  config_invalid: 'The configuration has an error',
  storage_error: 'The database cannot be opened or written',
  internal_error: 'A bug in Iris itself',
} as const;

export type ErrorCode = keyof typeof ERROR_CODES;

export interface ErrorBody {
  code: ErrorCode;
  message: string;
  hint: string;
  /** The files of a `conflict`. */
  files?: string[];
}

/** A failure that is meant for the user: `message` names the cause and `hint` the remedy. */
export class IrisError extends Error {
  readonly code: ErrorCode;
  readonly hint: string;
  readonly files: string[] | undefined;

  constructor(code: ErrorCode, message: string, hint: string, files?: string[]) {
    super(message);
    this.code = code;
    this.hint = hint;
    this.files = files;
  }

  static from({ code, message, hint, files }: ErrorBody): IrisError {
    return new IrisError(code, message, hint, files);
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** The `code` of a system error, such as ENOENT. */
export const systemCode = (error: unknown): string | undefined =>
  error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;

/** Converts any thrown value to the form in which errors are sent to callers and logged. */
export function errorBody(error: unknown): ErrorBody {
  if (error instanceof IrisError) {
    const { code, message, hint, files } = error;
    return files ? { code, message, hint, files } : { code, message, hint };
  }
  const message = messageOf(error);
  if (/^(ERR_)?SQLITE|^(ENOSPC|EROFS|EDQUOT)$/.test(systemCode(error) ?? '')) {
    return {
      code: 'storage_error',
      message: `Iris could not store its data: ${message}`,
      hint: /malformed|corrupt|not a database/.test(message)
        ? 'The database is damaged. Run `iris stop`, then restore it from a backup, or move it away to start with an empty one.'
        : 'Check that the disk has room and that no other program holds the database.',
    };
  }
  return { code: 'internal_error', message, hint: 'Run `iris doctor`, and see `iris logs` for the details.' };
}
