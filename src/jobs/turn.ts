// The second step of an attempt: send one message to the agent, and record what comes back.
import type { PermissionHandler, TurnEvent, TurnResult } from '../agents/agent.ts';
import { deferred, settlesWithin } from '../base/async.ts';
import { ignoreError } from '../base/ignored.ts';
import type { PolicyDecision } from '../policy/policy.ts';
import type { ActiveJob } from './active-job.ts';
import { SilenceTimer } from './deadlines.ts';
import { JobPermissionHandler } from './permission-handler.ts';
import type { PreparedAttempt } from './prepare.ts';
import type { AttemptResult, RunContext } from './run-context.ts';

/** How long an agent has to end its turn when asked to, before its process is stopped. */
const INTERRUPT_MS = 3000;

const DENIED_BY_AGENT: PolicyDecision = {
  action: 'deny',
  reason: "A rule in the agent's own settings, or one that Iris passed to it, denies it.",
};

/**
 * Sends the message, and passes the agent's events on to the job. Halts the job if the agent is silent for too long.
 */
function sendMessage(
  active: ActiveJob,
  { agent, plan }: PreparedAttempt,
  prompt: string,
  permissions: PermissionHandler,
): Promise<TurnResult> {
  const silence = new SilenceTimer(active, plan().team);
  const result = deferred<TurnResult>();
  const onAgentEvent = (event: TurnEvent): void => {
    silence.onEvent(event);
    if (event.type === 'tool_use') void active.changedFiles?.beforeTool(event.tool);
    if (event.type === 'result') {
      result.resolve(event);
    } else if (event.type !== 'activity') {
      active.emit(event);
    }
  };
  const agentEvents = agent.turn(prompt, permissions).subscribe({ next: onAgentEvent, error: result.reject });
  const requestEvents = active.events.subscribe((event) => {
    if (event.type === 'request' || event.type === 'settled') silence.onEvent(event);
  });
  return result.promise.finally(() => {
    agentEvents.unsubscribe();
    requestEvents.unsubscribe();
    silence.clear();
  });
}

/** If the job is halted first, this interrupts the agent. Afterwards the process is ready for another turn, or gone. */
async function waitForResult(
  turn: Promise<TurnResult>,
  { signal }: ActiveJob,
  { agent, lease }: PreparedAttempt,
): Promise<TurnResult> {
  if (await settlesWithin(turn, Number.POSITIVE_INFINITY, signal)) return turn;
  agent.interrupt();
  if (!(await settlesWithin(turn, INTERRUPT_MS))) await lease.process.stop('it ignored an interrupt');
  return turn;
}

/** Throws when the agent's process is gone before it has a result. */
export async function takeTurn(
  { active, deps }: RunContext,
  prepared: PreparedAttempt,
  prompt: string,
): Promise<AttemptResult> {
  const permissions = new JobPermissionHandler(active, () => prepared.plan().policy, prepared.disk, deps);
  active.beginTurn(permissions);
  const turn = sendMessage(active, prepared, prompt, permissions);
  const { type, text, error, notice, refused = [], ...usage } = await waitForResult(turn, active, prepared);
  active.addNotice(notice);

  for (const call of refused) {
    await permissions
      .enforce(call, DENIED_BY_AGENT)
      .catch(ignoreError("auditing a call that the agent's own rules denied"));
  }
  // Agents read credentials only at start-up, so restart after an auth error.
  if (error?.code === 'agent_auth') void prepared.lease.process.stop('not logged in');
  // An answer that arrived before an interrupt took effect has been paid for, so it is kept.
  const isAnswered = !error && (text !== '' || !active.signal.aborted);
  return { ...usage, answer: isAnswered ? text : undefined, failure: error };
}
