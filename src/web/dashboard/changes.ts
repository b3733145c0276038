// Server-sent events that name what has changed (a topic) and carry no data: the page fetches that itself. So a page
// that misses events loses nothing, and a page that stops reading costs the hub only a set of topic names.
import { setTimeout as sleep } from 'node:timers/promises';
import { map, merge, mergeMap, type Observable, skip } from 'rxjs';
import { deferred, settlesWithin } from '../../base/async.ts';
import type { Services } from '../../operations/define.ts';

export type Topic = 'all' | 'jobs' | 'teams' | 'requests' | `events:${string}`;

/** More pending topics than this are collapsed into `all`. */
const MAX_TOPICS = 100;
/** Topics that change within this time are sent in one event. */
const BATCH_MS = 50;
/** The page treats the connection as dead after three missed heartbeats. */
const HEARTBEAT_MS = 10_000;

export function observeTopics({ jobs, diffs, requests, pool, config, supervisor }: Services): Observable<Topic> {
  return merge(
    jobs.updates.pipe(
      map(
        (update): Topic =>
          update.type === 'event' && update.event.type !== 'status' ? `events:${update.job.id}` : 'jobs',
      ),
    ),
    diffs.reverts.pipe(map((): Topic => 'jobs')),
    requests.events.pipe(mergeMap((): Topic[] => ['requests', 'jobs'])),
    merge(pool.events, supervisor.alertEvents, config.changes.pipe(skip(1))).pipe(map((): Topic => 'teams')),
  );
}

/** Encodes topics as server-sent events. An event is produced only after the previous one has been read. */
export function createChangeStream(topics: Observable<Topic>, onCancel: () => void): ReadableStream<Uint8Array> {
  // The first event is `all`, because a page that reconnects may have missed changes.
  let changed = new Set<Topic>(['all']);
  let nextChange = deferred();
  let isCancelled = false;
  const subscription = topics.subscribe((topic) => {
    if (changed.size >= MAX_TOPICS) changed = new Set(['all']);
    if (!changed.has('all')) changed.add(topic);
    nextChange.resolve();
  });
  const source = {
    async pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
      if (changed.size === 0) await settlesWithin(nextChange.promise, HEARTBEAT_MS);
      await sleep(BATCH_MS);
      if (!isCancelled) controller.enqueue(Buffer.from(`data: ${JSON.stringify([...changed])}\n\n`));
      changed = new Set();
      nextChange = deferred();
    },
    cancel(): void {
      isCancelled = true;
      subscription.unsubscribe();
      nextChange.resolve();
      onCancel();
    },
  };
  return new ReadableStream(source, { highWaterMark: 0 });
}
