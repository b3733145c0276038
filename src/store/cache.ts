import type { Job } from './job.ts';
import type { Database } from './sqlite.ts';

export interface CacheStats {
  entries: number;
  hits: number;
  /** What the hits would have cost, where the agent told. */
  savedUsd: number;
}

/** Which job answered which question. The answers themselves are in the history. */
export class CacheStore {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** The id of the job that was stored under this key within `ttl`. */
  find(key: string, ttl: number): string | undefined {
    const sql = 'SELECT id FROM cache JOIN jobs ON seq = job WHERE cache.key = ? AND stored_at > ?';
    return this.#db.get<{ id: string }>(sql, key, Date.now() - ttl)?.id;
  }

  countHit(key: string): void {
    this.#db.run('UPDATE cache SET hits = hits + 1 WHERE key = ?', key);
  }

  /** The oldest make room. */
  put(key: string, { seq }: Job, maxEntries: number): void {
    this.#db.transaction(() => {
      this.#db.run('INSERT OR REPLACE INTO cache (key, job, stored_at) VALUES (?, ?, ?)', key, seq, Date.now());
      const oldest = 'SELECT rowid FROM cache ORDER BY rowid DESC LIMIT -1 OFFSET ?';
      this.#db.run(`DELETE FROM cache WHERE rowid IN (${oldest})`, maxEntries);
    });
  }

  stats(ttl: number): CacheStats {
    const sql = `SELECT COUNT(*) AS entries, TOTAL(hits) AS hits, ROUND(TOTAL(hits * cost_usd), 6) AS savedUsd
      FROM cache JOIN jobs ON seq = job WHERE stored_at > ?`;
    return this.#db.get<CacheStats>(sql, Date.now() - ttl) as CacheStats;
  }

  clear(): void {
    this.#db.run('DELETE FROM cache');
  }
}
