// Statistics over many jobs: counts, costs and durations.
import { buildJobQuery, type JobFilter } from './filter.ts';
import type { JobStatus } from './job.ts';
import type { Database } from './sqlite.ts';

export interface TeamTotals {
  team: string;
  jobs: number;
  failed: number;
  costUsd: number | null;
}

/** One job's status and duration. */
export interface JobSample {
  from: string;
  to: string;
  status: JobStatus;
  /** Milliseconds from the job's arrival to its end. Null for an unfinished job. */
  took: number | null;
}

const TOTAL_COLUMNS = "COUNT(*) AS jobs, TOTAL(status = 'failed') AS failed, ROUND(SUM(cost_usd), 6) AS costUsd";

/** Triggers keep finished jobs summed in `team_totals`, with `cost` in 1e-8 dollars. Unfinished jobs are added here. */
const SELECT_ALL_TIME_TOTALS = `SELECT team, SUM(jobs) AS jobs, TOTAL(jobs * (status = 'failed')) AS failed,
    IIF(SUM(priced), ROUND(SUM(cost) / 1e8, 6), NULL) AS costUsd
  FROM (SELECT * FROM team_totals UNION ALL
    SELECT to_team, status, 1, 0, 0 FROM jobs WHERE ended_at IS NULL AND kind IS NULL)
  WHERE jobs > 0 AND team = COALESCE(?, team) AND status = COALESCE(?, status) GROUP BY team`;

const FROM_JOBS_IN_PERIOD =
  'FROM jobs WHERE created_at >= ? AND created_at < ? AND kind IS NULL AND to_team = COALESCE(?, to_team)';

export class JobStatistics {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Returns the totals of each team. A broadcast or dialogue is not counted itself; its members are. */
  totals(filter: Omit<JobFilter, 'query'>): TeamTotals[] {
    const { team = null, status = null, ...otherFilters } = filter;
    const hasOtherFilters = Object.values(otherFilters).some(Boolean);
    if (!hasOtherFilters) return this.#db.all(SELECT_ALL_TIME_TOTALS, team, status);

    const { clauses, values } = buildJobQuery(filter);
    const matchingJobs = `SELECT to_team, status, cost_usd, kind ${clauses}`;
    const sql = `SELECT to_team AS team, ${TOTAL_COLUMNS} FROM (${matchingJobs}) WHERE kind IS NULL GROUP BY to_team`;
    return this.#db.all(sql, ...values);
  }

  /** Returns the totals of the jobs that arrived from `start` until just before `end`. */
  totalsBetween(start: number, end: number, team?: string): Omit<TeamTotals, 'team'> {
    return this.#db.get(`SELECT ${TOTAL_COLUMNS} ${FROM_JOBS_IN_PERIOD}`, start, end, team ?? null) as TeamTotals;
  }

  /** Returns the newest `limit` jobs that arrived from `start` until just before `end`. */
  samples(start: number, end: number, limit: number, team?: string): JobSample[] {
    const columns = 'from_team AS "from", to_team AS "to", status, ended_at - created_at AS took';
    return this.#db.all(
      `SELECT ${columns} ${FROM_JOBS_IN_PERIOD} ORDER BY created_at DESC LIMIT ?`,
      start,
      end,
      team ?? null,
      limit,
    );
  }
}
