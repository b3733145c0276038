// Sums and times over many jobs.
import { type JobFilter, matching } from './filter.ts';
import type { JobStatus } from './job.ts';

import type { Database } from './sqlite.ts';

export interface TeamTotals {
  team: string;
  jobs: number;
  failed: number;
  costUsd: number | null;
}

export interface Sample {
  from: string;
  to: string;
  status: JobStatus;
  /** From its arrival to its end. */
  took: number | null;
}

const SUMS = "COUNT(*) AS jobs, TOTAL(status = 'failed') AS failed, ROUND(SUM(cost_usd), 6) AS costUsd";

const OF_ALL_TIME = `SELECT team, SUM(jobs) AS jobs, TOTAL(jobs * (status = 'failed')) AS failed,
    IIF(SUM(priced), ROUND(SUM(cost) / 1e8, 6), NULL) AS costUsd
  FROM (SELECT * FROM team_totals UNION ALL
    SELECT to_team, status, 1, 0, 0 FROM jobs WHERE ended_at IS NULL AND kind IS NULL)
  WHERE jobs > 0 AND team = COALESCE(?, team) AND status = COALESCE(?, status) GROUP BY team`;

const PERIOD = 'FROM jobs WHERE created_at >= ? AND created_at < ? AND kind IS NULL AND to_team = COALESCE(?, to_team)';

export class Figures {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** A group counts by its members. */
  totals(filter: Omit<JobFilter, 'query'>): TeamTotals[] {
    const { team = null, status = null, ...others } = filter;
    if (!Object.values(others).some(Boolean)) return this.#db.all(OF_ALL_TIME, team, status);

    const [sql, values] = matching(filter);
    const found = `SELECT to_team, status, cost_usd, kind ${sql}`;
    return this.#db.all(
      `SELECT to_team AS team, ${SUMS} FROM (${found}) WHERE kind IS NULL GROUP BY to_team`,
      ...values,
    );
  }

  /** Of the jobs that arrived from `start` until `end`. */
  between(start: number, end: number, team?: string): Omit<TeamTotals, 'team'> {
    return this.#db.get(`SELECT ${SUMS} ${PERIOD}`, start, end, team ?? null) as TeamTotals;
  }

  /** The newest of those. */
  samples(start: number, end: number, limit: number, team?: string): Sample[] {
    const columns = 'from_team AS "from", to_team AS "to", status, ended_at - created_at AS took';
    return this.#db.all(
      `SELECT ${columns} ${PERIOD} ORDER BY created_at DESC LIMIT ?`,
      start,
      end,
      team ?? null,
      limit,
    );
  }
}
