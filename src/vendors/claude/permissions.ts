// Answers what Claude Code asks of its host in the middle of a turn.

import type { Decision, PermissionHandler, Screening } from '../../agents/agent.ts';
import { answersTo, refusal, toolCall, UNASKED } from '../../agents/calls.ts';
import { isRecord } from '../../base/json.ts';
import type { ControlRequest } from './protocol.ts';

type Request = NonNullable<ControlRequest['request']>;

/** A hook sees every call, also one that the agent's own settings allow, and its refusal outranks them all. */
export const SCREENING_HOOKS = { PreToolUse: [{ hookCallbackIds: ['screen'] }] };

export async function answerHook(
  { input = {} }: Request,
  gate: PermissionHandler | undefined,
  spent: () => Promise<number | undefined>,
): Promise<object> {
  const screen = async (): Promise<Screening> =>
    gate?.screen(
      toolCall(String(input.tool_name), isRecord(input.tool_input) ? input.tool_input : {}),
      await spent(),
    ) ?? UNASKED;
  const screening = await screen().catch(refusal);
  if (screening === 'pass') return {};
  const [permissionDecision, permissionDecisionReason] =
    screening === 'ask' ? ['ask', 'It needs approval.'] : ['deny', screening.reason];
  return { hookSpecificOutput: { hookEventName: 'PreToolUse', permissionDecision, permissionDecisionReason } };
}

function withAnswers(input: Record<string, unknown>, answer: string): object {
  const questions = (Array.isArray(input.questions) ? input.questions : []).filter(isRecord);
  const answers = answersTo(questions.length, answer).map((line, index) => [questions[index]?.question, line]);
  return { ...input, answers: Object.fromEntries(answers) };
}

export function permissionResult(decision: Decision, input: Record<string, unknown>): object {
  if (!decision.allow) return { behavior: 'deny', message: decision.reason };
  return {
    behavior: 'allow',
    updatedInput: decision.answer === undefined ? input : withAnswers(input, decision.answer),
  };
}

export const kindOf = (tool: string): 'question' | 'approval' => (tool === 'AskUserQuestion' ? 'question' : 'approval');

export async function answerPermission(
  { tool_name: tool = '', input = {} }: Request,
  gate: PermissionHandler | undefined,
  withdrawn: AbortSignal,
): Promise<object> {
  const decide = async (): Promise<Decision> =>
    gate?.decide({ ...toolCall(tool, input), kind: kindOf(tool) }, withdrawn) ?? UNASKED;
  return permissionResult(await decide().catch(refusal), input);
}
