// A past for a hub, written straight into its database before it starts.
import { join } from 'node:path';
import { openStore } from '../../src/store/store.ts';

export const databaseOf = (world) => join(world.irisHome, 'data/team-sessions.db');

/** The same numbers from 0 to 1 for the same seed. */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

const WORDS = 'cart order invoice token schema index cache retry queue deploy header route model test build'.split(' ');

/**
 * `count` finished jobs, spread over the last `days`, a hundred to a session. Each holds the word `needle<n>`, and one in
 * twenty has failed. `more` may add to the store.
 */
export function storeHistory(world, count, { days = 30, pairs = [['web', 'backend']], more } = {}) {
  const store = openStore({ path: databaseOf(world), inMemory: false });
  const random = seeded(count);
  const now = Date.now();
  const clock = Date.now;
  const words = (length) => Array.from({ length }, () => WORDS[Math.floor(random() * WORDS.length)]).join(' ');
  const times = Array.from({ length: count }, () => now - 120_000 - random() * days * 86_400_000).sort((a, b) => a - b);
  const sessions = new Map();
  let time = now;
  const begin = (from, to, message, isNew = true) => {
    if (isNew || !sessions.has(from + to)) {
      sessions.set(
        from + to,
        store.sessions.create({
          from,
          to,
          directory: null,
          workdir: join(world.root, to),
          ongoing: 0,
          pin: null,
          forkedFrom: null,
        }),
      );
    }
    const fields = {
      from,
      to,
      sessionId: sessions.get(from + to).id,
      agent: 'claude',
      via: 'stdio',
      chain: [from, to],
      scope: {},
      digest: '',
    };
    const job = store.jobs.start(store.jobs.create(fields, { message }), 'claude');
    store.jobs.markSeen(job);
    return job;
  };
  Date.now = () => Math.round(time);
  try {
    return store.transaction(() => {
      for (const [index, at] of times.entries()) {
        time = at;
        const [from, to] = pairs[Math.floor(random() ** 2 * pairs.length)];
        const job = begin(from, to, `How does the ${words(8)} work? needle${index}x`, index % 100 === 0);
        time += 3000 + random() ** 3 * 40_000;
        const error = random() < 0.05 ? { code: 'agent_error', message: 'It failed.', hint: 'Ask again.' } : undefined;
        store.jobs.finish(job, {
          status: error ? 'failed' : 'completed',
          error,
          answer: words(40),
          costUsd: random() / 10,
        });
        store.sessions.markAnswered(job.sessionId, undefined);
      }
      time = now;
      const added = more?.(store, begin);
      store.jobs.search({ query: 'index' }, 1);
      return added;
    });
  } finally {
    Date.now = clock;
    store.close();
  }
}
