// One agent's go at a job.
import { isDeepStrictEqual } from 'node:util';

import type { Agent, Gate, TurnEvent, TurnResult } from '../agents/agent.ts';
import { deferred, endsWithin, ignore } from '../base/async.ts';

import type { ConfigSource } from '../config/source.ts';
import { sameName, type Team } from '../config/teams.ts';
import type { Lease, Pool } from '../sessions/pool.ts';
import type { AgentProcess } from '../sessions/process.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Plan, Terms } from '../sessions/setup.ts';
import type { Job, OpenQuestion, Outcome, Question } from '../store/job.ts';
import type { Note } from '../store/notes.ts';
import type { Store } from '../store/store.ts';
import type { ActiveJob } from './active-job.ts';
import { Changes } from './changes.ts';
import { Deadlines } from './deadlines.ts';
import { type GateDeps, Gatekeeper } from './gatekeeper.ts';
import { handover } from './handover.ts';
import { composePrompt, NOTE_CHARS, repairPrompt } from './prompt.ts';
import { faultIn } from './structured.ts';

/** What the supervisor and the hooks have to say about a job. */
export interface Overseer {
  /** Fails when a hook refuses the job. Nothing, when no hook can. */
  admit(active: ActiveJob): Promise<void> | undefined;
  questionIn(job: Job, answer: string): OpenQuestion | undefined;
}

export interface RunnerDeps extends GateDeps {
  config: ConfigSource;
  overseer: Overseer;
  isWatched(job: Job): boolean;
  store: Store;
  sessions: Sessions;
  pool: Pool;
}

export interface AttemptResult
  extends Omit<TurnResult, 'type' | 'error' | 'text'>,
    Pick<Outcome, 'holdsJson' | 'parseError'> {
  /** Absent when there is none, and then `failure` or the job's halt says why. */
  answer?: string;
  failure?: unknown;
  /** Those that went with the message. */
  notes?: Note[];
}

/** How long an agent gets to end its turn when asked to, before its process is stopped. */
const INTERRUPT_MS = 3000;
const NOTES_CHARS = 16_000;
const OWN_RULES = {
  action: 'deny',
  reason: "A rule in the agent's own settings, or one that Iris passed to it, denies it.",
} as const;
const HISTORY_LOST =
  'The agent no longer has the earlier conversation, so its history is gone and this is a fresh start.';

