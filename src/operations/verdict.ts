import * as z from 'zod';
import { IrisError } from '../base/errors.ts';
import { checkAnswer } from '../requests/detail.ts';
import type { OpenRequest, Verdict } from '../requests/request.ts';
import { name } from './inputs.ts';

export const decisionArguments = {
  requestId: name,
  decision: z.enum(['allow', 'deny']).optional().describe('For an approval'),
  answer: z.string().max(100_000).optional().describe('For a question: one line for each. With deny: the reason'),
};

type DecisionInput = { decision?: 'allow' | 'deny'; answer?: string };

/** Throws if the input does not fit the kind of request. */
export function toVerdict(
  { kind, id, call }: OpenRequest,
  { decision, answer }: DecisionInput,
  by: 'person' | 'agent',
  who: string,
): Verdict {
  const actor = by === 'person' ? 'The user' : who;
  if (decision === 'deny') {
    const reason = answer ? `${actor} denied it: ${answer}` : `${actor} denied it.`;
    return { decision, by, who, reason };
  }
  if (kind === 'question') {
    if (answer) checkAnswer(call, answer);
    if (answer) return { decision: 'answer', by, who, reason: `${actor} answered.`, answer };
    const hint = `Give an answer (\`iris answer ${id} <text>\`), or deny it.`;
    throw new IrisError('invalid_input', `Request ${id} is a question.`, hint);
  }
  if (decision) return { decision, by, who, reason: `${actor} allowed it.` };
  const hint = `Give a decision (\`iris approve ${id}\`), or deny it.`;
  throw new IrisError('invalid_input', `Request ${id} is an approval.`, hint);
}
