// Runs the job at the front of a session's queue to its end, trying the team's agent and then each fallback agent.

import type { FailureKind } from '../agents/agent.ts';
import { failureKindOf, isRefusal } from '../agents/failures.ts';
import type { ErrorBody, ErrorCode } from '../base/errors.ts';
import type { Attempt, Job, OpenQuestion } from '../store/job.ts';
import { type ActiveJob, HUB_STOPPED, statusFromCause } from './active-job.ts';
import type { AnswerCache } from './cache.ts';
import { JobDeadline } from './deadlines.ts';
import { attemptWithRecovery } from './recovery.ts';
import type { AttemptResult, JobHooks, RunContext, RunnerDeps } from './run-context.ts';

/** The errors after which another agent may do better. After a timeout or a cancellation, nobody wants it to try. */
const FALLBACK_ERRORS: ErrorCode[] = ['agent_missing', 'agent_auth', 'agent_limit', 'agent_crashed'];

const FALLBACK_KINDS: (FailureKind | undefined)[] = ['unavailable', 'too_long'];

/** A fallback agent on which the team's policy cannot be enforced (`config_invalid`) is skipped too. */
function shouldTryNextAgent({ code }: ErrorBody, { failure }: AttemptResult, isFallback: boolean): boolean {
  if (FALLBACK_ERRORS.includes(code) || FALLBACK_KINDS.includes(failureKindOf(failure))) return true;
  return isFallback && code === 'config_invalid';
}

/** A job that had not started when the hub stopped stays queued in the store. */
function isLeftForNextHub({ signal, job }: ActiveJob): boolean {
  return signal.reason === HUB_STOPPED && job.status === 'queued';
}

/** Whether nobody is waiting for the job's answer. A turn of a dialogue is always answered by the next turn. */
function isUnattended(job: Job, { isWatched }: RunnerDeps): boolean {
  return !isWatched(job) && job.role !== 'requester' && job.role !== 'responder';
}

function statusOfAttempt({ answer, failure }: AttemptResult, signal: AbortSignal): Pick<Attempt, 'status' | 'error'> {
  if (answer !== undefined) return { status: 'completed', error: undefined };
  return statusFromCause(signal.aborted ? signal.reason : failure);
}

/** Warns only when the usage crosses the threshold, that is, when the session's previous usage was still below it. */
function warnOfContextUsage(active: ActiveJob, percent: number | undefined, { config, store }: RunnerDeps): void {
  const threshold = config.current.settings.contextThreshold;
  const { sessionId, to } = active.job;
  if (percent === undefined || percent < threshold) return;
  const previousPercent = store.sessions.get(sessionId)?.contextPercent ?? -1;
  if (previousPercent >= threshold) return;
  const text = `${to} has used ${percent}% of its context, and will soon forget details. session_reboot starts a new conversation.`;
  active.addNotice(text);
  active.emit({ type: 'notice', text, about: 'context', percent });
}

function findQuestion(
  job: Job,
  { answer, holdsJson, question }: AttemptResult,
  hooks: JobHooks,
): OpenQuestion | undefined {
  if (!answer) return undefined;
  if (question) return { text: question, confidence: 1 };
  return holdsJson ? undefined : hooks.findQuestion(job, answer);
}

