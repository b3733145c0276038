// Puts an approval before the person at a client, as an elicitation.
import type { ElicitRequestFormParams } from '@modelcontextprotocol/server';
import { isRecord } from '../base/json.ts';
import { printable } from '../base/text.ts';
import { showChain } from '../jobs/guards.ts';
import type { RequestView } from '../requests/request.ts';
import { mcpClientFacts } from '../vendors/facts.ts';

const DIFF_CHARS = 6000;
const FOR_AN_HOUR = 'allow for 1h';

export function dialogFor({
  requestId,
  team,
  chain,
  tool,
  detail = '',
  scope = '',
}: RequestView): ElicitRequestFormParams {
  // A command is never cut: its end could be what matters.
  const hidden = tool === 'Bash' ? 0 : detail.length - DIFF_CHARS;
  const shown =
    hidden > 0 ? `${detail.slice(0, DIFF_CHARS)}\n[${hidden} more characters. \`iris requests\` shows them.]` : detail;
  const description = printable(`"${FOR_AN_HOUR}" goes on allowing ${scope.slice(0, 200)}`);
  return {
    mode: 'form',
    message: printable(`${team} wants to use ${tool} (${showChain(chain)}, request ${requestId}):\n\n${shown}`),
    requestedSchema: {
      type: 'object',
      properties: {
        decision: { type: 'string', title: 'Decision', description, enum: ['allow', 'deny', FOR_AN_HOUR] },
      },
      required: ['decision'],
    },
  };
}

/**
 * What the person decided, as the input of `settle_request`. A client with no person at it cancels (`claude -p`) or
 * declines (Codex), so only a filled-in form counts, or a decline from Claude Code, which only its Decline button sends.
 */
export function decisionIn(result: unknown, client = ''): { decision: 'allow' | 'deny'; for?: string } | undefined {
  const { action, content } = isRecord(result) ? result : {};
  if (action === 'decline')
    return mcpClientFacts(client)?.declinesByPerson?.test(client) ? { decision: 'deny' } : undefined;
  const decision = action === 'accept' && isRecord(content) ? content.decision : undefined;
  if (decision === FOR_AN_HOUR) return { decision: 'allow', for: '1h' };
  return decision === 'allow' || decision === 'deny' ? { decision } : undefined;
}
