// Answers the requests that Codex sends during a turn: approvals for its tool calls, and questions.
import type { PermissionHandler, ToolCall } from '../../agents/agent.ts';
import { authorizeAll, splitAnswer, toolCall } from '../../agents/calls.ts';
import { answerElicitation } from '../../agents/elicitation.ts';
import { ignoreError } from '../../base/ignored.ts';
import { commandCall, mcpCall } from './calls.ts';
import type { Params } from './protocol.ts';

export interface RequestContext {
  /** Undefined when no turn is running, in which case every request is declined. */
  permissions: PermissionHandler | undefined;
  withdrawn: AbortSignal;
  projectRoot: string;
  /** The calls of the item that the request is about. */
  itemCalls: ToolCall[];
}

async function answerQuestions(
  { questions = [] }: Params,
  { permissions, withdrawn }: RequestContext,
): Promise<object> {
  const call = toolCall('AskUserQuestion', { questions });
  const decision = await permissions
    ?.decide({ ...call, kind: 'question' }, withdrawn)
    .catch(ignoreError("getting an answer to Codex's question"));
  const answers = decision?.allow && decision.answer ? splitAnswer(questions.length, decision.answer) : [];
  const entries = answers.map((answer, index) => [questions[index]?.id, { answers: [answer] }]);
  return { answers: Object.fromEntries(entries) };
}

async function decide(calls: ToolCall[], { permissions, withdrawn }: RequestContext): Promise<'accept' | 'decline'> {
  const isAllowed = await authorizeAll(permissions, calls, withdrawn);
  return isAllowed ? 'accept' : 'decline';
}

/** Returns the result to send to Codex, or undefined for a method that Iris does not know. */
export async function answerRequest(
  method: string,
  params: Params,
  context: RequestContext,
): Promise<object | undefined> {
  switch (method) {
    case 'item/commandExecution/requestApproval':
      return { decision: await decide([commandCall(params, context.projectRoot)], context) };
    case 'item/fileChange/requestApproval':
      return { decision: await decide(context.itemCalls, context) };
    case 'mcpServer/elicitation/request': {
      const { codex_approval_kind: kind, tool_name: tool, tool_params: input } = params._meta ?? {};
      if (kind !== 'mcp_tool_call') {
        const { serverName: server = '', message = '', requestedSchema: schema, url } = params;
        return answerElicitation({ server, message, schema, url }, context.permissions, context.withdrawn);
      }
      const action = await decide([mcpCall(params.serverName, tool, input)], context);
      return { action, content: action === 'accept' ? {} : null };
    }
    case 'item/tool/requestUserInput':
      return answerQuestions(params, context);
    case 'item/permissions/requestApproval':
      // Grants no extra permissions.
      return { permissions: {}, scope: 'turn' };
    default:
      return undefined;
  }
}
