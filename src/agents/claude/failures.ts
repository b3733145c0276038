import { IrisError } from '../../base/errors.ts';
import { clip } from '../../base/text.ts';
import { ConversationMismatch } from '../agent.ts';
import { withStderr } from '../wire.ts';
import type { ResultMessage } from './protocol.ts';

/** What the messages before a failed result said of its cause. */
export interface Clues {
  kind?: string;
  /** Unix seconds. */
  resetsAt?: number;
}

export function resultFailure(result: ResultMessage, { kind, resetsAt }: Clues, stderr: string): IrisError {
  const said = clip(result.result || result.errors?.join('; ') || result.subtype || 'no reason given', 2000);
  const status = result.api_error_status;
  if (status === 401 || status === 403 || kind === 'authentication_failed') {
    const hint =
      'Run `claude auth login`, then ask again. After a change to an API key in your shell, run `iris stop` first.';
    return new IrisError('agent_auth', `Claude Code could not log in: ${said}`, hint);
  }
  if (status === 429 || kind === 'rate_limit' || kind === 'billing_error') {
    const hint = resetsAt
      ? `The limit resets at ${new Date(resetsAt * 1000).toISOString()}. Ask again then.`
      : "Ask again later, or check the account's plan and credit.";
    return new IrisError('agent_limit', `Claude Code has reached a limit: ${said}`, hint);
  }
  const hint = 'The conversation is kept. Mend what it names and ask again; `iris doctor` checks the set-up.';
  return new IrisError('agent_error', withStderr(`Claude Code failed: ${said}`, stderr), hint);
}

/** Only its words tell these two exits from any other, in all but the newest versions. */
export function conversationMismatch(stderr: string): ConversationMismatch | undefined {
  if (/No conversation found|requires a valid session ID/.test(stderr)) return new ConversationMismatch(false);
  return /Session ID \S+ is already in use/.test(stderr) ? new ConversationMismatch(true) : undefined;
}
