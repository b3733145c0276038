// Turns Claude Code's failed results and start-up errors into Iris's errors.

import type { FailureKind } from '../../agents/agent.ts';
import { ConversationMismatch } from '../../agents/agent.ts';
import { AgentFailure, agentFailure, classifyHttpStatus, MAX_REASON_CHARS } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { withStderr } from '../../agents/wire.ts';
import { errorBody, IrisError } from '../../base/errors.ts';
import { clip } from '../../base/text.ts';
import type { ResultMessage } from './protocol.ts';

const KIND_BY_API_ERROR = new Map<string | undefined, FailureKind>([
  ['authentication_failed', 'auth'],
  ['rate_limit', 'limit'],
  ['billing_error', 'limit'],
  ['overloaded', 'unavailable'],
  ['server_error', 'unavailable'],
  ['invalid_request', 'rejected'],
]);

export function classifyApiError(apiError: string | undefined, status: unknown): FailureKind {
  return KIND_BY_API_ERROR.get(apiError) ?? classifyHttpStatus(status);
}

/** What the messages before a failed result said about its cause. */
export interface FailureDetails {
  /** Claude Code's name for the API error, such as `rate_limit`. */
  apiError?: string;
  /** When the rate limit resets, in Unix seconds. */
  resetsAt?: number;
  /** Why a hook ended the turn. */
  hookReason?: string;
}

/** On a Mac, Claude Code keeps its login in the keychain, which is locked for an SSH session. */
export function keychainHint(program: LocatedProgram): string | undefined {
  const isOverSsh = program.host.name !== '' || program.variable('SSH_CONNECTION') !== undefined;
  if (program.machine.platform !== 'darwin' || !isOverSsh) return undefined;
  return (
    "An SSH session cannot read a Mac's login keychain. Run `claude setup-token`, and set its result as " +
    "CLAUDE_CODE_OAUTH_TOKEN in the team's `env`. Or connect with ssh, and run `claude auth login` in that session."
  );
}

/** A key in the environment outranks a login, so logging in would not help. */
function apiKeyHint(program: LocatedProgram): string | undefined {
  if (program.host.name || !program.variable('ANTHROPIC_API_KEY')) return undefined;
  return (
    'It used the key in ANTHROPIC_API_KEY. Correct that, or unset it and run ' +
    `\`iris auth ${program.entry.name} login\`. Then run \`iris stop\`, and ask again.`
  );
}

export function errorForResult(
  program: LocatedProgram,
  result: ResultMessage,
  details: FailureDetails,
  stderr: string,
): IrisError {
  const reason = result.result || result.errors?.join('; ') || result.subtype || '';
  const kind = classifyApiError(details.apiError, result.api_error_status);
  const failure = agentFailure(program, kind, kind === 'other' ? withStderr(reason, stderr) : reason, details.resetsAt);
  const hint = kind === 'auth' ? (apiKeyHint(program) ?? keychainHint(program)) : undefined;
  return hint ? new AgentFailure(kind, { ...errorBody(failure), hint }) : failure;
}

/** Claude Code reports a turn that a hook ended as a success. */
export function errorForHook(
  { title }: LocatedProgram,
  { terminal_reason }: ResultMessage,
  { hookReason }: FailureDetails,
): IrisError | undefined {
  if (hookReason === undefined && terminal_reason !== 'hook_stopped') return undefined;
  const reason = clip(hookReason?.trim() || 'no reason given', MAX_REASON_CHARS);
  const hint =
    "Do what the hook asks, or change it in the project's or the user's .claude/settings.json. Then ask again.";
  return new IrisError('agent_error', `A hook of ${title} ended the turn: ${reason}`, hint);
}

/** In all but the newest versions, only the text on stderr distinguishes these two exits from any other. */
export function findConversationMismatch(stderr: string): ConversationMismatch | undefined {
  if (/No conversation found|requires a valid session ID/.test(stderr)) return new ConversationMismatch(false);
  if (/Session ID \S+ is already in use/.test(stderr)) return new ConversationMismatch(true);
  return undefined;
}
