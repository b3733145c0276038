// From what happens in the hub to the events that hooks and webhooks know.
import type { EventName } from '../config/events.ts';
import type { JobNews } from '../jobs/news.ts';
import { jobReply } from '../jobs/reply.ts';
import type { Facts } from '../notify/event.ts';
import type { Notifier } from '../notify/notifier.ts';
import { type RequestNews, viewOf } from '../requests/request.ts';
import type { AgentProcess, Phase } from '../sessions/process.ts';
import type { Job, JobEvent } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import type { Alert } from './health.ts';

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
}: Job): Pick<Facts, 'page'> & Record<string, unknown> {
  return { team: to, from, jobId: id, sessionId, agent, chain, parentJobId: parentId, page: `/jobs/${id}` };
}

export class Announcer {
  readonly #notifier: Notifier;
  readonly #store: Store;
  /** By job and call: a result does not name its tool. */
  readonly #tools = new Map<string, Map<string, string>>();

  constructor(notifier: Notifier, store: Store) {
    this.#notifier = notifier;
    this.#store = store;
  }

  startOf(job: Job): Facts {
    const { message, context, goal } = this.#store.jobs.question(job);
    return { ...about(job), summary: `${job.from} asks ${job.to}`, detail: job.preview, message, context, goal };
  }

  /** A broadcast or a dialogue is told by its members. */
  job(news: JobNews): void {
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
        message: jobs.question(job).message,
      };
    });
  }

  process({ process, phase }: { process: AgentProcess; phase: Phase }): void {
    const name = phase === 'ready' ? 'SessionStart' : phase === 'gone' && process.wasReady && 'SessionEnd';
    const { session, team, setup } = process.plan;
    if (!name) return;
    this.#notifier.emit(name, () => ({
      team: team.name,
      from: session.from,
      sessionId: session.id,
      agent: setup.agent,
      path: team.path,
      summary: `${team.name}'s agent has ${phase === 'ready' ? 'started' : 'stopped'}`,
      page: `/conversations/${session.id}`,
    }));
  }

  request({ request, verdict, again }: RequestNews): void {
    if (verdict || again) return;
    const facts = (): Facts => {
      const { summary: detail, ...view } = viewOf(request);
      const summary = `${view.team} ${view.kind === 'question' ? 'has a question' : 'needs an approval'}`;
      return { ...view, summary, detail, page: '/requests' };
    };
    this.#notifier.emit('RequestOpened', facts, { toDesktop: request.audience === 'person' });
  }

  alert({ alert, isCleared }: { alert: Alert; isCleared: boolean }): void {
    const problem = `${alert.team}: ${alert.kind.replace('_', ' ')}`;
    const told = isCleared
      ? { summary: `Recovered. ${problem}` }
      : { summary: problem, detail: `${alert.message}\n${alert.remedy}` };
    const facts = (): Facts => ({ ...alert, ...told, page: '/' });
    this.#notifier.emit(isCleared ? 'HealthRecovered' : 'HealthAlert', facts, { toDesktop: !isCleared });
  }

  #step(job: Job, event: JobEvent): void {
    const emit = (name: EventName, summary: string, more?: object): void =>
      this.#notifier.emit(name, () => ({ ...about(job), summary: `${job.to} ${summary}`, ...more }));
    if (event.type === 'status' && event.status === 'running') {
      this.#notifier.emit('JobStarted', () => this.startOf(job));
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
