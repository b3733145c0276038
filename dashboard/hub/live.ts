// Follows the hub's stream of changes, and has what they touch fetched again.
import { EventSourceParserStream } from 'eventsource-parser/stream';
import type { Topic } from '../../src/web/dashboard/changes.ts';
import { queries } from './api.ts';
import { Cell } from './cell.ts';
import { fetchAsPerson, token } from './login.ts';

const RETRY_MS = 1000;
const SILENCE_MS = 30_000;

/** The queries that a topic touches, and how long each rests after it has been fetched. */
const TOUCHED: Partial<Record<Topic, Record<string, number>>> = {
  jobs: {
    read_conversation: 100,
    list_conversations: 500,
    overview: 500,
    list_jobs: 2000,
    audit: 1000,
    charts: 10_000,
  },
  teams: { overview: 500 },
  requests: { list_requests: 0, audit: 1000 },
};

export const isConnected = new Cell(true);

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** The keys that are being fetched, and whether each has changed again meanwhile. */
const fetching = new Map<string, boolean>();

/** However quickly changes come, a query is fetched once at a time, and once more after the last of them. */
async function refetch(queryKey: string[], rest: number): Promise<void> {
  const key = queryKey.join();
  if (fetching.has(key)) return void fetching.set(key, true);
  do {
    fetching.set(key, false);
    await queries.cancelQueries({ queryKey });
    await queries.invalidateQueries({ queryKey });
    // A hidden tab's timers may wait for a minute, which a request must not.
    if (rest > 0) await sleep(rest);
  } while (fetching.get(key));
  fetching.delete(key);
}

/** `null`: the hub has gone. */
function hear(topics: Topic[] | null): void {
  isConnected.set(topics !== null);
  for (const topic of topics ?? []) {
    if (topic === 'all') {
      void refetch([], 0);
    } else if (topic.startsWith('events:')) {
      void refetch(['events', topic.slice('events:'.length)], 30);
    }
    for (const [name, rest] of Object.entries(TOUCHED[topic] ?? {})) void refetch([name], rest);
  }
}

async function read(tell: typeof hear): Promise<void> {
  const silent = new AbortController();
  const wait = (): ReturnType<typeof setTimeout> => setTimeout(() => silent.abort(), SILENCE_MS);
  let timer = wait();
  try {
    const { ok, body } = await fetchAsPerson('/api/changes', { signal: silent.signal });
    if (!ok || !body) return;
    const write = ({ data }: { data: string }): void => {
      clearTimeout(timer);
      timer = wait();
      tell(JSON.parse(data) as Topic[]);
    };
    await body
      .pipeThrough(new TextDecoderStream())
      .pipeThrough(new EventSourceParserStream())
      .pipeTo(new WritableStream({ write }));
  } finally {
    clearTimeout(timer);
  }
}

/** A browser allows six connections to a host, so one tab reads the stream for all. */
export function followChanges(): void {
  const tabs = new BroadcastChannel('iris-changes');
  tabs.onmessage = ({ data }: MessageEvent<Topic[] | null>) => hear(data);
  const tell: typeof hear = (topics) => {
    hear(topics);
    tabs.postMessage(topics);
  };
  void navigator.locks.request('iris-changes', async () => {
    for (; ; await sleep(RETRY_MS)) {
      if (!token.get()) continue;
      await read(tell).catch(() => undefined);
      if (token.get()) tell(null);
    }
  });
}
