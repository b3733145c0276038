// Turns Claude Code's failed results and start-up errors into Iris's errors.
import { ConversationMismatch } from '../../agents/agent.ts';
import { agentFailure, classifyHttpStatus, type FailureKind, MAX_REASON_CHARS } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { withStderr } from '../../agents/wire.ts';
import { IrisError } from '../../base/errors.ts';
import { clip } from '../../base/text.ts';
import type { ResultMessage } from './protocol.ts';

const KIND_BY_API_ERROR = new Map<string | undefined, FailureKind>([
  ['authentication_failed', 'auth'],
  ['rate_limit', 'limit'],
  ['billing_error', 'limit'],
]);

/** What the messages before a failed result said about its cause. */
export interface FailureDetails {
  /** Claude Code's name for the API error, such as `rate_limit`. */
  apiError?: string;
  /** When the rate limit resets, in Unix seconds. */
  resetsAt?: number;
  /** Why a hook ended the turn. */
  hookReason?: string;
}

export function errorForResult(
  program: LocatedProgram,
  result: ResultMessage,
  details: FailureDetails,
  stderr: string,
): IrisError {
  const reason = clip(result.result || result.errors?.join('; ') || result.subtype || '', MAX_REASON_CHARS);
  const kind = KIND_BY_API_ERROR.get(details.apiError) ?? classifyHttpStatus(result.api_error_status);
  const { code, message, hint } = agentFailure(program, kind, reason, details.resetsAt);
  return new IrisError(code, kind === 'other' ? withStderr(message, stderr) : message, hint);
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
