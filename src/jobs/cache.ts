import { createHash } from 'node:crypto';
import { deferred, settlesWithin } from '../base/async.ts';
import { directoryAt } from '../base/disk.ts';
import type { ConfigSource } from '../config/source.ts';
import { fingerprint } from '../git/files.ts';
import type { Plan } from '../sessions/plan.ts';
import type { Job, JobInput } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import type { ActiveJob } from './active-job.ts';

/** Answers a job with an earlier answer to the same question about the same files. */
export class AnswerCache {
  readonly #store: Store;
  readonly #config: ConfigSource;
  readonly #isWatched: (job: Job) => boolean;
  readonly #inFlight = new Map<string, { leader: ActiveJob; stored: Promise<void> }>();

  constructor(store: Store, config: ConfigSource, isWatched: (job: Job) => boolean) {
    this.#store = store;
    this.#isWatched = isWatched;
    this.#config = config;
  }

  /** Calls `run` only when no other job's answer will do. */
  async through(active: ActiveJob, question: JobInput, plan: () => Plan, run: () => Promise<void>): Promise<void> {
    const { jobs, cache } = this.#store;
    const reaching = plan().program.host.connect();
    await settlesWithin(reaching, Number.POSITIVE_INFINITY, active.signal);
    active.signal.throwIfAborted();
    const { disk } = await reaching;
    await this.#config.loadRemoteTeamFiles(plan().team, disk);
    const { team, workdir, setup } = plan();
    const tree = await directoryAt(disk, workdir.path);
    const files = await fingerprint(tree);
    if (files === undefined) {
      active.addNotice(
        'The cache was not used: the directory is in no git repository, and has too many files to watch.',
      );
      return run();
    }
    const key = createHash('sha256')
      .update(JSON.stringify([team.name, team.language, setup, question, files]))
      .digest('base64url');
    for (;;) {
      active.signal.throwIfAborted();
      const earlier = jobs.get(cache.find(key, this.#config.current.settings.cache.ttl) ?? '');
      if (earlier) return this.#reuse(active, earlier, key);
      const flight = this.#inFlight.get(key);
      const isRunning = flight?.leader.job.endedAt === undefined;
      // A delegated job holds up the one above it, whose slot or session the leader may be waiting for.
      if (!flight || (isRunning && active.job.parentId)) {
        return this.#lead(active, key, run, async () => (await fingerprint(tree).catch(() => undefined)) === files);
      }
      const { leader, stored } = flight;
      if (isRunning) {
        active.emit({ type: 'notice', text: `Job ${leader.job.id} asks the same, and will share its answer.` });
      }
      await settlesWithin(stored, Number.POSITIVE_INFINITY, active.signal);
      if (isRunning && leader.job.status === 'completed') return this.#reuse(active, leader.job, key);
    }
  }

  async #lead(
    leader: ActiveJob,
    key: string,
    run: () => Promise<void>,
    isUnchanged: () => Promise<boolean>,
  ): Promise<void> {
    const stored = deferred();
    const flight = { leader, stored: stored.promise };
    if (!this.#inFlight.has(key)) this.#inFlight.set(key, flight);
    try {
      await run();
      const { status, outcome } = leader.job;
      const isSound = status === 'completed' && !outcome.denied?.length && !outcome.parseError;
      if (isSound && (await isUnchanged())) {
        this.#store.cache.put(key, leader.job, this.#config.current.settings.cache.maxEntries);
      }
    } finally {
      if (this.#inFlight.get(key) === flight) this.#inFlight.delete(key);
      stored.resolve();
    }
  }

  #reuse(active: ActiveJob, original: Job, key: string): void {
    const { jobs, conversations, cache } = this.#store;
    const { holdsJson, parseError, changedFiles, question } = original.outcome;
    const conversation = { sessionId: active.job.sessionId, agent: original.agent };
    const answer = jobs.answer(original);
    active.job = jobs.start(active.job, original.agent);
    active.emit({ type: 'status', status: 'running' });
    const outcome = { holdsJson, parseError, changedFiles, question, cachedFrom: original.id };
    active.finish({ status: 'completed', answer, costUsd: 0, ...outcome }, () => {
      cache.countHit(key);
      if (question && !this.#isWatched(active.job)) this.#store.questions.add(active.job);
      // A follow-up in this session is then told what it has missed.
      conversations.open(conversation);
      conversations.markBlank(conversation);
    });
  }
}
