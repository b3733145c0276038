// Server-sent events that say what has changed, and never how: the page then asks for it. So a page that has missed some
// has lost nothing, and one that has stopped reading costs a set of names.
import { setTimeout as sleep } from 'node:timers/promises';
import { map, merge, mergeMap, type Observable, skip } from 'rxjs';
import { deferred, settlesWithin } from '../../base/async.ts';
import type { Services } from '../../operations/define.ts';

export type Topic = 'all' | 'jobs' | 'teams' | 'requests' | `events:${string}`;

/** Past this many they become `all`. */
const MAX_TOPICS = 100;
const GAP_MS = 50;
/** The page takes three of these without a word for a dead connection. */
const HEARTBEAT_MS = 10_000;

export function topicsOf({ jobs, requests, pool, config, supervisor }: Services): Observable<Topic> {
  return merge(
    jobs.updates.pipe(
      map((news): Topic => (news.type === 'event' && news.event.type !== 'status' ? `events:${news.job.id}` : 'jobs')),
    ),
    requests.events.pipe(mergeMap((): Topic[] => ['requests', 'jobs'])),
    merge(pool.events, supervisor.health.events, config.changes.pipe(skip(1))).pipe(map((): Topic => 'teams')),
  );
}

/** The next event is made only when the last has been taken. */
export function streamOf(topics: Observable<Topic>, onEnd: () => void): ReadableStream<Uint8Array> {
  let changed = new Set<Topic>(['all']);
  let news = deferred();
  let isOver = false;
  const subscription = topics.subscribe((topic) => {
    if (changed.size >= MAX_TOPICS) changed = new Set(['all']);
    if (!changed.has('all')) changed.add(topic);
    news.resolve();
  });
  const source = {
    async pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
      if (changed.size === 0) await settlesWithin(news.promise, HEARTBEAT_MS);
      await sleep(GAP_MS);
      if (!isOver) controller.enqueue(Buffer.from(`data: ${JSON.stringify([...changed])}\n\n`));
      [changed, news] = [new Set(), deferred()];
    },
    cancel(): void {
      isOver = true;
      subscription.unsubscribe();
      news.resolve();
      onEnd();
    },
  };
  return new ReadableStream(source, { highWaterMark: 0 });
}