/** Sends the message, records what comes back, and halts the job at either deadline. */
function takeTurn(active: ActiveJob, agent: Agent, team: Team, prompt: string, gate: Gate): Promise<TurnResult> {
  const deadlines = new Deadlines(active, team);
  const ended = deferred<TurnResult>();
  const record = (event: TurnEvent): void => {
    deadlines.hear(event);
    if (event.type === 'tool_use') void active.changes?.before(event.tool);
    if (event.type === 'result') {
      ended.resolve(event);
    } else if (event.type !== 'activity') {
      active.emit(event);
    }
  };
  const listening = agent.turn(prompt, gate).subscribe({ next: record, error: ended.reject });
  listening.add(() => deadlines.clear());
  listening.add(
    active.events.subscribe((event) => (event.type === 'request' || event.type === 'settled') && deadlines.hear(event)),
  );
  return ended.promise.finally(() => listening.unsubscribe());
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
async function leaseReady({ job, signal }: ActiveJob, { pool, config }: RunnerDeps, plan: () => Plan): Promise<Lease> {
  const look = async ({ program, team }: Plan): Promise<void> =>
    config.learn(team, (await program.reach()).machine.disk);
  for (;;) {
    // An agent that is not there must not take a slot, or push out the warm process of its fallback.
    if (!pool.holds(plan())) await endsWithin(look(plan()), Number.POSITIVE_INFINITY, signal);
    const wanted = plan();
    const lease = await pool.acquire(wanted, job.seq, signal);
    let usable = false;
    try {
      await endsWithin(lease.process.ready, Number.POSITIVE_INFINITY, signal);
      signal.throwIfAborted();
      usable = plan() === wanted || isDeepStrictEqual(wanted.setup, plan().setup);
      if (usable) return lease;
    } finally {
      if (!usable) lease.release();
    }
  }
}

const sum = (a: number | undefined, b: number | undefined): number | undefined => (a === undefined ? b : a + (b ?? 0));

/** Holds an answer to its schema, with one more turn to mend it. When that misses too, the first answer stands. */
async function asJson(
  first: AttemptResult,
  { schema }: Question,
  mend: (prompt: string) => Promise<AttemptResult | undefined>,
): Promise<AttemptResult> {
  const fault = await faultIn(first.answer ?? '', schema);
  if (!fault) return { ...first, holdsJson: true };
  const second = fault.mendable ? await mend(repairPrompt(fault.text)) : undefined;
  const was = first.tokens;
  const more = second?.tokens;
  const usage = {
    costUsd: sum(first.costUsd, second?.costUsd),
    costTotal: second?.costTotal ?? first.costTotal,
    contextPercent: second?.contextPercent ?? first.contextPercent,
    tokens: was && more ? { input: was.input + more.input, output: was.output + more.output } : was,
  };
  return second?.answer === undefined || (await faultIn(second.answer, schema))
    ? { ...first, ...usage, parseError: fault.text }
    : { ...second, ...usage, holdsJson: true };
}

/** Never throws. */
export async function attempt(
  active: ActiveJob,
  question: Question,
  terms: Terms,
  deps: RunnerDeps,
): Promise<AttemptResult> {
  const { store, sessions } = deps;
  const { signal } = active;
  const { sessionId, from } = active.job;
  const plan = sessions.planner(sessionId, terms);
  const spentBefore = active.spentUsd;
  let lease: Lease | undefined;
  let result: AttemptResult;
  try {
    lease = await leaseReady(active, deps, plan);
    const { process } = lease;
    const { agent, tree } = await process.ready;
    const { id } = await agent.ready;
    if (terms.metered) deps.enforceBudget(active);
    signal.throwIfAborted();

    const { team, session, setup, policy } = plan();
    const conversation = store.conversations.open(process.key);
    if (conversation.historyLost) active.notify(HISTORY_LOST);
    const earlier = handover(active, conversation, store);
    if (
      !conversation.started ||
      conversation.historyLost ||
      conversation.id !== id ||
      conversation.model !== (setup.model ?? null)
    ) {
      store.conversations.markStarted(process.key, id, setup.model);
    }
    // Stored before the message is sent: from here on, a crash must not lead to a second run.
    active.job = store.jobs.start(active.job, setup.agent);
    if (!active.gate) active.emit({ type: 'status', status: 'running' });
    if (!policy.readOnlyFor) active.changes ??= new Changes(tree);

    const send = async (prompt: string): Promise<AttemptResult> => {
      active.gate?.close();
      const gate = new Gatekeeper(active, () => plan().policy, tree.disk, deps);
      active.gate = gate;
      const turn = takeTurn(active, agent, team, prompt, gate);
      const { text, error, refused = [], ...usage } = await endOf(turn, active, agent, process);
      for (const call of refused) await gate.carryOut(call, OWN_RULES).catch(ignore);
      // It reads its login when it starts.
      if (error?.code === 'agent_auth') void process.stop('not logged in');
      // An answer that came before the interrupt took hold is paid for, and is kept.
      const answered = !error && (text !== '' || !signal.aborted);
      return { ...usage, answer: answered ? text : undefined, failure: error };
    };
    const unsent = { team: team.name, undelivered: true, forWriter: !policy.readOnlyFor };
    const notes = store.notes.first(unsent, NOTES_CHARS, ({ message }) => Math.min(message.length, NOTE_CHARS) + 100);
    const isGuest = !sameName(session.from, from);
    const answer = await send(composePrompt(question, { from, team, isGuest, notes, ...earlier }));
    const mend = async (prompt: string): Promise<AttemptResult | undefined> => {
      if (answer.costUsd !== undefined) active.spentUsd = (spentBefore ?? 0) + answer.costUsd;
      if (terms.metered) deps.enforceBudget(active);
      if (signal.aborted) return undefined;
      active.emit({ type: 'notice', text: 'The answer does not match the schema, so the agent is asked to mend it.' });
      return send(prompt).catch(() => undefined);
    };
    result = {
      ...(question.json && answer.answer !== undefined ? await asJson(answer, question, mend) : answer),
      notes,
    };
  } catch (failure) {
    const costUsd = active.spentUsd === spentBefore ? undefined : (active.spentUsd ?? 0) - (spentBefore ?? 0);
    result = { failure, costUsd };
  }
  active.gate?.close();
  lease?.release();
  return result;
}
