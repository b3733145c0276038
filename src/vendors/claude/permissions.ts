// Answers the requests that Claude Code sends during a turn: hook callbacks, permission prompts and questions.
import type { Decision, PermissionHandler, Screening, ToolCall } from '../../agents/agent.ts';
import { DENIED_OUTSIDE_TURN, splitAnswer, toDenial, toolCall } from '../../agents/calls.ts';
import { isRecord } from '../../base/json.ts';
import type { ControlRequest } from './protocol.ts';

type RequestBody = NonNullable<ControlRequest['request']>;

export const WORKTREE_HOOK = 'worktree';

/**
 * `PreToolUse` sees every call, even one that Claude Code's own settings allow, and its denial overrides those settings.
 * `WorktreeCreate` replaces the making of a subagent's worktree, and Iris makes none.
 */
export const HOOKS = {
  PreToolUse: [{ hookCallbackIds: ['screen'] }],
  WorktreeCreate: [{ hookCallbackIds: [WORKTREE_HOOK] }],
};

function hookResponse(permissionDecision: 'ask' | 'deny', permissionDecisionReason: string): object {
  return { hookSpecificOutput: { hookEventName: 'PreToolUse', permissionDecision, permissionDecisionReason } };
}

/**
 * For each turn, the folder that its shell is in, which only a hook is told. The driver has each command begin in the
 * team's directory, but a team's `env` or a settings file can make a `cd` last.
 */
const shellFolders = new WeakMap<PermissionHandler, string>();
const TOOLS_IN_SHELL_FOLDER = ['Bash', 'PowerShell', 'Skill'];

function toToolCall(tool: string, input: Record<string, unknown>, permissions: PermissionHandler): ToolCall {
  if (tool === 'Grep') return { ...toolCall(tool, input), skipsDeniedFiles: true };
  const cwd = TOOLS_IN_SHELL_FOLDER.includes(tool) ? shellFolders.get(permissions) : undefined;
  return toolCall(tool, cwd === undefined ? input : { ...input, cwd });
}

/** Screens the call in a `PreToolUse` hook. `permissions` is undefined when no turn is running. */
export async function answerHook(
  { input = {} }: RequestBody,
  permissions: PermissionHandler | undefined,
  fetchTurnCost: () => Promise<number | undefined>,
): Promise<object> {
  const screen = async (): Promise<Screening> => {
    if (!permissions) return DENIED_OUTSIDE_TURN;
    if (typeof input.cwd === 'string') shellFolders.set(permissions, input.cwd);
    const call = toToolCall(String(input.tool_name), isRecord(input.tool_input) ? input.tool_input : {}, permissions);
    return permissions.screen(call, await fetchTurnCost());
  };
  const screening = await screen().catch(toDenial);
  if (screening === 'pass') return {};
  if (screening === 'ask') return hookResponse('ask', 'It needs approval.');
  return hookResponse('deny', screening.reason);
}

/** Claude Code expects the answers to `AskUserQuestion` in the call's input, keyed by each question's text. */
function withAnswers(input: Record<string, unknown>, answer: string): object {
  const questions = Array.isArray(input.questions) ? input.questions.filter(isRecord) : [];
  const answers = splitAnswer(questions.length, answer).map((line, index) => [questions[index]?.question, line]);
  return { ...input, answers: Object.fromEntries(answers) };
}

/** A decision in the form that Claude Code expects from a permission prompt. */
export function toPermissionResult(decision: Decision, input: Record<string, unknown>): object {
  if (!decision.allow) return { behavior: 'deny', message: decision.reason };
  return {
    behavior: 'allow',
    updatedInput: decision.answer === undefined ? input : withAnswers(input, decision.answer),
  };
}

export const requestKindOf = (tool: string): 'question' | 'approval' =>
  tool === 'AskUserQuestion' ? 'question' : 'approval';

/** Answers a `can_use_tool` request. `permissions` is undefined when no turn is running. */
export async function answerPermission(
  { tool_name: tool = '', input = {} }: RequestBody,
  permissions: PermissionHandler | undefined,
  withdrawn: AbortSignal,
): Promise<object> {
  const decide = async (): Promise<Decision> => {
    if (!permissions) return DENIED_OUTSIDE_TURN;
    return permissions.decide({ ...toToolCall(tool, input, permissions), kind: requestKindOf(tool) }, withdrawn);
  };
  const decision = await decide().catch(toDenial);
  return toPermissionResult(decision, input);
}
