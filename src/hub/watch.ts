// The hub's end of `iris watch`.
import type { Socket } from 'node:net';
import { jsonLine } from '../base/json.ts';
import { sameName } from '../config/teams.ts';
import { type JobSummary, jobSummary } from '../jobs/reply.ts';
import type { JobUpdate } from '../jobs/update.ts';
import type { HubLine, Watch, Watched } from '../link/protocol.ts';
import type { Services } from '../operations/define.ts';
import { summaryOf } from '../requests/request.ts';
import type { Job } from '../store/job.ts';

/** A terminal that falls this far behind is cut off. It connects again, and goes on from what is running then. */
const BEHIND_BYTES = 8 * 1024 * 1024;
const PAST_JOBS = 3;
const PAST_EVENTS = 200;

export function serveWatch(
  { jobs, store, requests, supervisor }: Services,
  { team, since }: Watch,
  socket: Socket,
): void {
  const isWanted = (name: string): boolean => !team || sameName(name, team);
  const tell = (watched: Watched): void => {
    if (socket.writableLength > BEHIND_BYTES) socket.destroy();
    if (socket.writable) socket.write(jsonLine({ watched } satisfies HubLine));
  };
  const told = (job: Job): JobSummary & { hint?: string } => ({ ...jobSummary(job), hint: job.outcome.error?.hint });
  const tellOfJob = ({ job, ...news }: JobUpdate): void => {
    if (!job.kind && isWanted(job.to)) tell({ ...news, job: told(job) });
  };
  const tellOfQuestion = (request: ReturnType<typeof requests.list>[number]): void => {
    const { id: requestId, kind, call, team: asker, followUp, jobIds } = request;
    // Any other is among the events of its job.
    if ((followUp || jobIds.length === 0) && isWanted(asker.name)) {
      tell({ type: 'request', team: asker.name, requestId, kind, summary: summaryOf(kind, call) });
    }
  };

  const past = store.jobs.list({ team }, PAST_JOBS).filter(({ endedAt = 0, kind }) => !kind && endedAt > (since ?? 0));
  for (const job of past.reverse()) tell({ type: 'past', job: told(job) });
  for (const job of jobs.unfinished().filter(({ to }) => isWanted(to))) {
    tellOfJob({ type: 'queued', job });
    for (const event of jobs.events(job).slice(-PAST_EVENTS)) tellOfJob({ type: 'event', job, event });
  }
  for (const request of requests.list()) tellOfQuestion(request);
  for (const alert of supervisor.health.alerts) {
    if (isWanted(alert.team)) tell({ type: 'alert', alert, isCleared: false });
  }

  const subscription = jobs.updates.subscribe(tellOfJob);
  subscription.add(requests.events.subscribe(({ request, verdict }) => verdict || tellOfQuestion(request)));
  subscription.add(
    supervisor.health.events.subscribe((news) => isWanted(news.alert.team) && tell({ type: 'alert', ...news })),
  );
  socket.on('close', () => subscription.unsubscribe());
}
