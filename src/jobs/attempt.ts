// One agent's attempt at a job, in three steps: prepare, take a turn, and verify the answer.
import type { RunOptions } from '../sessions/plan.ts';
import { type PreparedAttempt, prepareAttempt } from './prepare.ts';
import type { AttemptResult, RunContext } from './run-context.ts';
import { takeTurn } from './turn.ts';
import { verifyAnswer } from './verify.ts';

/** Never throws: a failure is part of the result. */
export async function runAttempt(run: RunContext, options: RunOptions): Promise<AttemptResult> {
  const { active } = run;
  const spentBefore = active.spentUsd;
  let prepared: PreparedAttempt | undefined;
  try {
    prepared = await prepareAttempt(run, options);
    const result = await takeTurn(run, prepared, prepared.prompt);
    const verified = await verifyAnswer(run, prepared, result);
    return { ...verified, notes: prepared.notes, hadHistory: prepared.hadHistory };
  } catch (failure) {
    // The agent reported no cost, but a job with a budget has been counting it at each tool call.
    if (active.spentUsd === spentBefore) return { failure };
    return { failure, costUsd: (active.spentUsd ?? 0) - (spentBefore ?? 0) };
  } finally {
    active.endTurn();
    prepared?.lease.release();
  }
}
