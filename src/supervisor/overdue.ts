// Tracks each question that a job ended on while nobody was waiting. If the caller does not follow up in time, the
// question is overdue: it goes to the monitor (a model), if that is enabled, and otherwise to a person.
import { setTimeout as sleep } from 'node:timers/promises';
import { toolCall } from '../agents/calls.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import { expectedError } from '../base/ignored.ts';
import type { Log } from '../base/log.ts';
import type { ConfigSource } from '../config/source.ts';
import { isBuiltInTeam, isMonitorEnabled } from '../config/supervisor.ts';
import type { Team } from '../config/types.ts';
import type { Jobs } from '../jobs/jobs.ts';
import type { JobUpdate } from '../jobs/update.ts';
import type { ApprovalContext, OpenRequest, Verdict } from '../requests/request.ts';
import { localApprovalContext } from '../requests/request.ts';
import type { Requests } from '../requests/requests.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Job } from '../store/job.ts';
import { pickJobOptions } from '../store/job.ts';
import type { UnattendedQuestion } from '../store/questions.ts';
import type { Store } from '../store/store.ts';
import { consultMonitor } from './monitor.ts';

interface Deps {
  config: ConfigSource;
  store: Store;
  jobs: Jobs;
  sessions: Sessions;
  requests: Requests;
  log: Log;
}

interface TrackedQuestion extends UnattendedQuestion {
  job: Job;
  /** Aborted with the reason `withdrawn` when the question needs no answer any more, or `closed` when the hub stops. */
  controller: AbortController;
  /** True while the answer is being submitted, so that the answering job does not withdraw the question. */
  isAnswering?: boolean;
}

/** How often in a row the supervisor may answer in one session. */
const MAX_AUTO_ANSWERS = 5;

/** The idempotency key of the job that answers this job's question. */
const answerKeyOf = ({ id }: Job): string => `answer to ${id}`;

export class OverdueQuestions {
  readonly #deps: Deps;
  readonly #tracked = new Set<TrackedQuestion>();

  constructor(deps: Deps) {
    this.#deps = deps;
  }

  /** Whether any question has yet to be put to a person. */
  get hasPending(): boolean {
    return [...this.#tracked].some(({ openedAt }) => openedAt === null);
  }

  /** Resumes tracking the questions that the previous hub stored, except those whose session has had a later job. */
  recover(): void {
    const { jobs, questions } = this.#deps.store;
    for (const question of questions.all()) {
      const job = jobs.get(question.jobId) as Job;
      const [latestJob] = jobs.list({ sessionId: job.sessionId, since: job.endedAt }, 1);
      if (latestJob && latestJob.seq > job.seq) {
        questions.remove(job);
      } else {
        this.#track(question, job);
      }
    }
  }

  onJobUpdate({ type, job }: JobUpdate): void {
    if (type === 'queued') this.withdraw(job.sessionId, `${job.from} has followed up.`);
    if (type !== 'ended' || !job.outcome.question) return;
    const question = this.#deps.store.questions.findByJob(job);
    if (question) this.#track(question, job);
  }

  withdraw(sessionId: string, reason: string): void {
    for (const tracked of this.#tracked) {
      if (tracked.job.sessionId !== sessionId || tracked.isAnswering) continue;
      tracked.controller.abort('withdrawn');
      this.#tracked.delete(tracked);
      this.#deps.requests.closeUnanswered(tracked.id, { decision: 'withdrawn', by: 'hub', reason });
    }
  }

  /**
   * Returns the follow-up job in which a person or the monitor, rather than the caller, answered this job's question.
   */
  findAnswerTo(job: Job): Job | undefined {
    return this.#deps.jobs.findFollowUp(job, answerKeyOf(job));
  }

  /** Stops tracking. The questions stay stored, for the next hub to recover. */
  close(): void {
    for (const { controller } of this.#tracked) controller.abort('closed');
  }

  #track(question: UnattendedQuestion, job: Job): void {
    const { store, log } = this.#deps;
    const tracked = { ...question, job, controller: new AbortController() };
    const logDropped = (error: unknown): void =>
      log.warn({ jobId: job.id, error: errorBody(error) }, 'question dropped');
    this.#tracked.add(tracked);
    this.#escalate(tracked)
      .catch(logDropped)
      .then(() => {
        this.#tracked.delete(tracked);
        if (tracked.controller.signal.reason !== 'closed') store.questions.remove(job);
      })
      .catch(logDropped);
  }

  /** Waits for the caller to follow up, then tries the monitor, and then opens a request for a person. */
  async #escalate(tracked: TrackedQuestion): Promise<void> {
    const { config, store, requests } = this.#deps;
    const { id, job, controller } = tracked;
    const { responseTimeout, expiry } = config.current.settings.agent.completionAnalysis;
    const wasOpenedBefore = tracked.openedAt !== null;
    if (!wasOpenedBefore) {
      const waitMs = (job.endedAt ?? 0) + responseTimeout - Date.now();
      // The sleep rejects only when it is aborted, which the next line checks.
      await sleep(Math.max(0, waitMs), undefined, { signal: controller.signal }).catch(expectedError);
      if (controller.signal.aborted) return;
      const isHandled = await this.#tryMonitor(tracked);
      if (isHandled || controller.signal.aborted) return;
      tracked.openedAt = Date.now();
      store.questions.markOpened(job, tracked.openedAt);
    }
    const request: OpenRequest = {
      ...this.#approvalContextOf(job),
      id,
      kind: 'question',
      audience: 'person',
      reason: 'Its caller has not followed up.',
      expiresAt: (tracked.openedAt ?? 0) + expiry,
      shownTo: new Set<string>(),
      followUp: (answer: string) => this.#submitAnswer(tracked, answer).id,
    };
    await requests.openStored(request, wasOpenedBefore);
  }

