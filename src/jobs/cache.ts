// The answer cache, for jobs that ask for it. Identical jobs that run at the same time also share one answer.
import { createHash } from 'node:crypto';
import { deferred, settlesWithin } from '../base/async.ts';
import { directoryAt } from '../base/disk.ts';
import { ignoreError } from '../base/ignored.ts';
import type { ConfigSource } from '../config/source.ts';
import { fingerprint } from '../git/files.ts';
import type { Plan } from '../sessions/plan.ts';
import type { Job, JobInput } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import type { ActiveJob } from './active-job.ts';

/** A job that is being run for a cache key. Jobs with the same key wait for it instead of running too. */
interface InFlight {
  leader: ActiveJob;
  /** Resolves when the leader has ended, and its answer has been cached if it can be. */
  done: Promise<void>;
}

/** Answers a job with an earlier answer to the same input about the same files. */
export class AnswerCache {
  readonly #store: Store;
  readonly #config: ConfigSource;
  readonly #isWatched: (job: Job) => boolean;
  readonly #inFlight = new Map<string, InFlight>();

  constructor(store: Store, config: ConfigSource, isWatched: (job: Job) => boolean) {
    this.#store = store;
    this.#isWatched = isWatched;
    this.#config = config;
  }

  /** Finishes the job with a cached answer or that of an identical running job. Otherwise calls `run`. */
  async reuseOrRun(active: ActiveJob, input: JobInput, plan: () => Plan, run: () => Promise<void>): Promise<void> {
    const { jobs, cache } = this.#store;
    const connecting = plan().program.host.connect();
    await settlesWithin(connecting, Number.POSITIVE_INFINITY, active.signal);
    active.signal.throwIfAborted();
    const { disk } = await connecting;
    await this.#config.loadRemoteTeamFiles(plan().team, disk);
    const { team, workdir, setup } = plan();
    const directory = await directoryAt(disk, workdir.path);
    const filesFingerprint = await fingerprint(directory);
    if (filesFingerprint === undefined) {
      active.addNotice(
        'The cache was not used: the directory is in no git repository, and has too many files to watch.',
      );
      return run();
    }
    const key = createHash('sha256')
      .update(JSON.stringify([team.name, team.language, setup, { ...input, window: undefined }, filesFingerprint]))
      .digest('base64url');
    const areFilesUnchanged = async (): Promise<boolean> => {
      const current = await fingerprint(directory).catch(ignoreError('checking whether files changed during a job'));
      return current === filesFingerprint;
    };
    for (;;) {
      active.signal.throwIfAborted();
      const cachedJobId = cache.find(key, this.#config.current.settings.cache.ttl);
      const cachedJob = jobs.get(cachedJobId ?? '');
      if (cachedJob) return this.#reuse(active, cachedJob, key);
      const inFlight = this.#inFlight.get(key);
      if (!inFlight) return this.#runAndCache(active, key, run, areFilesUnchanged);
      const { leader, done } = inFlight;
      const isRunning = leader.job.endedAt === undefined;
      // A delegated job must not wait: it blocks its parent, whose slot or session the leader may be waiting for.
      if (isRunning && active.job.parentId) return this.#runAndCache(active, key, run, areFilesUnchanged);
      if (isRunning) {
        active.emit({ type: 'notice', text: `Job ${leader.job.id} asks the same, and will share its answer.` });
      }
      await settlesWithin(done, Number.POSITIVE_INFINITY, active.signal);
      if (isRunning && leader.job.status === 'completed') return this.#reuse(active, leader.job, key);
    }
  }

  async #runAndCache(
    leader: ActiveJob,
    key: string,
    run: () => Promise<void>,
    areFilesUnchanged: () => Promise<boolean>,
  ): Promise<void> {
    const done = deferred();
    const entry = { leader, done: done.promise };
    if (!this.#inFlight.has(key)) this.#inFlight.set(key, entry);
    try {
      await run();
      const { status, outcome } = leader.job;
      const isCacheable = status === 'completed' && !outcome.denied?.length && !outcome.parseError;
      if (isCacheable && (await areFilesUnchanged())) {
        this.#store.cache.put(key, leader.job, this.#config.current.settings.cache.maxEntries);
      }
    } finally {
      if (this.#inFlight.get(key) === entry) this.#inFlight.delete(key);
      done.resolve();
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
      // No agent saw this job, so the prompt of a follow-up in this session must include it.
      conversations.open(conversation);
      conversations.markBlank(conversation);
    });
  }
}
