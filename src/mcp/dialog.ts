// Builds the dialog (an MCP elicitation) that asks the person at a client for an approval, and parses its result.
import type { ElicitRequestFormParams } from '@modelcontextprotocol/server';
import { isRecord } from '../base/json.ts';
import { printable } from '../base/text.ts';
import { formatChain } from '../jobs/guards.ts';
import { describeAction } from '../requests/action.ts';
import type { RequestView } from '../requests/request.ts';
import { mcpClientFacts } from '../vendors/facts.ts';

const MAX_DETAIL_CHARS = 6000;
const MAX_SCOPE_CHARS = 200;
const ALLOW_FOR_AN_HOUR = 'allow for 1h';

function truncateDetail(tool: RequestView['tool'], detail: string): string {
  const excessChars = detail.length - MAX_DETAIL_CHARS;
  // A command is never truncated, because its end could be the part that matters.
  if (tool === 'Bash' || excessChars <= 0) return detail;
  return `${detail.slice(0, MAX_DETAIL_CHARS)}\n[${excessChars} more characters. \`iris requests\` shows them.]`;
}

export function buildDialog(request: RequestView): ElicitRequestFormParams {
  const { requestId, team, chain, tool = '', warning = '', detail = '', scope = '' } = request;
  const shownDetail = truncateDetail(tool, detail);
  const description = printable(`"${ALLOW_FOR_AN_HOUR}" goes on allowing ${scope.slice(0, MAX_SCOPE_CHARS)}`);
  return {
    mode: 'form',
    message: printable(
      `${team} ${describeAction(tool)} (${formatChain(chain)}, request ${requestId}):\n${warning}\n${shownDetail}`,
    ),
    requestedSchema: {
      type: 'object',
      properties: {
        decision: { type: 'string', title: 'Decision', description, enum: ['allow', 'deny', ALLOW_FOR_AN_HOUR] },
      },
      required: ['decision'],
    },
  };
}

/**
 * Returns the person's decision as input for `settle_request`, or undefined if no person decided. A client that runs
 * without a person cancels (`claude -p`) or declines (Codex) by itself. So only a filled-in form counts, or a decline
 * from Claude Code, which only its Decline button sends.
 */
export function parseDecision(
  result: unknown,
  clientName = '',
): { decision: 'allow' | 'deny'; for?: string } | undefined {
  const { action, content } = isRecord(result) ? result : {};
  if (action === 'decline') {
    const isFromPerson = mcpClientFacts(clientName)?.namesWithHumanDecline?.test(clientName);
    return isFromPerson ? { decision: 'deny' } : undefined;
  }
  const decision = action === 'accept' && isRecord(content) ? content.decision : undefined;
  if (decision === ALLOW_FOR_AN_HOUR) return { decision: 'allow', for: '1h' };
  return decision === 'allow' || decision === 'deny' ? { decision } : undefined;
}
