// Which jobs a listing or a sum is about, as SQL that goes through an index however many jobs there are.
import type { JobStatus } from './job.ts';
import { holdsEachWord } from './search.ts';
import type { SqlValue } from './sqlite.ts';

export interface JobFilter {
  team?: string;
  sessionId?: string;
  status?: JobStatus;
  since?: number;
  /** Only those that arrived before the one with this `seq`. */
  before?: number;
  /** Each of its words must be in the message or the answer. */
  query?: string;
  /** Only those with these `seq`. */
  among?: number[];
}

const UNFINISHED = 'ended_at IS NULL AND status = ?';
/** SQLite uses a partial index only when a query repeats its condition. */
const UNSUCCESSFUL = "status IN ('failed', 'cancelled') AND status = ?";

const STATUS_TESTS: Record<JobStatus, string> = {
  queued: UNFINISHED,
  running: UNFINISHED,
  waiting: UNFINISHED,
  completed: 'status = ?',
  failed: UNSUCCESSFUL,
  cancelled: UNSUCCESSFUL,
};

/** The clauses from FROM to ORDER BY, newest first, and their values. */
export function matching({
  team,
  sessionId,
  status,
  since,
  before,
  among,
  query = '',
}: JobFilter): [string, SqlValue[]] {
  const { match, tests: inText } = holdsEachWord(query);
  const tests: [string, SqlValue | undefined][] = [
    ['job_words MATCH ?', match],
    ['to_team = ? AND kind IS NULL', team],
    ['session_id = ?', sessionId],
    [STATUS_TESTS[status ?? 'completed'], status],
    ['created_at >= ?', since],
    // So that it need not look at every older job to find that none matches.
    ['seq >= (SELECT seq FROM jobs WHERE created_at >= ? ORDER BY created_at, seq LIMIT 1)', since],
    ['seq < ?', before],
    ['seq IN (SELECT value FROM json_each(?))', among && JSON.stringify(among)],
    ...inText,
  ];
  const given = tests.filter((test): test is [string, SqlValue] => test[1] !== undefined);
  const [source, order] = match
    ? ['job_words CROSS JOIN jobs ON seq = job_words.rowid', 'job_words.rowid']
    : ['jobs', 'seq'];
  const where = given.map(([sql]) => sql).join(' AND ') || 1;
  return [`FROM ${source} WHERE ${where} ORDER BY ${order} DESC`, given.map(([, value]) => value)];
}
