// The first step of an attempt: get the session's agent ready, mark the job as running, and compose the prompt.
import { isDeepStrictEqual } from 'node:util';
import type { Agent } from '../agents/agent.ts';
import type { LocatedProgram } from '../agents/program.ts';
import { settlesWithin } from '../base/async.ts';
import { messageOf } from '../base/errors.ts';
import { hostOf } from '../config/remote.ts';
import { sameName } from '../config/teams.ts';
import { isReadOnly } from '../policy/policy.ts';
import type { Plan, RunOptions } from '../sessions/plan.ts';
import type { Lease } from '../sessions/pool.ts';
import type { AgentProcess } from '../sessions/process.ts';
import type { StoredConversation } from '../store/conversations.ts';
import type { Note } from '../store/notes.ts';
import { ChangedFilesTracker } from './changed-files.ts';
import { buildHandover } from './handover.ts';
import { composePrompt, MAX_NOTE_CHARS } from './prompt.ts';
import type { RunContext, RunnerDeps } from './run-context.ts';

export interface PreparedAttempt {
  /** The caller must release it. */
  lease: Lease;
  agent: Agent;
  program: LocatedProgram;
  /** Returns the plan under the config as it is now. */
  plan(): Plan;
  prompt: string;
  /** The notes that the prompt includes. */
  notes: Note[];
  /** The agent's conversation holds earlier messages. */
  hadHistory: boolean;
  /** What the agents that tried the job earlier have cost. */
  spentBefore: number;
}

const MAX_TOTAL_NOTE_CHARS = 16_000;
/** Room for a note's sender and date. */
const NOTE_HEADER_CHARS = 100;
const HISTORY_LOST =
  'The agent no longer has the earlier conversation, so its history is gone and this is a fresh start.';

const OTHER_WINDOW =
  'Another window of yours has written to this team since your last message. The agent was told that you follow your own ' +
  'last exchange. For a conversation of your own, use session: "new".';

/** Throws when the agent or its directory is missing. It also loads a remote team's own settings. */
async function locateAgent({ program, team }: Plan, { config }: RunnerDeps): Promise<void> {
  const { machine } = await program.verify();
  await config.loadRemoteTeamFiles(team, machine.disk);
}

/** Waits for a process that is starting. A warm one is stopped, and false returned, if it is out of date. */
async function readyAndCurrent(process: AgentProcess): Promise<boolean> {
  if (!process.wasReady) {
    await process.ready;
    return true;
  }
  const change = await process
    .findChange()
    .catch((error: unknown) => `its files cannot be checked: ${messageOf(error)}`);
  if (change) void process.stop(change);
  return process.phase.value === 'ready';
}

type Readiness = 'ready' | 'outdated' | 'reconfigured';

/** The config may change during the wait, and a job must not run with rights that were taken away. */
async function waitUntilReady(
  { process }: Lease,
  leasedFor: Plan,
  plan: () => Plan,
  signal: AbortSignal,
): Promise<Readiness> {
  const isCurrent = readyAndCurrent(process);
  await settlesWithin(isCurrent, Number.POSITIVE_INFINITY, signal);
  signal.throwIfAborted();
  if (!(await isCurrent)) return 'outdated';
  const hasSameSetup = plan() === leasedFor || isDeepStrictEqual(leasedFor.setup, plan().setup);
  return hasSameSetup ? 'ready' : 'reconfigured';
}

/** Waits for a slot, and for the session's process to be ready. Starts again if that process may no longer be used. */
async function leaseReadyProcess({ active, deadline, deps }: RunContext, plan: () => Plan): Promise<Lease> {
  const { job, signal } = active;
  let readiness: Readiness | undefined;
  for (;;) {
    // An agent that is missing must not take a slot, or evict the warm process of its fallback.
    const needsNewProcess = readiness === 'outdated' || !deps.pool.hasProcessFor(plan());
    if (needsNewProcess) await settlesWithin(locateAgent(plan(), deps), Number.POSITIVE_INFINITY, signal);

    const leasedFor = plan();
    const lease = await deps.pool.acquire(leasedFor, job.seq, signal);
    deadline.start(leasedFor.team);
    try {
      readiness = await waitUntilReady(lease, leasedFor, plan, signal);
    } catch (error) {
      lease.release();
      throw error;
    }
    if (readiness === 'ready') return lease;
    lease.release();
  }
}

