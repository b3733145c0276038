import { setImmediate as breathe } from 'node:timers/promises';
import type { Database, SqlValue } from './sqlite.ts';

export type Removed = Record<'jobs' | 'sessions' | 'decisions' | 'notes', number>;

export interface Pruning {
  /** History from before this time goes. With none, only expired notes do. */
  before?: number;
  /** The sessions that have a process. */
  awake(): string[];
  dryRun?: boolean;
  signal?: AbortSignal;
}

/** Rows to a statement, so that the hub goes on serving meanwhile. */
const BATCH = 500;

/** A chain's limits and a group's next step are worked out from the jobs that have ended in it. */
const OLD_JOB = `ended_at < ? AND trace_id NOT IN (SELECT trace_id FROM jobs WHERE ended_at IS NULL)
  AND (group_id IS NULL OR NOT EXISTS (SELECT 1 FROM jobs AS own WHERE own.id = jobs.group_id
    AND (own.ended_at IS NULL OR own.ended_at >= ?)))`;

/** An ongoing one stays, so that its agent goes on remembering. */
const OLD_SESSION = `NOT ongoing AND last_used_at < ? AND id NOT IN (SELECT value FROM json_each(?))
  AND NOT EXISTS (SELECT 1 FROM jobs WHERE session_id = sessions.id AND (${OLD_JOB}) IS NOT 1)`;

export class Retention {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  async prune({ before = 0, awake, dryRun, signal }: Pruning): Promise<Removed> {
    const remove = async (table: keyof Removed, test: string, values: () => SqlValue[]): Promise<number> => {
      const found = `SELECT rowid FROM ${table} WHERE ${test}`;
      let removed = 0;
      if (before === 0 && table !== 'notes') return 0;
      if (dryRun) {
        return this.#db.get<{ rows: number }>(`SELECT COUNT(*) AS rows FROM (${found})`, ...values())?.rows ?? 0;
      }
      while (!signal?.aborted) {
        const sql = `DELETE FROM ${table} WHERE rowid IN (${found} LIMIT ${BATCH}) RETURNING 1`;
        const rows = this.#db.all(sql, ...values()).length;
        removed += rows;
        if (rows < BATCH) break;
        await breathe();
      }
      return removed;
    };
    return {
      jobs: await remove('jobs', OLD_JOB, () => [before, before]),
      sessions: await remove('sessions', OLD_SESSION, () => [before, JSON.stringify(awake()), before, before]),
      decisions: await remove('decisions', 'at < ?', () => [before]),
      notes: await remove('notes', 'expires_at <= ?', () => [Date.now()]),
    };
  }

  get bytes(): number {
    const sql = 'SELECT page_count * page_size AS bytes FROM pragma_page_count, pragma_page_size';
    return this.#db.get<{ bytes: number }>(sql)?.bytes ?? 0;
  }

  /** Gives free space back, and with it the last traces of what was removed. The hub stands still meanwhile. */
  compact(): void {
    this.#db.exec("INSERT INTO job_words (job_words) VALUES ('optimize'); VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
  }
}
