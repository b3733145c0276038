import type { TurnEvent } from '../agents/agent.ts';
import { formatDuration } from '../base/duration.ts';
import { IrisError } from '../base/errors.ts';
import type { Team } from '../config/teams.ts';
import type { JobEvent } from '../store/job.ts';
import type { ActiveJob } from './active-job.ts';

function timedOut(team: Team, limit: 'responseTimeout' | 'jobTimeout'): IrisError {
  const time = formatDuration(team[limit]);
  const hint = `The conversation is kept. Ask it to go on, or raise ${limit} for ${team.name}.`;
  return limit === 'jobTimeout'
    ? new IrisError('job_timeout', `The job was stopped after ${time} (jobTimeout).`, hint)
    : new IrisError('response_timeout', `${team.name}'s agent was silent for ${time} (responseTimeout).`, hint);
}

/**
 * Halts a job whose turn is silent for too long, or runs too long. The time that a tool runs, or a request is open, is no
 * silence. Two plain timers: operators for the same cost a warm turn 0.7 ms to set up.
 */
export class Deadlines {
  readonly #awaited = new Set<string>();
  readonly #silence: NodeJS.Timeout;
  readonly #end: NodeJS.Timeout;

  constructor(active: ActiveJob, team: Team) {
    const left = team.jobTimeout - (Date.now() - (active.job.startedAt ?? Date.now()));
    const ifSilent = (): void => void (this.#awaited.size === 0 && active.halt(timedOut(team, 'responseTimeout')));
    this.#silence = setTimeout(ifSilent, team.responseTimeout);
    this.#end = setTimeout(() => active.halt(timedOut(team, 'jobTimeout')), Math.max(0, left));
  }

  hear(event: TurnEvent | JobEvent): void {
    if (event.type === 'tool_use') this.#awaited.add(event.id);
    if (event.type === 'tool_result') this.#awaited.delete(event.id);
    if (event.type === 'request') this.#awaited.add(event.requestId);
    if (event.type === 'settled') this.#awaited.delete(event.requestId);
    this.#silence.refresh();
  }

  clear(): void {
    clearTimeout(this.#silence);
    clearTimeout(this.#end);
  }
}
