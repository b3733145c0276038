// Reads the hub's change stream (server-sent events that name what has changed), and refetches the affected queries.
import { EventSourceParserStream } from 'eventsource-parser/stream';
import type { Topic } from '../../src/web/dashboard/changes.ts';
import { Store } from '../lib/store.ts';
import { queryClient } from './client.ts';
import { fetchWithToken, token } from './login.ts';

const RECONNECT_DELAY_MS = 1000;
/** The hub sends a heartbeat every 10 seconds, so a stream that is silent for this long is dead. */
const SILENCE_TIMEOUT_MS = 30_000;
const EVENTS_COOLDOWN_MS = 30;
const EVENTS_TOPIC_PREFIX = 'events:';

/** The queries that each topic affects, each with the pause in milliseconds between two fetches. */
const COOLDOWNS_MS_BY_TOPIC: Partial<Record<Topic, Record<string, number>>> = {
  jobs: {
    read_conversation: 100,
    list_conversations: 500,
    overview: 500,
    list_jobs: 2000,
    audit: 1000,
    charts: 10_000,
  },
  teams: { overview: 500 },
  requests: { list_requests: 0, read_decision: 0, audit: 1000 },
};

/** The topics that have changed, or null when the connection to the hub is lost. */
type ChangeMessage = Topic[] | null;

export const isConnected = new Store(true);

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** Has an entry for each query key that is being refetched. The value is true if its data has changed again since. */
const activeRefetches = new Map<string, boolean>();

/** However quickly changes arrive, a query has one fetch at a time, and is fetched once more after the last change. */
async function refetch(queryKey: string[], cooldownMs: number): Promise<void> {
  const key = queryKey.join();
  if (activeRefetches.has(key)) {
    activeRefetches.set(key, true);
    return;
  }
  do {
    activeRefetches.set(key, false);
    await queryClient.cancelQueries({ queryKey });
    await queryClient.invalidateQueries({ queryKey });
    // A hidden tab may delay any timer by a minute. That is too long for an approval request, so zero sets no timer.
    if (cooldownMs > 0) await sleep(cooldownMs);
  } while (activeRefetches.get(key));
  activeRefetches.delete(key);
}

function onChanges(topics: ChangeMessage): void {
  isConnected.set(topics !== null);
  for (const topic of topics ?? []) {
    if (topic === 'all') {
      void refetch([], 0);
    } else if (topic.startsWith(EVENTS_TOPIC_PREFIX)) {
      const jobId = topic.slice(EVENTS_TOPIC_PREFIX.length);
      void refetch(['events', jobId], EVENTS_COOLDOWN_MS);
    }
    for (const [name, cooldownMs] of Object.entries(COOLDOWNS_MS_BY_TOPIC[topic] ?? {})) {
      void refetch([name], cooldownMs);
    }
  }
}

/** Reads the stream until it ends, fails or goes silent. */
async function readChangeStream(onTopics: (topics: Topic[]) => void): Promise<void> {
  const controller = new AbortController();
  const startSilenceTimer = (): ReturnType<typeof setTimeout> =>
    setTimeout(() => controller.abort(), SILENCE_TIMEOUT_MS);
  let timer = startSilenceTimer();
  try {
    const { ok, body } = await fetchWithToken('/api/changes', { signal: controller.signal });
    if (!ok || !body) return;
    const onEvent = ({ data }: { data: string }): void => {
      clearTimeout(timer);
      timer = startSilenceTimer();
      onTopics(JSON.parse(data) as Topic[]);
    };
    await body
      .pipeThrough(new TextDecoderStream())
      .pipeThrough(new EventSourceParserStream())
      .pipeTo(new WritableStream({ write: onEvent }));
  } finally {
    clearTimeout(timer);
  }
}

/** A browser allows only six connections to a host, so the tab that holds a lock reads the stream for all tabs. */
export function subscribeToChanges(): void {
  const otherTabs = new BroadcastChannel('iris-changes');
  otherTabs.onmessage = ({ data }: MessageEvent<ChangeMessage>) => onChanges(data);
  const broadcast = (topics: ChangeMessage): void => {
    onChanges(topics);
    otherTabs.postMessage(topics);
  };
  void navigator.locks.request('iris-changes', async () => {
    for (;;) {
      if (token.get()) {
        await readChangeStream(broadcast).catch((error: unknown) => {
          console.debug('Ignored an error while reading the change stream', error);
        });
        // If the token is gone, the stream ended because of a logout, and the hub is not offline.
        if (token.get()) broadcast(null);
      }
      await sleep(RECONNECT_DELAY_MS);
    }
  });
}
