// One agent's go at a job.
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
import type { Plan, Terms } from '../sessions/setup.ts';
import type { Question } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import type { ActiveJob } from './active-job.ts';
import { type GateDeps, Gatekeeper } from './gatekeeper.ts';
import { handover } from './handover.ts';
import { composePrompt } from './prompt.ts';
import { silence } from './silence.ts';

export interface RunnerDeps extends GateDeps {
  store: Store;
  sessions: Sessions;
  pool: Pool;
}

export interface AttemptResult extends Omit<TurnResult, 'type' | 'error' | 'text'> {
  /** Absent when there is none, and then `failure` or the job's halt says why. */
  answer?: string;
  failure?: unknown;
  notice?: string;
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
        deadline('jobTimeout', timer(team.jobTimeout - (Date.now() - (active.job.startedAt ?? Date.now())))),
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
    const wanted = plan();
    // An agent that is not there must not push out the warm process of its fallback.
    if (!pool.holds(wanted)) wanted.launcher.check();
    const lease = await pool.acquire(wanted, job.seq, signal);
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

/** Never throws. */
export async function attempt(
  active: ActiveJob,
  question: Question,
  terms: Terms,
  deps: RunnerDeps,
): Promise<AttemptResult> {
  const { store, sessions, pool } = deps;
  const { signal } = active;
  const { sessionId, from } = active.job;
  const plan = (): Plan => sessions.plan(sessionId, terms);
  const spentBefore = active.spentUsd;
  let lease: Lease | undefined;
  let notice: string | undefined;
  let result: AttemptResult;
  try {
    lease = await leaseReady(active, pool, plan);
    const { process } = lease;
    const agent = await process.ready;
    const { id } = await agent.ready;
    if (terms.metered) deps.enforceBudget(active);
    signal.throwIfAborted();

    const { team, session, setup } = plan();
    const conversation = store.conversations.open(process.key);
    if (conversation.historyLost) notice = HISTORY_LOST;
    const earlier = handover(active, conversation, store);
    // Stored before the message is sent: from here on, a crash must not lead to a second run.
    active.job = store.transaction(() => {
      store.sessions.markUsed(sessionId);
      store.conversations.markStarted(process.key, id, setup.model);
      return store.jobs.start(active.job, setup.agent);
    });
    if (!active.gate) active.emit({ type: 'status', status: 'running' });
    const gate = new Gatekeeper(active, () => plan().policy, deps);
    active.gate = gate;

    const prompt = composePrompt(question, from, team, !sameName(session.from, from), earlier);
    const turn = takeTurn(active, agent, team, prompt, gate);
    const { text, error, refused = [], ...usage } = await endOf(turn, active, agent, process);
    for (const call of refused) await gate.carryOut(call, OWN_RULES).catch(ignore);
    // It reads its login when it starts.
    if (error?.code === 'agent_auth') void process.stop('not logged in');
    // An answer that came before the interrupt took hold is paid for, and is kept.
    const answered = !error && (text !== '' || !signal.aborted);
    result = { ...usage, answer: answered ? text : undefined, failure: error, notice };
  } catch (failure) {
    const costUsd = active.spentUsd === spentBefore ? undefined : (active.spentUsd ?? 0) - (spentBefore ?? 0);
    result = { failure, costUsd, notice };
  }
  active.gate?.close();
  lease?.release();
  return result;
}
