import { interval, type Observable, Subscription, switchMap } from 'rxjs';
import { errorBody } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import type { ConfigSource } from '../config/source.ts';
import type { ActiveJob } from '../jobs/active-job.ts';
import type { Overseer } from '../jobs/attempt.ts';
import type { Jobs } from '../jobs/jobs.ts';
import type { Notifier } from '../notify/notifier.ts';
import type { Requests } from '../requests/requests.ts';
import type { Pool } from '../sessions/pool.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Job, OpenQuestion } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import { Announcer } from './announce.ts';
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
  notifier: Notifier;
  log: Log;
}

/** Listens to the hub's streams, so that nothing waits or fails unnoticed. */
export class Supervisor implements Overseer {
  readonly health: Health;
  readonly questions: OverdueQuestions;
  readonly #deps: Deps;
  readonly #check: QuestionCheck;
  readonly #announcer: Announcer;
  readonly #listening = new Subscription();

  constructor(deps: Deps) {
    const { config, store, pool, requests, jobs, notifier, log } = deps;
    const health = new Health(config, jobs);
    const announcer = new Announcer(notifier, store);
    this.#deps = deps;
    this.#check = new QuestionCheck(log);
    this.#announcer = announcer;
    this.health = health;
    this.questions = new OverdueQuestions(deps);
    this.#on(jobs.news, (news) => announcer.job(news));
    this.#on(jobs.news, (news) => health.hear(news));
    this.#on(jobs.news, (news) => this.questions.hear(news));
    this.#on(requests.news, (news) => announcer.request(news));
    this.#on(pool.news, (news) => {
      announcer.process(news);
      if (news.phase === 'ready') health.reached(news.process.plan.program.host.name);
    });
    this.#on(health.news, (news) => {
      const { kind, team } = news.alert;
      log[news.isCleared ? 'info' : 'warn']({ kind, team }, news.isCleared ? 'alert cleared' : 'alert raised');
      announcer.alert(news);
    });
    this.#on(config.changes.pipe(switchMap(({ settings }) => interval(settings.healthCheckInterval))), () =>
      health.check(),
    );
  }

  admit({ job, signal }: ActiveJob): Promise<void> | undefined {
    return this.#deps.notifier.admit(() => this.#announcer.startOf(job), signal);
  }

  questionIn(job: Job, answer: string): OpenQuestion | undefined {
    return this.#check.find(this.#deps.config.current, job, answer);
  }

  close(): void {
    this.#listening.unsubscribe();
  }

  /** A fault in an onlooker must not reach the job that it looks at. */
  #on<T>(stream: Observable<T>, hear: (news: T) => void): void {
    const guarded = (news: T): void => {
      try {
        hear(news);
      } catch (error) {
        this.#deps.log.error({ error: errorBody(error) }, 'supervisor fault');
      }
    };
    this.#listening.add(stream.subscribe(guarded));
  }
}
