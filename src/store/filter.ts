// Turns a filter on jobs into SQL that uses an index, so that listings and totals stay fast in a long history.
import type { JobStatus } from './job.ts';
import { parseSearchQuery } from './search.ts';
import type { SqlValue } from './sqlite.ts';

export interface JobFilter {
  team?: string;
  sessionId?: string;
  status?: JobStatus;
  since?: number;
  /** Only jobs that arrived before the job with this `seq`. */
  before?: number;
  /** Search text. Each word must occur in the job's message or its answer. */
  query?: string;
  /** Only jobs whose `seq` is in this list. */
  among?: number[];
}

const UNFINISHED = 'ended_at IS NULL AND status = ?';
/** SQLite uses a partial index only when a query repeats its condition. */
const UNSUCCESSFUL = "status IN ('failed', 'cancelled') AND status = ?";

const STATUS_CONDITIONS: Record<JobStatus, string> = {
  queued: UNFINISHED,
  running: UNFINISHED,
  waiting: UNFINISHED,
  completed: 'status = ?',
  failed: UNSUCCESSFUL,
  cancelled: UNSUCCESSFUL,
};

export interface JobQuery {
  /** The FROM, WHERE and ORDER BY clauses, which put the newest job first. */
  clauses: string;
  /** The values of the placeholders in `clauses`. */
  values: SqlValue[];
}

export function buildJobQuery(filter: JobFilter): JobQuery {
  const { team, sessionId, status, since, before, among, query = '' } = filter;
  const { match, conditions: textConditions } = parseSearchQuery(query);
  // A condition applies only if its value is defined.
  const candidates: [sql: string, value: SqlValue | undefined][] = [
    ['job_words MATCH ?', match],
    ['to_team = ? AND kind IS NULL', team],
    ['session_id = ?', sessionId],
    [STATUS_CONDITIONS[status ?? 'completed'], status],
    ['created_at >= ?', since],
    // A lower bound on `seq` saves SQLite from scanning every older job only to find that none matches.
    ['seq >= (SELECT seq FROM jobs WHERE created_at >= ? ORDER BY created_at, seq LIMIT 1)', since],
    ['seq < ?', before],
    ['seq IN (SELECT value FROM json_each(?))', among && JSON.stringify(among)],
    ...textConditions,
  ];
  const conditions = candidates.filter((candidate): candidate is [string, SqlValue] => candidate[1] !== undefined);
  const tables = match ? 'job_words CROSS JOIN jobs ON seq = job_words.rowid' : 'jobs';
  const sortColumn = match ? 'job_words.rowid' : 'seq';
  const where = conditions.map(([sql]) => sql).join(' AND ') || '1';
  return {
    clauses: `FROM ${tables} WHERE ${where} ORDER BY ${sortColumn} DESC`,
    values: conditions.map(([, value]) => value),
  };
}