  /** Returns true if the monitor has answered the question or chosen to ignore it. */
  async #tryMonitor(tracked: TrackedQuestion): Promise<boolean> {
    const { config, store, requests, log } = this.#deps;
    const { id, job, controller } = tracked;
    const consecutiveAutoAnswers = store.jobs.input(job).autoAnswer ?? 0;
    if (
      !isMonitorEnabled(config.current) ||
      job.chain.some(isBuiltInTeam) ||
      consecutiveAutoAnswers >= MAX_AUTO_ANSWERS
    ) {
      return false;
    }
    try {
      const monitorResult = await consultMonitor(job, this.#deps, controller.signal);
      if (monitorResult.decision === 'person' || controller.signal.aborted || !isMonitorEnabled(config.current))
        return false;
      const answer = monitorResult.decision === 'answer' ? monitorResult.answer : undefined;
      if (answer) this.#submitAnswer(tracked, answer, consecutiveAutoAnswers + 1);
      const verdict: Verdict = {
        decision: answer ? 'answer' : 'withdrawn',
        by: 'agent',
        who: 'the supervisor',
        answer,
        reason: monitorResult.reason ?? `The supervisor chose to ${monitorResult.decision} it.`,
      };
      requests.record(this.#approvalContextOf(job), id, verdict);
      return true;
    } catch (error) {
      log.warn({ jobId: job.id, error: errorBody(error) }, 'the monitor could not decide');
      return false;
    }
  }

  /**
   * Submits the answer as a job of the original caller, so that the result reaches that caller and its limits apply.
   */
  #submitAnswer(tracked: TrackedQuestion, message: string, autoAnswer?: number): Job {
    const { jobs, store } = this.#deps;
    const { job } = tracked;
    const options = pickJobOptions(store.jobs.input(job));
    // If a fallback agent answered, it gets the follow-up, but not the model that was meant for the first agent.
    if (options.agent !== undefined && options.agent !== job.agent) options.model = undefined;
    options.agent = job.agent;
    const who = autoAnswer ? "Iris's supervisor, which is a model," : 'A person';
    const context = `${who} answers the question that your job ${job.id} ended on, in place of ${job.from}.`;

    const request = {
      team: this.#teamOf(job),
      session: job.sessionId,
      input: { message, context, autoAnswer, ...options },
    };
    tracked.isAnswering = true;
    try {
      return jobs.submitFollowUp(job, request, answerKeyOf(job));
    } finally {
      tracked.isAnswering = false;
    }
  }

  #teamOf({ sessionId, to }: Job): Team {
    const session = this.#deps.store.sessions.get(sessionId);
    if (session) return this.#deps.sessions.teamOf(session);
    throw new IrisError('not_found', `That session with ${to} is gone.`, 'Deny the request, and send a new message.');
  }

  #approvalContextOf(job: Job): ApprovalContext {
    const team = this.#teamOf(job);
    const call = toolCall('AskUserQuestion', { questions: [{ question: job.outcome.question?.text }] });
    return localApprovalContext(call, team, job.chain, [job.id]);
  }
}
