// Works out the kind and the reason of an error that an ACP agent returns.
import type { RequestError } from '@agentclientprotocol/sdk';
import { parseDuration } from '../../base/duration.ts';
import type { IrisError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import type { FailureKind } from '../agent.ts';
import { agentFailure, classifyHttpStatus } from '../failures.ts';
import type { AgentProgram } from '../program.ts';

const AUTH_REQUIRED_CODE = -32000;
const LIMIT_MESSAGE = /\b429\b|rate.?limit|usage.?limit|quota|too many requests|credit|insufficient (balance|funds)/i;
const AUTH_MESSAGE = /\b40[13]\b|api.?key|unauthori[sz]ed|authenticat|not logged in/i;
const UNAVAILABLE_MESSAGE = /\b5(00|02|03|29)\b|overloaded|service unavailable/i;
/** Gemini CLI ends the message of a quota error with this. */
const SUGGESTED_DELAY = /retry after ([\d.]+s)/;

export function classifyMessage(message: string): FailureKind {
  if (LIMIT_MESSAGE.test(message)) return 'limit';
  if (AUTH_MESSAGE.test(message)) return 'auth';
  return UNAVAILABLE_MESSAGE.test(message) ? 'unavailable' : 'other';
}

/** Some agents give every failure the same code, and Google answers a bad key with 400, so the message counts too. */
function classifyError({ code, data }: RequestError, reason: string): FailureKind {
  if (code === AUTH_REQUIRED_CODE) return 'auth';
  const byStatus = classifyHttpStatus(code);
  if (byStatus === 'auth' || byStatus === 'limit') return byStatus;
  const byMessage = classifyMessage(reason);
  if (byMessage !== 'other') return byMessage;
  // opencode gives no status, and this name to whatever the provider refused.
  return isRecord(data) && data.errorName === 'APIError' ? 'rejected' : byStatus;
}

/** The error's message, followed by any explanation in its `data`. */
function describeError({ message, data }: RequestError): string {
  let explanation = data;
  if (isRecord(data)) explanation = data.message === undefined ? data.details : data.message;
  return [message, explanation].filter((part) => typeof part === 'string').join(': ');
}

export function toAgentFailure(program: AgentProgram, error: RequestError): IrisError {
  const reason = describeError(error);
  const delayMs = parseDuration(SUGGESTED_DELAY.exec(reason)?.[1] ?? '');
  const resetsAt = delayMs === undefined ? undefined : Math.round((Date.now() + delayMs) / 1000);
  return agentFailure(program, classifyError(error, reason), reason, resetsAt);
}
