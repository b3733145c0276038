// From what happens in the hub to the events that hooks and webhooks know.
import { type Observable, Subscription } from 'rxjs';
import type { Log } from '../base/log.ts';
import { observe } from '../base/observe.ts';
import type { EventName } from '../config/events.ts';
import type { ActiveJob } from '../jobs/active-job.ts';
import type { Jobs } from '../jobs/jobs.ts';
import { jobReply } from '../jobs/reply.ts';
import type { JobUpdate } from '../jobs/update.ts';
import { type RequestEvent, viewOf } from '../requests/request.ts';
import type { Requests } from '../requests/requests.ts';
import type { Pool } from '../sessions/pool.ts';
import type { AgentProcess, Phase } from '../sessions/process.ts';
import type { Job, JobEvent } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import type { AlertEvent } from './alert.ts';
import type { EventDetails } from './event.ts';
import type { Notifier } from './notifier.ts';

const ENDS: Partial<Record<Job['status'], [EventName, string]>> = {
  completed: ['JobCompleted', 'has answered'],
  failed: ['JobFailed', 'has failed a job from'],
  cancelled: ['JobCancelled', 'has been stopped on a job from'],
};

function about({
  id,
  to,
  from,
  sessionId,
  agent,
  chain,
  parentId,
}: Job): Pick<EventDetails, 'page'> & Record<string, unknown> {
  return { team: to, from, jobId: id, sessionId, agent, chain, parentJobId: parentId, page: `/jobs/${id}` };
}

interface Deps {
  notifier: Notifier;
  store: Store;
  jobs: Jobs;
  requests: Requests;
  pool: Pool;
  alerts: Observable<AlertEvent>;
  log: Log;
}

export class Announcer {
  readonly #notifier: Notifier;
  readonly #store: Store;
  /** By job and call: a result does not name its tool. */
  readonly #tools = new Map<string, Map<string, string>>();

  readonly #subscriptions = new Subscription();

  constructor({ notifier, store, jobs, requests, pool, alerts, log }: Deps) {
    this.#notifier = notifier;
    this.#store = store;
    this.#subscriptions.add(observe(jobs.updates, log, (update) => this.#onJobUpdate(update)));
    this.#subscriptions.add(observe(requests.events, log, (event) => this.#onRequestEvent(event)));
    this.#subscriptions.add(observe(pool.events, log, (event) => this.#onProcessEvent(event)));
    this.#subscriptions.add(observe(alerts, log, (event) => this.#onAlertEvent(event)));
  }

  /** Rejects when a blocking `JobStarted` hook refuses the job. Returns undefined when there is no such hook. */
  runBlockingHooks({ job, signal }: ActiveJob): Promise<void> | undefined {
    return this.#notifier.admit(() => this.#startDetails(job), signal);
  }

  close(): void {
    this.#subscriptions.unsubscribe();
  }

  #startDetails(job: Job): EventDetails {
    const { message, context, goal } = this.#store.jobs.input(job);
    return { ...about(job), summary: `${job.from} asks ${job.to}`, detail: job.preview, message, context, goal };
  }

  /** A broadcast or a dialogue is told by its members. */
  #onJobUpdate(news: JobUpdate): void {
    const { job } = news;
    if (news.type === 'event' && !job.kind) this.#step(job, news.event);
    const [name, verb] = (news.type === 'ended' && !job.kind && ENDS[job.status]) || [];
    if (!name) return;
    this.#tools.delete(job.id);
    this.#notifier.emit(name, () => {
      const { jobs } = this.#store;
      const { next, ...reply } = jobReply({ job, text: jobs.answer(job) }, { maxChars: Number.MAX_SAFE_INTEGER });
      const detail = reply.error ? `${reply.error.message}\n${reply.error.hint}` : job.outcome.preview;
      return {
        ...reply,
        ...about(job),
        summary: `${job.to} ${verb} ${job.from}`,
        detail,
        message: jobs.input(job).message,
      };
    });
  }

  #onProcessEvent({ process, phase }: { process: AgentProcess; phase: Phase }): void {
    const name = phase === 'ready' ? 'SessionStart' : phase === 'gone' && process.wasReady && 'SessionEnd';
    const { session, team, workdir, setup } = process.plan;
    if (!name) return;
    this.#notifier.emit(name, () => ({
      team: team.name,
      from: session.from,
      sessionId: session.id,
      agent: setup.agent,
      path: workdir.path,
      summary: `${team.name}'s agent has ${phase === 'ready' ? 'started' : 'stopped'}`,
      page: `/conversations/${session.id}`,
    }));
  }

  #onRequestEvent({ request, verdict, again }: RequestEvent): void {
    if (verdict || again) return;
    const facts = (): EventDetails => {
      const { summary: detail, ...view } = viewOf(request);
      const summary = `${view.team} ${view.kind === 'question' ? 'has a question' : 'needs an approval'}`;
      return { ...view, summary, detail, page: '/requests' };
    };
    this.#notifier.emit('RequestOpened', facts, { toDesktop: request.audience === 'person' });
  }

  #onAlertEvent({ alert, isCleared }: AlertEvent): void {
    const problem = `${alert.team}: ${alert.kind.replace('_', ' ')}`;
    const told = isCleared
      ? { summary: `Recovered. ${problem}` }
      : { summary: problem, detail: `${alert.message}\n${alert.remedy}` };
    const facts = (): EventDetails => ({ ...alert, ...told, page: '/' });
    this.#notifier.emit(isCleared ? 'HealthRecovered' : 'HealthAlert', facts, { toDesktop: !isCleared });
  }

  #step(job: Job, event: JobEvent): void {
    const emit = (name: EventName, summary: string, more?: object): void =>
      this.#notifier.emit(name, () => ({ ...about(job), summary: `${job.to} ${summary}`, ...more }));
    if (event.type === 'status' && event.status === 'running') {
      this.#notifier.emit('JobStarted', () => this.#startDetails(job));
    }
    if (event.type === 'tool_use') {
      const { id: toolUseId, tool, summary: detail } = event;
      this.#tools.set(job.id, (this.#tools.get(job.id) ?? new Map<string, string>()).set(toolUseId, tool));
      emit('PreToolUse', `uses ${tool}`, { tool, toolUseId, detail });
    }
    if (event.type === 'tool_result') {
      const { id: toolUseId, failed, summary: detail } = event;
      const tool = this.#tools.get(job.id)?.get(toolUseId);
      emit('PostToolUse', `has used ${tool ?? 'a tool'}`, { tool, toolUseId, failed, detail });
    }
    if (event.type !== 'notice') return;
    if (event.about === 'compaction') emit('PreCompact', 'is compacting its context');
    if (event.about === 'context') {
      emit('ContextThreshold', `has used ${event.percent}% of its context`, { contextPercent: event.percent });
    }
  }
}
