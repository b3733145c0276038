// The hub's side of `iris watch`: sends the recent and current jobs, requests and alerts, and then each change.
import type { Socket } from 'node:net';
import { jsonLine } from '../base/json.ts';
import { sameName } from '../config/teams.ts';
import { type JobSummary, jobSummary } from '../jobs/reply.ts';
import type { JobUpdate } from '../jobs/update.ts';
import type { HubLine, WatchOptions, WatchUpdate } from '../link/protocol.ts';
import type { AlertEvent } from '../notify/alert.ts';
import type { Services } from '../operations/define.ts';
import { type OpenRequest, summarizeRequest } from '../requests/request.ts';
import type { Job } from '../store/job.ts';

/** A client that falls this far behind is disconnected. It reconnects, and continues from what is running then. */
const MAX_BUFFERED_BYTES = 8 * 1024 * 1024;
const MAX_PAST_JOBS = 3;
const MAX_REPLAYED_EVENTS = 200;

const summarizeWithHint = (job: Job): JobSummary & { hint?: string } => ({
  ...jobSummary(job),
  hint: job.outcome.error?.hint,
});

export function serveWatch(
  { jobs, store, requests, supervisor }: Services,
  { team, since }: WatchOptions,
  socket: Socket,
): void {
  const isWatchedTeam = (name: string): boolean => !team || sameName(name, team);

  function send(update: WatchUpdate): void {
    if (socket.writableLength > MAX_BUFFERED_BYTES) socket.destroy();
    if (socket.writable) socket.write(jsonLine({ watched: update } satisfies HubLine));
  }

  function sendJobUpdate({ job, ...update }: JobUpdate): void {
    // A broadcast or dialogue has a `kind`. Only its member jobs are shown.
    if (!job.kind && isWatchedTeam(job.to)) send({ ...update, job: summarizeWithHint(job) });
  }

  function sendRequest({ id: requestId, kind, call, team: requester, followUp, jobIds }: OpenRequest): void {
    // A request of a running job already appears among that job's events. `followUp` marks a question that an ended job left.
    const isOutsideRunningJob = followUp !== undefined || jobIds.length === 0;
    if (isOutsideRunningJob && isWatchedTeam(requester.name)) {
      send({ type: 'request', team: requester.name, requestId, kind, summary: summarizeRequest(kind, call) });
    }
  }

  function sendAlert(event: AlertEvent): void {
    if (isWatchedTeam(event.alert.team)) send({ type: 'alert', ...event });
  }

  const pastJobs = store.jobs
    .list({ team }, MAX_PAST_JOBS)
    .filter(({ endedAt = 0, kind }) => !kind && endedAt > (since ?? 0));
  for (const job of pastJobs.reverse()) send({ type: 'past', job: summarizeWithHint(job) });
  for (const job of jobs.unfinished().filter(({ to }) => isWatchedTeam(to))) {
    // An unfinished job is replayed from its start, even if it is running by now.
    sendJobUpdate({ type: 'queued', job });
    for (const event of jobs.events(job).slice(-MAX_REPLAYED_EVENTS)) sendJobUpdate({ type: 'event', job, event });
  }
  for (const request of requests.list()) sendRequest(request);
  for (const alert of supervisor.alerts) sendAlert({ alert, isCleared: false });

  const subscription = jobs.updates.subscribe(sendJobUpdate);
  subscription.add(
    requests.events.subscribe(({ request, verdict }) => {
      if (!verdict) sendRequest(request);
    }),
  );
  subscription.add(supervisor.alertEvents.subscribe(sendAlert));
  socket.on('close', () => subscription.unsubscribe());
}
