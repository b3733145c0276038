// Takes one job from the front of its session's queue to its end, with one agent after another.
import type { ErrorBody, ErrorCode } from '../base/errors.ts';
import type { Attempt, Job } from '../store/job.ts';
import { type ActiveJob, HUB_STOPPED, statusFromCause } from './active-job.ts';
import { runAttempt } from './attempt.ts';
import type { AnswerCache } from './cache.ts';
import { JobDeadline } from './deadlines.ts';
import type { AttemptResult, RunContext, RunnerDeps } from './run-context.ts';

/** Another agent may do better. After a timeout or a cancel, nobody wants it to try. */
const HANDS_OVER: ErrorCode[] = ['agent_missing', 'agent_auth', 'agent_limit', 'agent_crashed'];

/** A fallback that cannot be held to the team's policy is passed over too. */
const handsOver = ({ code }: ErrorBody, isFallback: boolean): boolean =>
  HANDS_OVER.includes(code) || (isFallback && code === 'config_invalid');

const COMPLETED = { status: 'completed', error: undefined } as const;

const leftForNextHub = ({ signal, job }: ActiveJob): boolean =>
  signal.reason === HUB_STOPPED && job.status === 'queued';

/** Whether nobody gets its answer just now. A turn of a dialogue is answered by the next one. */
const isLoose = (job: Job, { isWatched }: RunnerDeps): boolean =>
  !isWatched(job) && job.role !== 'requester' && job.role !== 'responder';

/** Once for each crossing: the session's last figure was still below. */
function warnOfContext(active: ActiveJob, percent: number | undefined, { config, store }: RunnerDeps): void {
  const threshold = config.current.settings.contextThreshold;
  const { sessionId, to } = active.job;
  if (percent === undefined || percent < threshold) return;
  if ((store.sessions.get(sessionId)?.contextPercent ?? -1) >= threshold) return;
  const text = `${to} has used ${percent}% of its context, and will soon forget details. session_reboot starts afresh.`;
  active.addNotice(text);
  active.emit({ type: 'notice', text, about: 'context', percent });
}

async function finish(active: ActiveJob, result: AttemptResult, attempts: Attempt[], deps: RunnerDeps): Promise<void> {
  const { store, hooks } = deps;
  const { answer, costTotal, tokens, contextPercent, holdsJson, parseError, notes = [] } = result;
  const { changedFiles, notice } = (await active.changedFiles?.collect()) ?? {};
  active.addNotice(notice);
  if (answer !== undefined) warnOfContext(active, contextPercent, deps);
  const question = answer && !holdsJson ? hooks.findQuestion(active.job, answer) : undefined;
  const { agent, status, error } = attempts.at(-1) as Attempt;
  const key = { sessionId: active.job.sessionId, agent };
  const costUsd = result.costUsd === undefined ? undefined : active.spentUsd;
  const ending = { status, error, answer, costUsd, tokens, contextPercent, changedFiles, holdsJson, parseError };
  active.job = { ...active.job, agent };
  active.finish({ ...ending, question, attempts: attempts.length > 1 ? attempts : undefined }, () => {
    if (costTotal !== undefined) store.conversations.setCostTotal(key, costTotal);
    store.sessions.markUsed(key.sessionId);
    if (answer === undefined) return;
    if (question && isLoose(active.job, deps)) store.questions.add(active.job);
    store.notes.markDelivered(notes);
    store.conversations.markAnswered(key, active.job.seq);
    store.sessions.markAnswered(key.sessionId, contextPercent);
  });
}

async function tryAgents(run: RunContext): Promise<void> {
  const { active, input: question, deadline, deps } = run;
  const { store, sessions, jobTree } = deps;
  const { signal } = active;
  const { sessionId, scope } = active.job;
  const team = sessions.teamIn(sessionId);
  const agents = [...new Set([question.agent ?? team.agent, ...(question.fallback ?? team.fallback)])];
  const metered = jobTree.withAncestors(active.job).some(({ budgetUsd }) => budgetUsd !== undefined);
  const attempts: Attempt[] = [];
  for (const [index, agent] of agents.entries()) {
    const began = Date.now();
    const spentBefore = active.spentUsd ?? 0;
    const terms = { agent, model: index === 0 ? question.model : undefined, scope, metered };
    const result = await runAttempt(run, terms);
    if (leftForNextHub(active)) return active.release();
    const { answer, failure, costUsd, costTotal } = result;
    const { status, error } =
      answer === undefined ? statusFromCause(signal.aborted ? signal.reason : failure) : COMPLETED;
    attempts.push({ agent, status, error, duration: Date.now() - began, costUsd });
    if (costUsd !== undefined) active.spentUsd = spentBefore + costUsd;

    const next = agents[index + 1];
    if (!next || signal.aborted || !error || !handsOver(error, index > 0)) {
      deadline.clear();
      await finish(active, result, attempts, deps);
      break;
    }
    if (costTotal !== undefined) store.conversations.setCostTotal({ sessionId, agent }, costTotal);
    active.emit({ type: 'notice', text: `${agent} failed (${error.code}), so ${next} takes over.` });
    if (active.text) active.emit({ type: 'text', text: '\n\n' });
  }
  if (metered) deps.enforceBudget(active);
}

export async function runJob(active: ActiveJob, deps: RunnerDeps, cache: AnswerCache): Promise<void> {
  const deadline = new JobDeadline(active);
  try {
    const question = deps.store.jobs.input(active.job);
    const admission = deps.hooks.beforeStart(active);
    if (admission) await admission;
    const run = (): Promise<void> => tryAgents({ active, input: question, deadline, deps });
    if (!question.cache) return await run();
    const { sessionId, scope } = active.job;
    const plan = deps.sessions.planner(sessionId, { agent: question.agent, model: question.model, scope });
    await cache.through(active, question, plan, run);
  } catch (error) {
    if (leftForNextHub(active)) {
      active.release();
    } else if (active.job.endedAt === undefined) {
      active.finish({ ...statusFromCause(error), costUsd: active.spentUsd });
    }
  } finally {
    deadline.clear();
  }
}
