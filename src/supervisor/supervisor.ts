import { interval, type Observable, Subscription, switchMap } from 'rxjs';
import type { Log } from '../base/log.ts';
import { observe } from '../base/observe.ts';
import type { ConfigSource } from '../config/source.ts';
import type { Jobs } from '../jobs/jobs.ts';
import type { Requests } from '../requests/requests.ts';
import type { Pool } from '../sessions/pool.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Job, OpenQuestion } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import { QuestionCheck } from './check.ts';
import { Health } from './health.ts';
import { OverdueQuestions } from './overdue.ts';

interface Deps {
  config: ConfigSource;
  store: Store;
  pool: Pool;
  sessions: Sessions;
  requests: Requests;
  jobs: Jobs;

  log: Log;
}

/** Listens to the hub's streams, so that nothing waits or fails unnoticed. */
export class Supervisor {
  readonly health: Health;
  readonly questions: OverdueQuestions;
  readonly #deps: Deps;
  readonly #check: QuestionCheck;

  readonly #listening = new Subscription();

  constructor(deps: Deps) {
    const { config, pool, jobs, log } = deps;
    const health = new Health(config, jobs);
    this.#deps = deps;
    this.#check = new QuestionCheck(log);
    this.health = health;
    this.questions = new OverdueQuestions(deps);
    this.#on(jobs.updates, (update) => health.onJobUpdate(update));
    this.#on(jobs.updates, (update) => this.questions.onJobUpdate(update));
    this.#on(pool.events, ({ process, phase }) => {
      if (phase === 'ready') health.reached(process.plan.program.host.name);
    });
    this.#on(health.events, ({ alert: { kind, team }, isCleared }) => {
      if (isCleared) {
        log.info({ kind, team }, 'alert cleared');
      } else {
        log.warn({ kind, team }, 'alert raised');
      }
    });
    const healthChecks = config.changes.pipe(switchMap(({ settings }) => interval(settings.healthCheckInterval)));
    this.#on(healthChecks, () => health.check());
  }

  findQuestion(job: Job, answer: string): OpenQuestion | undefined {
    return this.#check.find(this.#deps.config.current, job, answer);
  }

  close(): void {
    this.#listening.unsubscribe();
  }

  #on<T>(events: Observable<T>, listener: (event: T) => void): void {
    this.#listening.add(observe(events, this.#deps.log, listener));
  }
}
