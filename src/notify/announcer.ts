// Translates the hub's internal streams (jobs, requests, processes, alerts) into the events of hooks and webhooks.
import { type Observable, Subscription } from 'rxjs';
import type { Log } from '../base/log.ts';
import { observe } from '../base/observe.ts';
import type { EventName } from '../config/events.ts';
import type { ActiveJob } from '../jobs/active-job.ts';
import type { Jobs } from '../jobs/jobs.ts';
import { jobReply } from '../jobs/reply.ts';
import type { JobUpdate } from '../jobs/update.ts';
import { type RequestEvent, toRequestView } from '../requests/request.ts';
import type { Requests } from '../requests/requests.ts';
import type { Pool } from '../sessions/pool.ts';
import type { AgentProcess, Phase } from '../sessions/process.ts';
import type { Job, JobEvent } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import type { AlertEvent } from './alert.ts';
import type { EventDetails } from './event.ts';
import type { Notifier } from './notifier.ts';

/** The event for each final status. `phrase` goes between the team and the caller in the event's summary. */
const END_EVENTS: Partial<Record<Job['status'], { name: EventName; phrase: string }>> = {
  completed: { name: 'JobCompleted', phrase: 'has answered' },
  failed: { name: 'JobFailed', phrase: 'has failed a job from' },
  cancelled: { name: 'JobCancelled', phrase: 'has been stopped on a job from' },
};

/** The fields that every event about a job has. */
function jobFields(job: Job): Pick<EventDetails, 'page'> & Record<string, unknown> {
  const { id, to, from, sessionId, agent, chain, parentId } = job;
  return { team: to, from, jobId: id, sessionId, agent, chain, parentJobId: parentId, page: `/jobs/${id}` };
}

function sessionEventName(process: AgentProcess, phase: Phase): EventName | undefined {
  if (phase === 'ready') return 'SessionStart';
  if (phase === 'gone' && process.wasReady) return 'SessionEnd';
  return undefined;
}

interface Deps {
  notifier: Notifier;
  store: Store;
  jobs: Jobs;
  requests: Requests;
  pool: Pool;

  log: Log;
}

export class Announcer {
  readonly #notifier: Notifier;
  readonly #store: Store;
  readonly #log: Log;
  /** Tool names by job id and then call id, because a tool's result does not name the tool. */
  readonly #toolNames = new Map<string, Map<string, string>>();
  readonly #subscriptions = new Subscription();

  constructor({ notifier, store, jobs, requests, pool, log }: Deps) {
    this.#notifier = notifier;
    this.#store = store;
    this.#log = log;
    this.#subscriptions.add(observe(jobs.updates, log, (update) => this.#onJobUpdate(update)));
    this.#subscriptions.add(observe(requests.events, log, (event) => this.#onRequestEvent(event)));
    this.#subscriptions.add(observe(pool.events, log, (event) => this.#onProcessEvent(event)));
  }

  announceAlerts(alerts: Observable<AlertEvent>): void {
    this.#subscriptions.add(observe(alerts, this.#log, (event) => this.#onAlertEvent(event)));
  }

  /** Rejects when a blocking `JobStarted` hook refuses the job. Returns undefined when there is no such hook. */
  runBlockingHooks({ job, signal }: ActiveJob): Promise<void> | undefined {
    return this.#notifier.runBlockingHooks(() => this.#startDetails(job), signal);
  }

  close(): void {
    this.#subscriptions.unsubscribe();
  }

  #startDetails(job: Job): EventDetails {
    const { message, context, goal } = this.#store.jobs.input(job);
    return { ...jobFields(job), summary: `${job.from} asks ${job.to}`, detail: job.preview, message, context, goal };
  }

  #endDetails(job: Job, phrase: string): EventDetails {
    const { jobs } = this.#store;
    const { next, ...reply } = jobReply({ job, text: jobs.answer(job) }, { maxChars: Number.MAX_SAFE_INTEGER });
    const detail = reply.error ? `${reply.error.message}\n${reply.error.hint}` : job.outcome.preview;
    return {
      ...reply,
      ...jobFields(job),
      summary: `${job.to} ${phrase} ${job.from}`,
      detail,
      message: jobs.input(job).message,
    };
  }

  #onJobUpdate(update: JobUpdate): void {
    const { job } = update;
    // A broadcast or a dialogue emits no events of its own; its members do.
    if (job.kind) return;
    if (update.type === 'event') this.#onJobEvent(job, update.event);
    if (update.type === 'ended') this.#onJobEnded(job);
  }

  #onJobEnded(job: Job): void {
    const endEvent = END_EVENTS[job.status];
    if (!endEvent) return;
    this.#toolNames.delete(job.id);
    this.#notifier.emit(endEvent.name, () => this.#endDetails(job, endEvent.phrase));
  }

  #onProcessEvent({ process, phase }: { process: AgentProcess; phase: Phase }): void {
    const name = sessionEventName(process, phase);
    if (!name) return;
    const { session, team, workdir, setup } = process.plan;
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

  #onRequestEvent({ request, verdict, isReopened }: RequestEvent): void {
    if (verdict || isReopened) return;
    const getDetails = (): EventDetails => {
      const { summary: detail, ...view } = toRequestView(request);
      const summary = `${view.team} ${view.kind === 'question' ? 'has a question' : 'needs an approval'}`;
      return { ...view, summary, detail, page: `/requests/${request.id}` };
    };
    this.#notifier.emit('RequestOpened', getDetails, { toDesktop: request.audience === 'person' });
  }

  #onAlertEvent({ alert, isCleared }: AlertEvent): void {
    const problem = `${alert.team}: ${alert.kind.replace('_', ' ')}`;
    const texts = isCleared
      ? { summary: `Recovered. ${problem}` }
      : { summary: problem, detail: `${alert.message}\n${alert.remedy}` };
    const getDetails = (): EventDetails => ({ ...alert, ...texts, page: '/' });
    this.#notifier.emit(isCleared ? 'HealthRecovered' : 'HealthAlert', getDetails, { toDesktop: !isCleared });
  }

  #onJobEvent(job: Job, event: JobEvent): void {
    const emit = (name: EventName, phrase: string, extraFields?: object): void =>
      this.#notifier.emit(name, () => ({ ...jobFields(job), summary: `${job.to} ${phrase}`, ...extraFields }));
    if (event.type === 'status' && event.status === 'running') {
      this.#notifier.emit('JobStarted', () => this.#startDetails(job));
    }
    if (event.type === 'tool_use') {
      const { id: toolUseId, tool, summary: detail } = event;
      const toolNames = this.#toolNames.get(job.id) ?? new Map<string, string>();
      toolNames.set(toolUseId, tool);
      this.#toolNames.set(job.id, toolNames);
      emit('PreToolUse', `uses ${tool}`, { tool, toolUseId, detail });
    }
    if (event.type === 'tool_result') {
      const { id: toolUseId, failed, summary: detail } = event;
      const tool = this.#toolNames.get(job.id)?.get(toolUseId);
      emit('PostToolUse', `has used ${tool ?? 'a tool'}`, { tool, toolUseId, failed, detail });
    }
    if (event.type !== 'notice') return;
    if (event.about === 'compaction') emit('PreCompact', 'is compacting its context');
    if (event.about === 'context') {
      emit('ContextThreshold', `has used ${event.percent}% of its context`, { contextPercent: event.percent });
    }
  }
}
