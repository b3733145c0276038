// Takes one job from the front of its session's queue to its end.
import { isDeepStrictEqual } from 'node:util';
import { connect, filter, first, firstValueFrom, ignoreElements, merge, type Observable, tap, timer } from 'rxjs';
import type { Agent, Gate, TurnEvent, TurnResult } from '../agents/agent.ts';
import { endsWithin, ignore } from '../base/async.ts';
import { formatDuration } from '../base/duration.ts';
import { IrisError } from '../base/errors.ts';
import { sameName, type Team } from '../config/teams.ts';
import type { Lease, Pool } from '../sessions/pool.ts';
import type { AgentProcess } from '../sessions/process.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Plan } from '../sessions/setup.ts';
import type { Store } from '../store/store.ts';
import { type ActiveJob, endingOf, HUB_STOPPED } from './active-job.ts';
import { type GateDeps, Gatekeeper } from './gatekeeper.ts';
import { composePrompt } from './prompt.ts';
import { silence } from './silence.ts';

export interface RunnerDeps extends GateDeps {
  store: Store;
  sessions: Sessions;
  pool: Pool;
}

/** How long an agent gets to end its turn when asked to, before its process is stopped. */
const INTERRUPT_MS = 3000;
const OWN_RULES = {
  action: 'deny',
  reason: "A rule in the agent's own settings, or one that Iris passed to it, denies it.",
} as const;
const HISTORY_LOST =
  'The agent no longer has the earlier conversation, so its history is gone and this is a fresh start.';

function timedOut(team: Team, limit: 'responseTimeout' | 'jobTimeout'): IrisError {
  const time = formatDuration(team[limit]);
  const hint = `The conversation is kept. Ask it to go on, or raise ${limit} for ${team.name}.`;
  return limit === 'jobTimeout'
    ? new IrisError('job_timeout', `The job was stopped after ${time} (jobTimeout).`, hint)
    : new IrisError('response_timeout', `${team.name}'s agent was silent for ${time} (responseTimeout).`, hint);
}

/** Sends the message, records what comes back, and halts the job at either deadline. */
function takeTurn(active: ActiveJob, agent: Agent, team: Team, prompt: string, gate: Gate): Promise<TurnResult> {
  const record = (event: TurnEvent): void => {
    if (event.type !== 'activity' && event.type !== 'result') active.emit(event);
  };
  const deadline = (limit: 'responseTimeout' | 'jobTimeout', due: Observable<unknown>): Observable<never> =>
    due.pipe(
      tap(() => active.halt(timedOut(team, limit))),
      ignoreElements(),
    );
  const requests = active.events.pipe(filter(({ type }) => type === 'request' || type === 'settled'));
  const turn = agent.turn(prompt, gate).pipe(
    tap(record),
    connect((events) =>
      merge(
        events,
        deadline('responseTimeout', silence(merge(events, requests), team.responseTimeout)),
        deadline('jobTimeout', timer(team.jobTimeout)),
      ),
    ),
    first((event): event is TurnResult => event.type === 'result'),
  );
  return firstValueFrom(turn);
}

/** Waits for the turn's end, which a halt brings forward. The process is then ready for another turn, or gone. */
async function endOf(
  turn: Promise<TurnResult>,
  { signal }: ActiveJob,
  agent: Agent,
  process: AgentProcess,
): Promise<TurnResult> {
  if (!(await endsWithin(turn, Number.POSITIVE_INFINITY, signal))) {
    agent.interrupt();
    if (!(await endsWithin(turn, INTERRUPT_MS))) await process.stop('it ignored an interrupt');
  }
  return turn;
}

/** The config may change while a job waits for a slot, and it must not run with rights that were taken away. */
async function leaseReady({ job, signal }: ActiveJob, pool: Pool, plan: () => Plan): Promise<Lease> {
  for (;;) {
    const lease = await pool.acquire(plan(), job.seq, signal);
    let usable = false;
    try {
      await endsWithin(lease.process.ready, Number.POSITIVE_INFINITY, signal);
      signal.throwIfAborted();
      usable = isDeepStrictEqual(lease.process.plan.setup, plan().setup);
      if (usable) return lease;
    } finally {
      if (!usable) lease.release();
    }
  }
}

export async function runJob(active: ActiveJob, deps: RunnerDeps): Promise<void> {
  const { store, sessions, pool, family } = deps;
  const { signal } = active;
  const { sessionId, from, readOnlyFor } = active.job;
  let lease: Lease | undefined;
  let notice: string | undefined;
  try {
    const question = store.jobs.question(active.job);
    const metered = family.lineage(active.job).some(({ budgetUsd }) => budgetUsd !== undefined);
    const plan = (): Plan => sessions.plan(sessionId, { model: question.model, readOnlyFor, metered });
    lease = await leaseReady(active, pool, plan);
    const agent = await lease.process.ready;
    if (metered) deps.enforceBudget(active);
    signal.throwIfAborted();

    const { team, session, setup } = plan();
    if (store.sessions.get(sessionId)?.historyLost) notice = HISTORY_LOST;
    // Stored before the message is sent: from here on, a crash must not lead to a second run.
    active.job = store.transaction(() => {
      store.sessions.markStarted(sessionId, setup.model);
      return store.jobs.start(active.job, team.agent);
    });
    active.emit({ type: 'status', status: 'running' });
    active.gate = new Gatekeeper(active, () => plan().policy, deps);

    const prompt = composePrompt(question, from, team, !sameName(session.from, from));
    const turn = takeTurn(active, agent, team, prompt, active.gate);
    const {
      text,
      error,
      costUsd,
      costTotal,
      tokens,
      contextPercent,
      refused = [],
    } = await endOf(turn, active, agent, lease.process);
    for (const call of refused) await active.gate.carryOut(call, OWN_RULES).catch(ignore);
    // An answer that came before the interrupt took hold is paid for, and is kept.
    const answered = !error && (text !== '' || !signal.aborted);
    const ending = answered
      ? { status: 'completed' as const, answer: text }
      : endingOf(signal.aborted ? signal.reason : error);
    // It reads its login when it starts.
    if (error?.code === 'agent_auth') void lease.process.stop('not logged in');
    active.finish({ ...ending, costUsd, tokens, contextPercent, notice }, () => {
      if (costTotal !== undefined) store.sessions.setCostTotal(sessionId, costTotal);
      if (answered) store.sessions.markAnswered(sessionId, contextPercent);
    });
    if (metered) deps.enforceBudget(active);
  } catch (error) {
    if (signal.reason === HUB_STOPPED && active.job.status === 'queued') active.leave();
    else if (active.job.endedAt === undefined)
      active.finish({ ...endingOf(signal.aborted ? signal.reason : error), costUsd: active.spentUsd, notice });
  } finally {
    lease?.release();
  }
}
