import { interval, type Observable, Subscription, switchMap } from 'rxjs';
import type { Log } from '../base/log.ts';
import { observe } from '../base/observe.ts';
import type { ConfigSource } from '../config/source.ts';
import type { Jobs } from '../jobs/jobs.ts';
import type { Alert, AlertEvent } from '../notify/alert.ts';
import type { Requests } from '../requests/requests.ts';
import type { Pool } from '../sessions/pool.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Job, OpenQuestion } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import { Health } from './health.ts';
import { OverdueQuestions } from './overdue.ts';
import { QuestionFinder } from './question-finder.ts';

interface Deps {
  config: ConfigSource;
  store: Store;
  pool: Pool;
  sessions: Sessions;
  requests: Requests;
  jobs: Jobs;
  log: Log;
}

/** Watches the hub's jobs and processes, to raise health alerts and to escalate questions that nobody has answered. */
export class Supervisor {
  readonly #health: Health;
  readonly #questions: OverdueQuestions;
  readonly #deps: Deps;
  readonly #questionFinder: QuestionFinder;
  readonly #subscriptions = new Subscription();

  constructor(deps: Deps) {
    const { config, pool, jobs, log } = deps;
    const health = new Health(config, jobs);
    this.#deps = deps;
    this.#questionFinder = new QuestionFinder(log);
    this.#health = health;
    this.#questions = new OverdueQuestions(deps);
    this.#subscribe(jobs.updates, (update) => health.onJobUpdate(update));
    this.#subscribe(jobs.updates, (update) => this.#questions.onJobUpdate(update));
    this.#subscribe(pool.events, ({ process, phase }) => {
      if (phase === 'ready') health.onHostReached(process.plan.program.host.name);
    });
    this.#subscribe(health.events, ({ alert: { kind, team }, isCleared }) => {
      if (isCleared) {
        log.info({ kind, team }, 'alert cleared');
      } else {
        log.warn({ kind, team }, 'alert raised');
      }
    });
    const healthChecks = config.changes.pipe(switchMap(({ settings }) => interval(settings.healthCheckInterval)));
    this.#subscribe(healthChecks, () => health.check());
  }

  /** The health alerts that are currently raised. */
  get alerts(): Alert[] {
    return this.#health.alerts;
  }

  /** Emits each time an alert is raised or cleared. */
  get alertEvents(): Observable<AlertEvent> {
    return this.#health.events;
  }

  /** Whether any unanswered question has yet to be put to a person. */
  get hasPendingQuestions(): boolean {
    return this.#questions.hasPending;
  }

  /** Returns the question that a job's answer ends on, if there is one. */
  findQuestion(job: Job, answer: string): OpenQuestion | undefined {
    return this.#questionFinder.find(this.#deps.config.current, job, answer);
  }

  /** Returns the follow-up job in which a person or the monitor answered this job's question. */
  findAnswerTo(job: Job): Job | undefined {
    return this.#questions.findAnswerTo(job);
  }

  withdrawQuestions(sessionId: string, reason: string): void {
    this.#questions.withdraw(sessionId, reason);
  }

  /** Resumes tracking the unanswered questions that the previous hub stored. */
  recoverQuestions(): void {
    this.#questions.recover();
  }

  /** The questions stay stored, for the next hub to recover. */
  stopTrackingQuestions(): void {
    this.#questions.close();
  }

  close(): void {
    this.#subscriptions.unsubscribe();
  }

  #subscribe<T>(events: Observable<T>, listener: (event: T) => void): void {
    this.#subscriptions.add(observe(events, this.#deps.log, listener));
  }
}