/** Tells the caller when the agent does not remember what the caller expects it to. */
function reportMissingHistory({ active, deps }: RunContext, conversation: StoredConversation): void {
  if (conversation.historyLost) active.addNotice(HISTORY_LOST);
  const previous = conversation.started ? undefined : deps.sessions.findSessionBeforeMove(conversation.sessionId);
  if (!previous) return;
  active.addNotice(
    `${previous.to} is in another directory now, so this is a new conversation. The earlier one is session ${previous.id}.`,
  );
}

/** A session that the caller names by its id continues in the team's directory, even if it began in another. */
function reportOtherDirectory({ active }: RunContext, { session, workdir }: Plan): void {
  if (!session.workdir || session.workdir === workdir.key) return;
  active.addNotice(
    `This conversation began in ${session.workdir}, but the job ran in ${workdir.key}, where ${session.to} is now.`,
  );
}

function undeliveredNotes({ team, policy }: Plan, { store }: RunnerDeps): Note[] {
  const filter = { team: team.name, undelivered: true, forWriter: !isReadOnly(policy) };
  return store.notes.oldestThatFit(
    filter,
    MAX_TOTAL_NOTE_CHARS,
    ({ message }) => Math.min(message.length, MAX_NOTE_CHARS) + NOTE_HEADER_CHARS,
  );
}

/** `conversationId` is the agent's own id for the conversation that its process holds. */
function startJob(
  run: RunContext,
  plan: Plan,
  conversationId: string,
): Pick<PreparedAttempt, 'prompt' | 'notes' | 'hadHistory'> {
  const { active, input, deps } = run;
  const { store } = deps;
  const { team, session, setup } = plan;
  const key = { sessionId: session.id, agent: setup.agent };
  const conversation = store.conversations.open(key);
  reportMissingHistory(run, conversation);
  reportOtherDirectory(run, plan);
  const handover = buildHandover(active, input, conversation, store);
  if (handover.follows) active.addNotice(OTHER_WINDOW);

  const isRecorded =
    conversation.started &&
    !conversation.historyLost &&
    conversation.id === conversationId &&
    conversation.model === (setup.model ?? null);
  if (!isRecorded) store.conversations.markStarted(key, conversationId, setup.model);

  const isFirstAttempt = active.job.startedAt === undefined;
  // This is stored before the message is sent, so that after a crash the job is failed and never run twice.
  active.job = store.jobs.start(active.job, setup.agent);
  if (isFirstAttempt) active.emit({ type: 'status', status: 'running' });

  const { from } = active.job;
  const notes = undeliveredNotes(plan, deps);
  const isOtherSender = !sameName(session.from, from);
  const prompt = composePrompt(input, { from, team, isOtherSender, notes, ...handover });
  return { prompt, notes, hadHistory: conversation.started === 1 || conversation.forkedFrom !== null };
}

export async function prepareAttempt(run: RunContext, options: RunOptions): Promise<PreparedAttempt> {
  const { active, deps } = run;
  const plan = deps.sessions.planner(active.job.sessionId, options);
  const lease = await leaseReadyProcess(run, plan);
  try {
    const { agent, program, directory } = await lease.process.ready;
    const conversation = await agent.ready;
    for (const notice of program.notices) active.addNotice(notice);
    if (!isReadOnly(plan().policy)) {
      active.changedFiles ??= new ChangedFilesTracker(active.job, hostOf(plan().team), directory, deps.diffs);
    }
    if (conversation.mayActUnasked) await active.changedFiles?.beforeWriting();
    if (options.metered) deps.enforceBudget(active);
    active.signal.throwIfAborted();

    const started = startJob(run, plan(), conversation.id);
    return { lease, agent, program, plan, ...started, spentBefore: active.spentUsd ?? 0 };
  } catch (error) {
    lease.release();
    throw error;
  }
}
