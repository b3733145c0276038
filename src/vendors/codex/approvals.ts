import type { PermissionHandler, ToolCall } from '../../agents/agent.ts';
import { allowsAll, answersTo, refusal, toolCall } from '../../agents/calls.ts';
import { commandCall, mcpCall } from './calls.ts';
import type { Params } from './protocol.ts';

export interface Asking {
  gate: PermissionHandler | undefined;
  withdrawn: AbortSignal;
  project: string;
  /** The calls of the item that the request is about. */
  calls: ToolCall[];
}

async function answerQuestions({ questions = [] }: Params, { gate, withdrawn }: Asking): Promise<object> {
  const call = toolCall('AskUserQuestion', { questions });
  const decision = await gate?.decide({ ...call, kind: 'question' }, withdrawn).catch(refusal);
  const lines = decision?.allow && decision.answer ? answersTo(questions.length, decision.answer) : [];
  return { answers: Object.fromEntries(lines.map((line, index) => [questions[index]?.id, { answers: [line] }])) };
}

/** The result for what Codex asks in the middle of a turn. Nothing, for a request that Iris does not know. */
export async function answerRequest(method: string, params: Params, asking: Asking): Promise<object | undefined> {
  const verdict = async (calls: ToolCall[]): Promise<string> =>
    (await allowsAll(asking.gate, calls, asking.withdrawn)) ? 'accept' : 'decline';
  switch (method) {
    case 'item/commandExecution/requestApproval':
      return { decision: await verdict([commandCall(params, asking.project)]) };
    case 'item/fileChange/requestApproval':
      return { decision: await verdict(asking.calls) };
    case 'mcpServer/elicitation/request': {
      const { codex_approval_kind: kind, tool_name: tool, tool_params: input } = params._meta ?? {};
      // Any other is a server's own form, which nobody is there to fill in.
      const action = await verdict(kind === 'mcp_tool_call' ? [mcpCall(params.serverName, tool, input)] : []);
      return { action, content: action === 'accept' ? {} : null };
    }
    case 'item/tool/requestUserInput':
      return answerQuestions(params, asking);
    case 'item/permissions/requestApproval':
      return { permissions: {}, scope: 'turn' };
    default:
      return undefined;
  }
}
