// Takes one job from the front of its session's queue to its end.
import { isDeepStrictEqual } from 'node:util';
import { connect, first, firstValueFrom, ignoreElements, merge, tap, timer } from 'rxjs';
import type { Agent, Decide, TurnEvent, TurnResult } from '../agents/agent.ts';
import { endsWithin } from '../base/async.ts';
import { formatDuration } from '../base/duration.ts';
import { IrisError } from '../base/errors.ts';
import { sameName, type Team } from '../config/teams.ts';
import type { Lease, Pool } from '../sessions/pool.ts';
import type { AgentProcess } from '../sessions/process.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Plan } from '../sessions/setup.ts';
import type { Store } from '../store/store.ts';
import { type ActiveJob, endingOf, HUB_STOPPED } from './active-job.ts';
import { decidePermission } from './permissions.ts';
import { composePrompt } from './prompt.ts';
import { silence } from './silence.ts';

export interface RunnerDeps {
  store: Store;
  sessions: Sessions;
  pool: Pool;
}

/** How long an agent gets to end its turn when asked to, before its process is stopped. */
const INTERRUPT_MS = 3000;
const HISTORY_LOST =
  'The agent no longer has the earlier conversation, so its history is gone and this is a fresh start.';

function timedOut(team: Team, limit: 'responseTimeout' | 'jobTimeout'): IrisError {
  const time = formatDuration(team[limit]);
  const hint = `The conversation is kept. Ask it to go on, or raise ${limit} for ${team.name}.`;
  return limit === 'jobTimeout'
    ? new IrisError('job_timeout', `The job was stopped after ${time} (jobTimeout).`, hint)
    : new IrisError('response_timeout', `${team.name}'s agent was silent for ${time} (responseTimeout).`, hint);
}

/** Runs the turn to its end, which a halt brings forward. The process is then ready for another turn, or gone. */
async function converse(
  active: ActiveJob,
  process: AgentProcess,
  agent: Agent,
  plan: () => Plan,
  prompt: string,
): Promise<TurnResult> {
  const { team } = plan();
  const decide: Decide = (permission) => {
    if (active.signal.aborted) return { allow: false, reason: 'The job has been stopped.' };
    const decision = decidePermission(plan().team, permission);
    if (!decision.allow)
      active.emit({ type: 'denied', tool: permission.tool, summary: permission.summary, reason: decision.reason });
    return decision;
  };
  const record = (event: TurnEvent): void => {
    if (event.type !== 'activity' && event.type !== 'result') active.emit(event);
  };
  const deadline = (limit: 'responseTimeout' | 'jobTimeout') => tap(() => active.halt(timedOut(team, limit)));
  const turn = agent.turn(prompt, decide).pipe(
    tap(record),
    connect((events) =>
      merge(
        events,
        silence(events, team.responseTimeout).pipe(deadline('responseTimeout'), ignoreElements()),
        timer(team.jobTimeout).pipe(deadline('jobTimeout'), ignoreElements()),
      ),
    ),
    first((event): event is TurnResult => event.type === 'result'),
  );
  const result = firstValueFrom(turn);
  if (!(await endsWithin(result, Number.POSITIVE_INFINITY, active.signal))) {
    agent.interrupt();
    if (!(await endsWithin(result, INTERRUPT_MS))) await process.stop('it ignored an interrupt');
  }
  return result;
}

export async function runJob(active: ActiveJob, { store, sessions, pool }: RunnerDeps): Promise<void> {
  const { signal } = active;
  const { sessionId, from, seq } = active.job;
  let lease: Lease | undefined;
  let notice: string | undefined;
  try {
    const question = store.jobs.question(active.job);
    const plan = (): Plan => sessions.plan(sessionId, question.model);
    let agent: Agent | undefined;
    // The config may change while the job waits for a slot, and it must not run with rights that were taken away.
    while (!lease || !agent || !isDeepStrictEqual(lease.process.plan.setup, plan().setup)) {
      lease?.release();
      lease = undefined;
      lease = await pool.acquire(plan(), seq, signal);
      await endsWithin(lease.process.ready, Number.POSITIVE_INFINITY, signal);
      signal.throwIfAborted();
      agent = await lease.process.ready;
    }

    const { team, session, setup } = plan();
    if (store.sessions.get(sessionId)?.historyLost) notice = HISTORY_LOST;
    // Stored before the message is sent: from here on, a crash must not lead to a second run.
    active.job = store.transaction(() => {
      store.sessions.markStarted(sessionId, setup.model);
      return store.jobs.start(active.job, team.agent);
    });
    active.emit({ type: 'status', status: 'running' });

    const prompt = composePrompt(question, from, team, !sameName(session.from, from));
    const { text, error, costUsd, costTotal, tokens, contextPercent } = await converse(
      active,
      lease.process,
      agent,
      plan,
      prompt,
    );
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
  } catch (error) {
    if (signal.reason === HUB_STOPPED && active.job.status === 'queued') active.leave();
    else active.finish({ ...endingOf(signal.aborted ? signal.reason : error), notice });
  } finally {
    lease?.release();
  }
}
