import { ConversationMismatch } from '../../agents/agent.ts';
import { agentFailure, type FailureKind, kindOfStatus } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { withStderr } from '../../agents/wire.ts';
import { IrisError } from '../../base/errors.ts';
import { clip } from '../../base/text.ts';
import type { ResultMessage } from './protocol.ts';

const KINDS = new Map<string | undefined, FailureKind>([
  ['authentication_failed', 'auth'],
  ['rate_limit', 'limit'],
  ['billing_error', 'limit'],
]);

/** What the messages before a failed result said of its cause. */
export interface Clues {
  kind?: string;
  /** Unix seconds. */
  resetsAt?: number;
}

export function resultFailure(
  launcher: LocatedProgram,
  result: ResultMessage,
  clues: Clues,
  stderr: string,
): IrisError {
  const said = clip(result.result || result.errors?.join('; ') || result.subtype || '', 2000);
  const kind = KINDS.get(clues.kind) ?? kindOfStatus(result.api_error_status);
  const { code, message, hint } = agentFailure(launcher, kind, said, clues.resetsAt);
  return new IrisError(code, kind === 'other' ? withStderr(message, stderr) : message, hint);
}

/** Only its words tell these two exits from any other, in all but the newest versions. */
export function conversationMismatch(stderr: string): ConversationMismatch | undefined {
  if (/No conversation found|requires a valid session ID/.test(stderr)) return new ConversationMismatch(false);
  return /Session ID \S+ is already in use/.test(stderr) ? new ConversationMismatch(true) : undefined;
}
