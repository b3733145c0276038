// Raises one alert for each lasting problem: an expired login, an unreachable host, a crash loop or a stuck queue. The
// alert is cleared when the same thing next succeeds.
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

const CRASH_LOOP_THRESHOLD = 3;

type AlertText = Pick<Alert, 'message' | 'remedy'>;
type AttemptOutcome = Pick<Job, 'agent' | 'status'> & Pick<Attempt, 'error'>;

const firstLine = ({ message }: ErrorBody): string => message.split('\n')[0] ?? '';

export class Health {
  readonly events = new Subject<AlertEvent>();
  readonly #config: ConfigSource;
  readonly #jobs: Jobs;
  /** Keyed by "<kind> <subject>". The subject is not always a team, since teams can share a login or a host. */
  readonly #alerts = new Map<string, Alert>();
  readonly #consecutiveCrashes = new Map<string, number>();
  /** When each team's queue was last found stuck. */
  readonly #lastStuckAt = new Map<string, number>();
  /** When each unfinished job last had an update. */
  readonly #lastActivityAt = new Map<string, number>();

  constructor(config: ConfigSource, jobs: Jobs) {
    this.#config = config;
    this.#jobs = jobs;
  }

  get alerts(): Alert[] {
    return [...this.#alerts.values()];
  }

  onJobUpdate({ type, job }: JobUpdate): void {
    if (type !== 'ended') {
      this.#lastActivityAt.set(job.id, Date.now());
      return;
    }
    this.#lastActivityAt.delete(job.id);
    const { agent, status, outcome } = job;
    // Neither a group (a broadcast or dialogue) nor a cached answer has run an agent.
    if (job.kind || outcome.cachedFrom) return;
    const attempts = outcome.attempts ?? [{ agent, status, error: outcome.error }];
    for (const attempt of attempts) this.#recordAttempt(job.to, attempt);
    if (this.#lastStuckAt.has(job.to)) this.#clearIfMoving(job.to);
  }

  /** Called when an agent has started on this host. */
  onHostReached(host: string): void {
    this.#clear(`unreachable_host ${host}`);
  }

  /** Looks for stuck queues, and clears the alerts of teams that were removed from the config. */
  check(): void {
    const { current } = this.#config;
    for (const [key, { kind, team }] of this.#alerts) {
      const isTeamRemoved = !isBuiltInTeam(team) && !findTeam(current, team) && kind !== 'stuck_queue';
      if (!this.#isEnabled || isTeamRemoved) this.#clear(key);
    }
    for (const [team, alert] of this.#findStuckQueues()) {
      this.#lastStuckAt.set(team, Date.now());
      this.#raise(team, { kind: 'stuck_queue', team, ...alert });
    }
    for (const team of this.#lastStuckAt.keys()) this.#clearIfMoving(team);
  }

  /** Waits until the queue is empty or has kept moving for a while. Otherwise the alert would flap with each update. */
  #clearIfMoving(team: string): void {
    const hasQueuedJobs = this.#jobs.unfinished().some(({ to, startedAt }) => to === team && !startedAt);
    const movingForMs = Date.now() - (this.#lastStuckAt.get(team) ?? 0);
    if (hasQueuedJobs && movingForMs < 2 * this.#stuckThresholdMs(team)) return;
    this.#lastStuckAt.delete(team);
    this.#clear(`stuck_queue ${team}`);
  }

  #stuckThresholdMs(team: string): number {
    const { current } = this.#config;
    return 2 * (findTeam(current, team) ?? current.settings).responseTimeout;
  }

  get #isEnabled(): boolean {
    const { enabled, features } = this.#config.current.settings.agent;
    return enabled && features.healthMonitoring;
  }

  #hostOf(name: string): string {
    const team = findTeam(this.#config.current, name);
    return team ? hostOf(team) : '';
  }

  #recordAttempt(team: string, { agent, status, error }: AttemptOutcome): void {
    const host = this.#hostOf(team);
    // A team that sets its own environment variables may have its own login.
    const hasOwnLogin = Object.keys(findTeam(this.#config.current, team)?.env ?? {}).length > 0;
    const agentKey = `${agent} ${team}`;
    const loginKey = `${agent} ${host} ${hasOwnLogin ? team : ''}`;
    if (status === 'completed') {
      this.#consecutiveCrashes.delete(agentKey);
      this.#clear(`crash_loop ${agentKey}`);
      this.#clear(`expired_login ${loginKey}`);
      this.#clear(`unreachable_host ${host}`);
    }
    if (!error) return;

    const details = { team, message: firstLine(error), remedy: error.hint };
    if (error.code === 'agent_auth') this.#raise(loginKey, { kind: 'expired_login', ...details });
    if (error.code === 'host_unreachable') this.#raise(host, { kind: 'unreachable_host', ...details });
    if (error.code !== 'agent_crashed') return;

    const crashes = (this.#consecutiveCrashes.get(agentKey) ?? 0) + 1;
    this.#consecutiveCrashes.set(agentKey, crashes);
    if (crashes < CRASH_LOOP_THRESHOLD) return;
    this.#raise(agentKey, {
      kind: 'crash_loop',
      team,
      message: `${team}'s agent, ${agent}, has crashed ${crashes} times in a row. ${details.message}`,
      remedy: `Run \`iris test ${team}\`. If only one conversation does this, start it over with session_reboot.`,
    });
  }

  /**
   * Returns an alert's text for each team that has a stuck job. A queued job is stuck when neither it nor any job that
   * blocks it has had an update for twice `responseTimeout`.
   */
  #findStuckQueues(): Map<string, AlertText> {
    const unfinished = this.#jobs.unfinished();
    const started = unfinished.filter(({ startedAt }) => startedAt);
    const queued = unfinished.filter(({ startedAt }) => !startedAt);
    // The list is reversed so that each session's first job overwrites its later ones.
    const firstQueuedBySession = new Map(queued.toReversed().map((job) => [job.sessionId, job]));
    const lastActivityOf = ({ id, createdAt }: Job): number => this.#lastActivityAt.get(id) ?? createdAt;

    const stuckQueues = new Map<string, AlertText>();
    for (const job of firstQueuedBySession.values()) {
      // A job waits either for an earlier job of its session, or for a free process slot on its host.
      const aheadInSession = started.filter(({ sessionId }) => sessionId === job.sessionId);
      const waitsForSlot = aheadInSession.length === 0;
      const blockers = waitsForSlot
        ? started.filter(({ to }) => this.#hostOf(to) === this.#hostOf(job.to))
        : aheadInSession;
      const stalledMs = Date.now() - Math.max(...[job, ...blockers].map(lastActivityOf));
      const [blocker] = blockers;
      if (!blocker || stalledMs < this.#stuckThresholdMs(job.to)) continue;

      const queuedCount = queued.filter(({ to }) => to === job.to).length;
      const remedy =
        blocker.status === 'waiting'
          ? 'It waits on a request: see `iris requests`.'
          : `See \`iris job ${blocker.id}\`, and stop it with \`iris cancel ${blocker.id}\`.`;
      stuckQueues.set(job.to, {
        message: `${job.to} has ${plural(queuedCount, 'job')} waiting behind job ${blocker.id}, which has not moved for ${formatDuration(stalledMs)}.`,
        remedy: waitsForSlot ? `${remedy} Or raise maxProcesses.` : remedy,
      });
    }
    return stuckQueues;
  }

  #raise(subject: string, details: Omit<Alert, 'since'>): void {
    const key = `${details.kind} ${subject}`;
    if (!this.#isEnabled || this.#alerts.has(key)) return;
    const alert = { ...details, since: Date.now() };
    this.#alerts.set(key, alert);
    this.events.next({ alert, isCleared: false });
  }

  #clear(key: string): void {
    const alert = this.#alerts.get(key);
    if (!alert) return;
    this.#alerts.delete(key);
    this.events.next({ alert, isCleared: true });
  }
}
