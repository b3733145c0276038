// Recovers a session whose conversation the model's provider no longer accepts. An agent sends its whole history with
// each message, so one entry that is too long, or refused, would fail every later job.
import { failureKindOf, isRefusal } from '../agents/failures.ts';
import type { RunOptions } from '../sessions/plan.ts';
import type { ConversationKey } from '../store/conversations.ts';
import { runAttempt } from './attempt.ts';
import type { AttemptResult, RunContext } from './run-context.ts';

const STARTED_OVER =
  "The model's provider no longer accepts the earlier conversation, so this is a new one. " +
  'The agent was given a digest of the earlier messages, and has forgotten the rest.';

interface Outcome {
  result: AttemptResult;
  usedTools: boolean;
}

async function attempt(run: RunContext, options: RunOptions): Promise<Outcome> {
  const toolCallsBefore = run.active.toolCallCount;
  const result = await runAttempt(run, options);
  return { result, usedTools: run.active.toolCallCount > toolCallsBefore };
}

/** A job that has used a tool is not sent again, since that tool's result may be what was refused. */
function mayResend({ result, usedTools }: Outcome, { active }: RunContext): boolean {
  return isRefusal(result.failure) && !usedTools && !active.isOver;
}

/** Keeps the new conversation only if the agent gets somewhere in it. Otherwise the history may not be the cause. */
async function attemptInNewConversation(
  run: RunContext,
  options: RunOptions,
  key: ConversationKey,
): Promise<AttemptResult> {
  const { active, deps } = run;
  const { conversations } = deps.store;
  const stopAgent = (): void =>
    deps.pool.stopIdle(({ session }) => session.id === key.sessionId, 'its history was refused');
  const earlier = conversations.open(key);
  active.emit({
    type: 'notice',
    text: 'The conversation is too long or was refused, so the message is tried in a new one.',
  });
  stopAgent();
  conversations.startOver(key);
  const { result, usedTools } = await attempt(run, options);
  if (result.answer !== undefined || usedTools) {
    active.addNotice(STARTED_OVER);
    return result;
  }
  stopAgent();
  conversations.restore(earlier);
  return { ...result, costTotal: undefined, contextPercent: undefined };
}

export async function attemptWithRecovery(
  run: RunContext,
  options: RunOptions & { agent: string },
): Promise<AttemptResult> {
  let outcome = await attempt(run, options);
  // A history that is too much for one job's own model may still suit the team's.
  if (!outcome.result.hadHistory || options.model !== undefined) return outcome.result;
  // A gateway may reject a request once for no reason, which must not cost the conversation.
  if (mayResend(outcome, run) && failureKindOf(outcome.result.failure) === 'rejected') {
    outcome = await attempt(run, options);
  }
  if (!mayResend(outcome, run)) return outcome.result;
  return attemptInNewConversation(run, options, { sessionId: run.active.job.sessionId, agent: options.agent });
}
