// Follows each question that a job ended on while nobody was waiting, until somebody has dealt with it.
import { setTimeout as sleep } from 'node:timers/promises';
import { toolCall } from '../agents/calls.ts';
import { ignore } from '../base/async.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import type { ConfigSource } from '../config/source.ts';
import { coordinates, isBuiltInTeam } from '../config/supervisor.ts';
import type { Team } from '../config/types.ts';
import type { Jobs } from '../jobs/jobs.ts';
import type { JobUpdate } from '../jobs/update.ts';
import type { ApprovalContext, Verdict } from '../requests/request.ts';
import { localApprovalContext } from '../requests/request.ts';
import type { Requests } from '../requests/requests.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Job } from '../store/job.ts';
import { pickJobOptions } from '../store/job.ts';
import type { UnattendedQuestion } from '../store/questions.ts';
import type { Store } from '../store/store.ts';
import { consult } from './monitor.ts';

interface Deps {
  config: ConfigSource;
  store: Store;
  jobs: Jobs;
  sessions: Sessions;
  requests: Requests;
  log: Log;
}

interface Followed extends UnattendedQuestion {
  job: Job;
  /** It needs no more following: it has been dealt with, or the hub is stopping. */
  over: AbortController;
  /** The job that is arriving in its session is its own answer. */
  isAnswering?: boolean;
}

/** How often in a row the supervisor may answer in one session. */
const MAX_AUTO_ANSWERS = 5;

const keyOfAnswer = ({ id }: Job): string => `answer to ${id}`;

export class OverdueQuestions {
  readonly #deps: Deps;
  readonly #followed = new Set<Followed>();

  constructor(deps: Deps) {
    this.#deps = deps;
  }

  /** Whether one has yet to be put to a person. */
  get isPending(): boolean {
    return [...this.#followed].some(({ openedAt }) => openedAt === null);
  }

  /** Takes over from the last hub. */
  recover(): void {
    const { jobs, questions } = this.#deps.store;
    for (const question of questions.all()) {
      const job = jobs.get(question.jobId) as Job;
      const [later] = jobs.list({ sessionId: job.sessionId, since: job.endedAt }, 1);
      if (later && later.seq > job.seq) {
        questions.remove(job);
      } else {
        this.#follow(question, job);
      }
    }
  }

  onJobUpdate({ type, job }: JobUpdate): void {
    if (type === 'queued') this.withdraw(job.sessionId, `${job.from} has followed up.`);
    const question = type === 'ended' && job.outcome.question && this.#deps.store.questions.of(job);
    if (question) this.#follow(question, job);
  }

  withdraw(sessionId: string, reason: string): void {
    for (const followed of this.#followed) {
      if (followed.job.sessionId !== sessionId || followed.isAnswering) continue;
      followed.over.abort('withdrawn');
      this.#followed.delete(followed);
      this.#deps.requests.closeUnanswered(followed.id, { decision: 'withdrawn', by: 'hub', reason });
    }
  }

  /** The job that went on from this one's question, with an answer that its caller did not give. */
  answerTo(job: Job): Job | undefined {
    return this.#deps.jobs.findFollowUp(job, keyOfAnswer(job));
  }

  /** They stay stored. */
  close(): void {
    for (const { over } of this.#followed) over.abort('closed');
  }

  #follow(question: UnattendedQuestion, job: Job): void {
    const { store, log } = this.#deps;
    const followed = { ...question, job, over: new AbortController() };
    const report = (error: unknown): void => log.warn({ jobId: job.id, error: errorBody(error) }, 'question dropped');
    this.#followed.add(followed);
    this.#seeThrough(followed)
      .catch(report)
      .then(() => {
        this.#followed.delete(followed);
        if (followed.over.signal.reason !== 'closed') store.questions.remove(job);
      })
      .catch(report);
  }

  async #seeThrough(followed: Followed): Promise<void> {
    const { config, store, requests } = this.#deps;
    const { id, job, over } = followed;
    const { responseTimeout, expiry } = config.current.settings.agent.completionAnalysis;
    const again = followed.openedAt !== null;
    if (!again) {
      const wait = (job.endedAt ?? 0) + responseTimeout - Date.now();
      await sleep(Math.max(0, wait), undefined, { signal: over.signal }).catch(ignore);
      if (over.signal.aborted || (await this.#coordinate(followed)) || over.signal.aborted) return;
      followed.openedAt = Date.now();
      store.questions.markOpened(job, followed.openedAt);
    }
    const request = {
      ...this.#matter(job),
      ...({ id, kind: 'question', audience: 'person', reason: 'Its caller has not followed up.' } as const),
      expiresAt: (followed.openedAt ?? 0) + expiry,
      shownTo: new Set<string>(),
      followUp: (answer: string) => this.#answer(followed, answer).id,
    };
    await requests.raise(request, again);
  }

  /** Says whether the monitor has dealt with it. */
  async #coordinate(followed: Followed): Promise<boolean> {
    const { config, store, requests, log } = this.#deps;
    const { id, job, over } = followed;
    const inARow = store.jobs.input(job).autoAnswer ?? 0;
    if (!coordinates(config.current) || job.chain.some(isBuiltInTeam) || inARow >= MAX_AUTO_ANSWERS) return false;
    try {
      const decided = await consult(job, this.#deps, over.signal);
      if (decided.decision === 'person' || over.signal.aborted || !coordinates(config.current)) return false;
      const answer = decided.decision === 'answer' ? decided.answer : undefined;
      if (answer) this.#answer(followed, answer, inARow + 1);
      const verdict: Verdict = {
        decision: answer ? 'answer' : 'withdrawn',
        by: 'agent',
        who: 'the supervisor',
        answer,
        reason: decided.reason ?? `The supervisor chose to ${decided.decision} it.`,
      };
      requests.record(this.#matter(job), id, verdict);
      return true;
    } catch (error) {
      log.warn({ jobId: job.id, error: errorBody(error) }, 'the monitor could not decide');
      return false;
    }
  }

  /** As a job of the first caller's, so that the result reaches that caller and the same limits hold. */
  #answer(followed: Followed, message: string, autoAnswer?: number): Job {
    const { jobs, store } = this.#deps;
    const { job } = followed;
    const options = pickJobOptions(store.jobs.input(job));
    // If a fallback agent answered, it gets the follow-up, but not the model that was meant for the first agent.
    if (options.agent !== undefined && options.agent !== job.agent) options.model = undefined;
    options.agent = job.agent;
    const who = autoAnswer ? "Iris's supervisor, which is a model," : 'A person';
    const context = `${who} answers the question that your job ${job.id} ended on, in place of ${job.from}.`;

    const order = {
      team: this.#team(job),
      session: job.sessionId,
      input: { message, context, autoAnswer, ...options },
    };
    followed.isAnswering = true;
    try {
      return jobs.submitFollowUp(job, order, keyOfAnswer(job));
    } finally {
      followed.isAnswering = false;
    }
  }

  #team({ sessionId, to }: Job): Team {
    const session = this.#deps.store.sessions.get(sessionId);
    if (session) return this.#deps.sessions.teamOf(session);
    throw new IrisError('not_found', `That session with ${to} is gone.`, 'Deny the request, and send a new message.');
  }

  #matter(job: Job): ApprovalContext {
    const team = this.#team(job);
    const call = toolCall('AskUserQuestion', { questions: [{ question: job.outcome.question?.text }] });
    return localApprovalContext(call, team, job.chain, [job.id]);
  }
}
