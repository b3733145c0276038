// Deletes old history and expired notes, and compacts the database file.
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Database, SqlValue } from './sqlite.ts';

export type RemovedCounts = Record<'jobs' | 'sessions' | 'decisions' | 'notes', number>;

export interface PruneOptions {
  /** History from before this time is deleted. Without it, only expired notes are deleted. */
  before?: number;
  /** Returns the ids of the sessions that have a process, which are never deleted. */
  awake(): string[];
  dryRun?: boolean;
  signal?: AbortSignal;
}

/** Rows are deleted in batches, so that the hub can keep serving in between. */
const BATCH_ROWS = 500;

/**
 * Keeps the finished jobs of an unfinished chain or group, since its limits and its next step are derived from them.
 */
const IS_OLD_JOB = `ended_at < ? AND trace_id NOT IN (SELECT trace_id FROM jobs WHERE ended_at IS NULL)
  AND (group_id IS NULL OR NOT EXISTS (SELECT 1 FROM jobs AS own WHERE own.id = jobs.group_id
    AND (own.ended_at IS NULL OR own.ended_at >= ?)))`;

/** Keeps an ongoing session (a pair's default session), so that its agent still remembers the conversation. */
const IS_OLD_SESSION = `NOT ongoing AND last_used_at < ? AND id NOT IN (SELECT value FROM json_each(?))
  AND NOT EXISTS (SELECT 1 FROM jobs WHERE session_id = sessions.id AND (${IS_OLD_JOB}) IS NOT 1)`;

export class Retention {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Returns how many rows of each table were deleted, or with `dryRun` would be. */
  async prune(options: PruneOptions): Promise<RemovedCounts> {
    const { before = 0, awake } = options;
    const sessionValues = (): SqlValue[] => [before, JSON.stringify(awake()), before, before];
    return {
      jobs: await this.#deleteRows(options, 'jobs', IS_OLD_JOB, () => [before, before]),
      sessions: await this.#deleteRows(options, 'sessions', IS_OLD_SESSION, sessionValues),
      decisions: await this.#deleteRows(options, 'decisions', 'at < ?', () => [before]),
      notes: await this.#deleteRows(options, 'notes', 'expires_at <= ?', () => [Date.now()]),
    };
  }

  /** The size of the database. */
  get bytes(): number {
    const sql = 'SELECT page_count * page_size AS bytes FROM pragma_page_count, pragma_page_size';
    return this.#db.get<{ bytes: number }>(sql)?.bytes ?? 0;
  }

  /** Returns free space to the system, which also erases the last traces of deleted rows. Blocks the hub meanwhile. */
  compact(): void {
    this.#db.exec("INSERT INTO job_words (job_words) VALUES ('optimize'); VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
  }

  /** `getValues` is called for each batch, since the time and the set of sessions with a process change in between. */
  async #deleteRows(
    { before = 0, dryRun, signal }: PruneOptions,
    table: keyof RemovedCounts,
    condition: string,
    getValues: () => SqlValue[],
  ): Promise<number> {
    if (before === 0 && table !== 'notes') return 0;
    const selectRows = `SELECT rowid FROM ${table} WHERE ${condition}`;
    if (dryRun) {
      return this.#db.get<{ rows: number }>(`SELECT COUNT(*) AS rows FROM (${selectRows})`, ...getValues())?.rows ?? 0;
    }
    const deleteBatch = `DELETE FROM ${table} WHERE rowid IN (${selectRows} LIMIT ${BATCH_ROWS}) RETURNING 1`;
    let total = 0;
    while (!signal?.aborted) {
      const deleted = this.#db.all(deleteBatch, ...getValues()).length;
      total += deleted;
      if (deleted < BATCH_ROWS) break;
      await yieldToEventLoop();
    }
    return total;
  }
}
