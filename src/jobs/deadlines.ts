// The two time limits on a job. They are timers, because RxJS operators cost a warm turn 0.7 ms to set up.
import type { TurnEvent } from '../agents/agent.ts';
import { AwakeTimer } from '../base/awake-timer.ts';
import { formatDuration } from '../base/duration.ts';
import { IrisError } from '../base/errors.ts';
import type { Team } from '../config/types.ts';
import type { JobEvent } from '../store/job.ts';
import type { ActiveJob } from './active-job.ts';

const timeoutHint = (team: Team, key: string): string =>
  `The conversation is kept. Ask it to continue, or raise ${key} for ${team.name}.`;

/** Halts a job after `jobTimeout`. One deadline covers starting the agent, its turns, verifying, and any fallbacks. */
export class JobDeadline {
  readonly #active: ActiveJob;
  #timer: AwakeTimer | undefined;

  constructor(active: ActiveJob) {
    this.#active = active;
  }

  /** Called when the job gets a slot, since waiting in a queue does not count. Later calls do nothing. */
  start(team: Team): void {
    const onExpiry = (): void => {
      const message = `The job was stopped after ${formatDuration(team.jobTimeout)} (jobTimeout).`;
      this.#active.halt(new IrisError('job_timeout', message, timeoutHint(team, 'jobTimeout')));
    };
    this.#timer ??= new AwakeTimer(team.jobTimeout, onExpiry, () => this.#active.isWaitingForPerson);
  }

  clear(): void {
    this.#timer?.clear();
  }
}

/**
 * Calls `onSilence` when an agent is silent for `responseTimeout`. It is not silent while a tool runs, a request is
 * open, it waits to retry, or the model is known to be reasoning or writing a call.
 */
export class SilenceTimer {
  /** The ids of the running tool calls and the open requests. */
  readonly #pending = new Set<string>();
  readonly #timer: AwakeTimer;
  readonly #timeoutMs: number;
  #isQuietWork = false;

  constructor(team: Team, onSilence: (timeout: IrisError) => void) {
    this.#timeoutMs = team.responseTimeout;
    this.#timer = new AwakeTimer(this.#timeoutMs, () => {
      if (this.#pending.size > 0 || this.#isQuietWork) return;
      const message = `${team.name}'s agent was silent for ${formatDuration(team.responseTimeout)} (responseTimeout).`;
      onSilence(new IrisError('response_timeout', message, timeoutHint(team, 'responseTimeout')));
    });
  }

  onEvent(event: TurnEvent | JobEvent): void {
    this.#isQuietWork = event.type === 'activity' && event.isQuietWork === true;
    if (event.type === 'tool_use') this.#pending.add(event.id);
    if (event.type === 'tool_result') this.#pending.delete(event.id);
    if (event.type === 'request') this.#pending.add(event.requestId);
    if (event.type === 'settled') this.#pending.delete(event.requestId);
    const delayMs = event.type === 'retry' ? (event.delayMs ?? 0) : 0;
    this.#timer.restart(this.#timeoutMs + delayMs);
  }

  clear(): void {
    this.#timer.clear();
  }
}
