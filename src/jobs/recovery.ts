// Recovers a session whose conversation the model's provider no longer accepts. An agent sends its whole history with
// each message, so one entry that is too long, or refused, would fail every later job.
import { failureKindOf } from '../agents/failures.ts';
import type { RunOptions } from '../sessions/plan.ts';
import { runAttempt } from './attempt.ts';
import type { AttemptResult, RunContext } from './run-context.ts';

const STARTED_OVER =
  "The model's provider no longer accepts the earlier conversation, so this is a new one. " +
  'The agent was given a digest of the earlier messages, and has forgotten the rest.';

/** A job that has already used a tool is not sent again, since that tool's result may be what was refused. */
function wasRefusedAtOnce({ failure }: AttemptResult, { active }: RunContext, toolCallsBefore: number): boolean {
  const kind = failureKindOf(failure);
  return (kind === 'too_long' || kind === 'rejected') && active.toolCallCount === toolCallsBefore && !active.isOver;
}

/**
 * When a message is refused, sends it again in a new conversation. If it is refused there too, the history was not the
 * cause, so the session goes back to its earlier conversation.
 */
export async function attemptWithRecovery(
  run: RunContext,
  options: RunOptions & { agent: string },
): Promise<AttemptResult> {
  const { active, deps } = run;
  const { conversations } = deps.store;
  const key = { sessionId: active.job.sessionId, agent: options.agent };
  const toolCallsBefore = active.toolCallCount;
  const first = await runAttempt(run, options);
  if (!first.hadHistory || !wasRefusedAtOnce(first, run, toolCallsBefore)) return first;

  const stopAgent = (): void =>
    deps.pool.stopIdle(({ session }) => session.id === key.sessionId, 'its history was refused');
  const earlier = conversations.open(key);
  active.emit({
    type: 'notice',
    text: 'The model refused the conversation, so the message is sent again in a new one.',
  });
  stopAgent();
  conversations.startOver(key);
  const second = await runAttempt(run, options);
  const wasSent = conversations.open(key).started === 1;
  if (wasSent && !wasRefusedAtOnce(second, run, toolCallsBefore)) {
    active.addNotice(STARTED_OVER);
    return second;
  }
  stopAgent();
  conversations.restore(earlier);
  return first;
}
