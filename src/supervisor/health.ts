// Turns failures that will happen again into one alert each, which is cleared when the same thing next works.
import { Subject } from 'rxjs';
import { formatDuration } from '../base/duration.ts';
import type { ErrorBody } from '../base/errors.ts';
import { plural } from '../base/text.ts';
import { hostOf } from '../config/remote.ts';
import type { ConfigSource } from '../config/source.ts';
import { isBuiltInTeam } from '../config/supervisor.ts';
import { findTeam } from '../config/teams.ts';
import type { Jobs } from '../jobs/jobs.ts';
import type { JobUpdate } from '../jobs/update.ts';
import type { Alert, AlertEvent } from '../notify/alert.ts';
import type { Attempt, Job } from '../store/job.ts';

const CRASHES_IN_A_ROW = 3;

const firstLine = ({ message }: ErrorBody): string => message.split('\n')[0] ?? '';

export class Health {
  readonly events = new Subject<AlertEvent>();
  readonly #config: ConfigSource;
  readonly #jobs: Jobs;
  /** By their kind and what they are about, which for a login or a host is more than one team. */
  readonly #alerts = new Map<string, Alert>();
  readonly #crashes = new Map<string, number>();
  /** When each team's queue was last found stuck. */
  readonly #stuckAt = new Map<string, number>();
  /** When each unfinished job last showed a sign of life. */
  readonly #aliveAt = new Map<string, number>();

  constructor(config: ConfigSource, jobs: Jobs) {
    this.#config = config;
    this.#jobs = jobs;
  }

  get alerts(): Alert[] {
    return [...this.#alerts.values()];
  }

  onJobUpdate({ type, job }: JobUpdate): void {
    if (type !== 'ended') return void this.#aliveAt.set(job.id, Date.now());
    this.#aliveAt.delete(job.id);
    const { agent, status, outcome } = job;
    if (job.kind || outcome.cachedFrom) return;
    for (const attempt of outcome.attempts ?? [{ agent, status, error: outcome.error }]) this.#weigh(job.to, attempt);
    if (this.#stuckAt.has(job.to)) this.#clearIfMoving(job.to);
  }

  /** An agent has started there. */
  reached(host: string): void {
    this.#clear(`unreachable_host ${host}`);
  }

  /** Looks for queues that do not move, and drops the alerts of teams that are gone. */
  check(): void {
    const { current } = this.#config;
    for (const [key, { kind, team }] of this.#alerts) {
      const isGone = !isBuiltInTeam(team) && !findTeam(current, team) && kind !== 'stuck_queue';
      if (!this.#isOn || isGone) this.#clear(key);
    }
    for (const [team, alert] of this.#stuck()) {
      this.#stuckAt.set(team, Date.now());
      this.#raise(team, { kind: 'stuck_queue', team, ...alert });
    }
    for (const team of this.#stuckAt.keys()) this.#clearIfMoving(team);
  }

  /** One sign of life is not yet a recovery, or the alert would come and go. */
  #clearIfMoving(team: string): void {
    const isEmpty = !this.#jobs.unfinished().some(({ to, startedAt }) => to === team && !startedAt);
    if (!isEmpty && Date.now() - (this.#stuckAt.get(team) ?? 0) < 2 * this.#patience(team)) return;
    this.#stuckAt.delete(team);
    this.#clear(`stuck_queue ${team}`);
  }

  #patience(team: string): number {
    const { current } = this.#config;
    return 2 * (findTeam(current, team) ?? current.settings).responseTimeout;
  }

  get #isOn(): boolean {
    const { enabled, features } = this.#config.current.settings.agent;
    return enabled && features.healthMonitoring;
  }

  #hostOf(name: string): string {
    const team = findTeam(this.#config.current, name);
    return team ? hostOf(team) : '';
  }

  #weigh(team: string, { agent, status, error }: Pick<Job, 'agent' | 'status'> & Pick<Attempt, 'error'>): void {
    const host = this.#hostOf(team);
    // A team with variables of its own may have a login of its own.
    const hasOwnLogin = Object.keys(findTeam(this.#config.current, team)?.env ?? {}).length > 0;
    const worker = `${agent} ${team}`;
    const login = `${agent} ${host} ${hasOwnLogin ? team : ''}`;
    if (status === 'completed') {
      this.#crashes.delete(worker);
      for (const key of [`crash_loop ${worker}`, `expired_login ${login}`, `unreachable_host ${host}`]) {
        this.#clear(key);
      }
    }
    if (!error) return;
    const told = { team, message: firstLine(error), remedy: error.hint };
    if (error.code === 'agent_auth') this.#raise(login, { kind: 'expired_login', ...told });
    if (error.code === 'host_unreachable') this.#raise(host, { kind: 'unreachable_host', ...told });
    if (error.code !== 'agent_crashed') return;
    const crashes = (this.#crashes.get(worker) ?? 0) + 1;
    this.#crashes.set(worker, crashes);
    if (crashes < CRASHES_IN_A_ROW) return;
    this.#raise(worker, {
      kind: 'crash_loop',
      team,
      message: `${team}'s agent, ${agent}, has crashed ${crashes} times in a row. ${told.message}`,
      remedy: `Run \`iris test ${team}\`. If only one conversation does this, start it afresh with session_reboot.`,
    });
  }

  /** A job is stuck when neither it nor any job in its way has shown life for twice `responseTimeout`. */
  #stuck(): Map<string, Pick<Alert, 'message' | 'remedy'>> {
    const unfinished = this.#jobs.unfinished();
    const found = new Map<string, Pick<Alert, 'message' | 'remedy'>>();
    const busy = unfinished.filter(({ startedAt }) => startedAt);
    const queued = unfinished.filter(({ startedAt }) => !startedAt);
    const aliveAt = ({ id, createdAt }: Job): number => this.#aliveAt.get(id) ?? createdAt;
    for (const job of new Map(queued.toReversed().map((first) => [first.sessionId, first])).values()) {
      const ahead = busy.filter(({ sessionId }) => sessionId === job.sessionId);
      const inItsWay = ahead.length > 0 ? ahead : busy.filter(({ to }) => this.#hostOf(to) === this.#hostOf(job.to));
      const still = Date.now() - Math.max(...[job, ...inItsWay].map(aliveAt));
      const [blocker] = inItsWay;
      if (!blocker || still < this.#patience(job.to)) continue;
      const waiting = queued.filter(({ to }) => to === job.to).length;
      const more = ahead.length > 0 ? '' : ' Or raise maxProcesses.';
      found.set(job.to, {
        message: `${job.to} has ${plural(waiting, 'job')} waiting behind job ${blocker.id}, which has not moved for ${formatDuration(still)}.`,
        remedy:
          blocker.status === 'waiting'
            ? `It waits on a request: see \`iris requests\`.${more}`
            : `See \`iris job ${blocker.id}\`, and stop it with \`iris cancel ${blocker.id}\`.${more}`,
      });
    }
    return found;
  }

  #raise(subject: string, found: Omit<Alert, 'since'>): void {
    const key = `${found.kind} ${subject}`;
    if (!this.#isOn || this.#alerts.has(key)) return;
    const alert = { ...found, since: Date.now() };
    this.#alerts.set(key, alert);
    this.events.next({ alert, isCleared: false });
  }

  #clear(key: string): void {
    const alert = this.#alerts.get(key);
    if (alert && this.#alerts.delete(key)) this.events.next({ alert, isCleared: true });
  }
}
