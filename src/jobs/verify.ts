// The third step of an attempt: check the answer, and give the agent one more turn to fix it.
import { ignoreError } from '../base/ignored.ts';
import type { PreparedAttempt } from './prepare.ts';
import { repairPrompt } from './prompt.ts';
import type { AttemptResult, RunContext, Usage } from './run-context.ts';
import { validateAnswer } from './structured.ts';
import { takeTurn } from './turn.ts';

/** The usage of two turns in one conversation, together. */
function addUsage(first: Usage, second: Usage): Usage {
  let { costUsd, tokens } = first;
  if (second.costUsd !== undefined) costUsd = (costUsd ?? 0) + second.costUsd;
  if (tokens && second.tokens) {
    tokens = { input: tokens.input + second.tokens.input, output: tokens.output + second.tokens.output };
  }
  return {
    costUsd,
    tokens,
    costTotal: second.costTotal ?? first.costTotal,
    contextPercent: second.contextPercent ?? first.contextPercent,
  };
}

/** Returns undefined when the job is out of time or budget, or the agent is gone. */
async function askForFix(
  run: RunContext,
  prepared: PreparedAttempt,
  first: AttemptResult,
  problem: string,
): Promise<AttemptResult | undefined> {
  const { active, deps } = run;
  if (first.costUsd !== undefined) active.spentUsd = prepared.spentBefore + first.costUsd;
  deps.enforceBudget(active);
  if (active.signal.aborted) return undefined;
  active.emit({ type: 'notice', text: 'The answer does not match the schema, so the agent is asked to fix it.' });
  return takeTurn(run, prepared, repairPrompt(problem)).catch(ignoreError('asking an agent to fix its JSON'));
}

/**
 * Checks an answer that must be JSON. If the agent's second answer is wrong too, the first is kept, with `parseError`.
 */
export async function verifyAnswer(
  run: RunContext,
  prepared: PreparedAttempt,
  first: AttemptResult,
): Promise<AttemptResult> {
  const { json, schema } = run.input;
  if (!json || first.answer === undefined) return first;
  const problem = await validateAnswer(first.answer, schema);
  if (!problem) return { ...first, holdsJson: true };

  const second = problem.fixable ? await askForFix(run, prepared, first, problem.text) : undefined;
  const usage = addUsage(first, second ?? {});
  const isFixed = second?.answer !== undefined && !(await validateAnswer(second.answer, schema));
  if (isFixed) return { ...second, ...usage, holdsJson: true };
  return { ...first, ...usage, parseError: problem.text };
}