/** Ends the job with the result of its last attempt, and updates its session in the same transaction. */
async function finishJob(
  active: ActiveJob,
  result: AttemptResult,
  attempts: Attempt[],
  deps: RunnerDeps,
): Promise<void> {
  const { store, hooks } = deps;
  const { answer, costTotal, tokens, contextPercent, holdsJson, parseError, notes = [] } = result;
  const { changedFiles, diffStat, work, notices = [] } = (await active.changedFiles?.collect()) ?? {};
  for (const notice of notices) active.addNotice(notice);
  if (answer !== undefined) warnOfContextUsage(active, contextPercent, deps);
  const question = findQuestion(active.job, result, hooks);
  const { agent, status, error } = attempts.at(-1) as Attempt;
  const conversationKey = { sessionId: active.job.sessionId, agent };
  const costUsd = result.costUsd === undefined ? undefined : active.spentUsd;
  const jobResult = {
    status,
    error,
    answer,
    costUsd,
    tokens,
    contextPercent,
    changedFiles,
    diffStat,
    holdsJson,
    parseError,
  };
  active.job = { ...active.job, agent };
  const wasRefused = isRefusal(result.failure) || undefined;
  active.finish({ ...jobResult, wasRefused, question, attempts: attempts.length > 1 ? attempts : undefined }, () => {
    if (costTotal !== undefined) store.conversations.setCostTotal(conversationKey, costTotal);
    if (work) store.diffs.setWork(active.job.id, work);
    store.sessions.markUsed(conversationKey.sessionId);
    if (answer === undefined) return;
    if (question && isUnattended(active.job, deps)) store.questions.add(active.job);
    store.notes.markDelivered(notes);
    store.conversations.markAnswered(conversationKey, active.job.seq);
    store.sessions.markAnswered(conversationKey.sessionId, contextPercent);
  });
  active.changedFiles?.close();
}

async function tryAgents(run: RunContext): Promise<void> {
  const { active, input, deadline, deps } = run;
  const { store, sessions, jobTree } = deps;
  const { signal } = active;
  const { sessionId, scope } = active.job;
  const team = sessions.teamOfSessionId(sessionId);
  const agents = [...new Set([input.agent ?? team.agent, ...(input.fallback ?? team.fallback)])];
  const metered = jobTree.withAncestors(active.job).some(({ budgetUsd }) => budgetUsd !== undefined);
  const attempts: Attempt[] = [];
  for (const [index, agent] of agents.entries()) {
    const startedAt = Date.now();
    const spentBefore = active.spentUsd ?? 0;
    const isFallback = index > 0;
    const options = { agent, model: isFallback ? undefined : input.model, scope, metered };
    const result = await attemptWithRecovery(run, options);
    if (isLeftForNextHub(active)) return active.release();
    const { costUsd, costTotal } = result;
    const { status, error } = statusOfAttempt(result, signal);
    attempts.push({ agent, status, error, duration: Date.now() - startedAt, costUsd });
    if (costUsd !== undefined) active.spentUsd = spentBefore + costUsd;

    const nextAgent = agents[index + 1];
    if (!nextAgent || signal.aborted || !error || !shouldTryNextAgent(error, result, isFallback)) {
      deadline.clear();
      await finishJob(active, result, attempts, deps);
      break;
    }
    if (costTotal !== undefined) store.conversations.setCostTotal({ sessionId, agent }, costTotal);
    active.emit({ type: 'notice', text: `${agent} failed (${error.code}), so ${nextAgent} takes over.` });
    // Separates the failed agent's partial text from the next agent's.
    if (active.text) active.emit({ type: 'text', text: '\n\n' });
  }
  if (metered) deps.enforceBudget(active);
}

export async function runJob(active: ActiveJob, deps: RunnerDeps, cache: AnswerCache): Promise<void> {
  const deadline = new JobDeadline(active);
  try {
    const input = deps.store.jobs.input(active.job);
    const blockingHooks = deps.hooks.beforeStart(active);
    if (blockingHooks) await blockingHooks;
    const run = (): Promise<void> => tryAgents({ active, input, deadline, deps });
    if (!input.cache) return await run();
    const { sessionId, scope } = active.job;
    const plan = deps.sessions.planner(sessionId, { agent: input.agent, model: input.model, scope });
    await cache.reuseOrRun(active, input, plan, run);
  } catch (error) {
    if (isLeftForNextHub(active)) {
      active.release();
    } else if (active.job.endedAt === undefined) {
      active.finish({ ...statusFromCause(error), costUsd: active.spentUsd });
    }
  } finally {
    active.changedFiles?.close();
    deadline.clear();
  }
}
