import type { Job } from './job.ts';
import type { Database } from './sqlite.ts';

export interface CacheStats {
  entries: number;
  hits: number;
  /** What the hits would have cost, counting only the jobs whose agent reported a cost. */
  savedUsd: number;
}

/** The answer cache's table, which maps a cache key to a job. The answer itself is stored with that job. */
export class CacheStore {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Returns the id of the job that was stored under `key` within the last `ttlMs`. */
  find(key: string, ttlMs: number): string | undefined {
    const sql = 'SELECT id FROM cache JOIN jobs ON seq = job WHERE cache.key = ? AND stored_at > ?';
    return this.#db.get<{ id: string }>(sql, key, Date.now() - ttlMs)?.id;
  }

  countHit(key: string): void {
    this.#db.run('UPDATE cache SET hits = hits + 1 WHERE key = ?', key);
  }

  /** Adds an entry, and evicts the oldest entries beyond `maxEntries`. */
  put(key: string, { seq }: Job, maxEntries: number): void {
    this.#db.transaction(() => {
      this.#db.run('INSERT OR REPLACE INTO cache (key, job, stored_at) VALUES (?, ?, ?)', key, seq, Date.now());
      const excess = 'SELECT rowid FROM cache ORDER BY rowid DESC LIMIT -1 OFFSET ?';
      this.#db.run(`DELETE FROM cache WHERE rowid IN (${excess})`, maxEntries);
    });
  }

  stats(ttlMs: number): CacheStats {
    const sql = `SELECT COUNT(*) AS entries, TOTAL(hits) AS hits, ROUND(TOTAL(hits * cost_usd), 6) AS savedUsd
      FROM cache JOIN jobs ON seq = job WHERE stored_at > ?`;
    return this.#db.get<CacheStats>(sql, Date.now() - ttlMs) as CacheStats;
  }

  clear(): void {
    this.#db.run('DELETE FROM cache');
  }
}
