// The second step of an attempt: send one message to the agent, and record what comes back.
import type { PermissionHandler, TurnEvent, TurnResult } from '../agents/agent.ts';
import { deferred, settlesWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import { ignoreError } from '../base/ignored.ts';
import type { PolicyDecision } from '../policy/policy.ts';
import type { ActiveJob } from './active-job.ts';
import { SilenceTimer } from './deadlines.ts';
import { JobPermissionHandler } from './permission-handler.ts';
import type { PreparedAttempt } from './prepare.ts';
import { RetryMonitor } from './retries.ts';
import type { AttemptResult, RunContext } from './run-context.ts';

/** How long an agent has to end its turn when asked to, before its process is stopped. */
const INTERRUPT_MS = 3000;

const DENIED_BY_AGENT: PolicyDecision = {
  action: 'deny',
  reason: "A rule in the agent's own settings, or one that Iris passed to it, denies it.",
};

/** A turn that has begun. */
interface RunningTurn {
  result: Promise<TurnResult>;
  /** Resolves to the error when the agent's retries are not worth waiting for. */
  givenUp: Promise<IrisError>;
}

/**
 * Sends the message, and passes the agent's events on to the job. Halts the job if the agent is silent for too long.
 */
function sendMessage(
  active: ActiveJob,
  { agent, plan, program }: PreparedAttempt,
  prompt: string,
  permissions: PermissionHandler,
): RunningTurn {
  const retries = new RetryMonitor(program);
  const giveUp = deferred<IrisError>();
  const silence = new SilenceTimer(plan().team, (timeout) => {
    const cause = retries.explainSilence();
    if (cause) {
      giveUp.resolve(cause);
    } else {
      active.halt(timeout);
    }
  });
  const result = deferred<TurnResult>();
  const onAgentEvent = (event: TurnEvent): void => {
    silence.onEvent(event);
    retries.onEvent(event);
    if (event.type === 'tool_result') active.changedFiles?.onToolResult(event.id, event.failed);
    if (event.type === 'tool_use') {
      const { calls, ...toolUse } = event;
      active.changedFiles?.onToolUse(event.id, calls);
      active.emit(toolUse);
    } else if (event.type === 'result') {
      result.resolve({ ...event, error: retries.reclassify(event.error) });
    } else if (event.type === 'retry') {
      const fatalError = retries.findFatalError();
      if (fatalError) {
        giveUp.resolve(fatalError);
      } else {
        active.emit({ type: 'notice', text: retries.describe(event) });
      }
    } else if (event.type === 'warning') {
      active.addNotice(event.text);
    } else if (event.type !== 'activity') {
      active.emit(event);
    }
  };
  const agentEvents = agent.turn(prompt, permissions).subscribe({ next: onAgentEvent, error: result.reject });
  const requestEvents = active.events.subscribe((event) => {
    if (event.type === 'request' || event.type === 'settled') silence.onEvent(event);
  });
  const cleanUp = (): void => {
    agentEvents.unsubscribe();
    requestEvents.unsubscribe();
    silence.clear();
  };
  return { result: result.promise.finally(cleanUp), givenUp: giveUp.promise };
}

/** Afterwards the process is ready for another turn, or gone. */
async function interrupt(result: Promise<TurnResult>, { agent, lease }: PreparedAttempt): Promise<TurnResult> {
  agent.interrupt();
  if (!(await settlesWithin(result, INTERRUPT_MS))) await lease.process.stop('it ignored an interrupt');
  return result;
}

/** Interrupts the agent if the job is halted first, or its retries are given up on. */
async function waitForResult(
  { result, givenUp }: RunningTurn,
  { signal }: ActiveJob,
  prepared: PreparedAttempt,
): Promise<TurnResult> {
  const first = Promise.race([result, givenUp]);
  if (!(await settlesWithin(first, Number.POSITIVE_INFINITY, signal))) return interrupt(result, prepared);
  const outcome = await first;
  if (!(outcome instanceof IrisError)) return outcome;
  const interrupted = await interrupt(result, prepared).catch(ignoreError('ending the retries of an agent'));
  // The last retry may have succeeded before the interrupt arrived.
  return interrupted?.text ? interrupted : { ...interrupted, type: 'result', text: '', error: outcome };
}

/** Throws when the agent's process is gone before it has a result. */
export async function takeTurn(
  { active, deps }: RunContext,
  prepared: PreparedAttempt,
  prompt: string,
): Promise<AttemptResult> {
  const permissions = new JobPermissionHandler(
    active,
    () => prepared.plan().policy,
    prepared.program.machine.disk,
    deps,
  );
  active.beginTurn(permissions);
  const turn = sendMessage(active, prepared, prompt, permissions);
  const { type, text, error, notice, refused = [], ...usage } = await waitForResult(turn, active, prepared);
  active.addNotice(notice);

  for (const call of refused) {
    await permissions
      .enforce(call, DENIED_BY_AGENT)
      .catch(ignoreError("auditing a call that the agent's own rules denied"));
  }
  // Agents read credentials only at start-up. After these errors the user may log in, or switch to another account.
  if (error?.code === 'agent_auth' || error?.code === 'agent_limit') void prepared.lease.process.stop(error.code);
  // An answer that arrived before an interrupt took effect has been paid for, so it is kept.
  const isAnswered = !error && (text !== '' || !active.signal.aborted);
  return { ...usage, answer: isAnswered ? text : undefined, failure: error };
}
