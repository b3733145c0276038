// The table of jobs' diffs. File contents are not in it: they are in an object store beside each job's repository.
import type { FileChange, GitPath } from '../git/snapshots/changes.ts';
import type { CheckoutInfo } from '../git/snapshots/checkout.ts';
import type { KnownFiles } from '../git/snapshots/merge.ts';
import type { Snapshot } from '../git/snapshots/snapshot.ts';
import type { Job, Outcome } from './job.ts';
import { type Database, fromJsonColumn, toJsonColumn } from './sqlite.ts';

/** Where a job worked. */
export interface DiffLocation {
  jobId: string;
  team: string;
  /** Empty for the local machine. */
  host: string;
  checkout: CheckoutInfo;
}

/** What tells a job's work from other people's. Files are absolute, or start with `~`. */
export interface ToolUse {
  ranCommand: boolean;
  editedFiles: string[];
  /** The files that other jobs' edit tools wrote meanwhile. */
  othersFiles: string[];
  /** Those of `editedFiles` that something else has changed too. It is known only once the job has ended. */
  sharedFiles?: string[];
  /** The files of which Iris has said that it can restore them. */
  promised: GitPath[];
}

export interface JobWork {
  changes: FileChange[];
  uncertain: GitPath[];
  /** The files that the job's edit tools wrote, and that no snapshot covers. Those inside its directory are relative. */
  leftOut: string[];
  known: KnownFiles;
  hasMovedHead: boolean;
}

export type Direction = 'undo' | 'redo';

/** An undo or redo that has begun to write. */
export interface PendingWrite {
  direction: Direction;
  writes: FileChange[];
}

export interface StoredDiff extends DiffLocation {
  /** This and `toolUse` are kept until `work` is known. */
  snapshot?: Snapshot;
  toolUse?: ToolUse;
  work?: JobWork;
  /** What the undo wrote, while the job is undone. */
  undoWrites?: FileChange[];
  pending?: PendingWrite;
}

type Row = Record<'jobId' | 'team' | 'host' | 'checkout', string>;
type FullRow = Row & Record<'snapshot' | 'toolUse' | 'work' | 'undoWrites' | 'pending', string | null>;

const LOCATION = 'job_id AS jobId, team, host, checkout';
const IS_UNFINISHED = `(work IS NULL OR pending IS NOT NULL)
  AND (pending IS NOT NULL OR EXISTS (SELECT 1 FROM jobs WHERE seq = job AND ended_at IS NOT NULL))`;

const toLocation = ({ jobId, team, host, checkout }: Row): DiffLocation => ({
  jobId,
  team,
  host,
  checkout: JSON.parse(checkout) as CheckoutInfo,
});

export class DiffStore {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  add({ seq }: Job, { jobId, team, host, checkout }: DiffLocation): void {
    const sql = 'INSERT INTO job_diffs (job_id, job, team, host, checkout) VALUES (?, ?, ?, ?, ?)';
    this.#db.run(sql, jobId, seq, team, host, toJsonColumn(checkout));
  }

  locate(jobId: string): DiffLocation | undefined {
    return this.#locations('job_id = ? AND job IS NOT NULL', jobId)[0];
  }

  get(jobId: string): StoredDiff | undefined {
    const columns = `${LOCATION}, snapshot, tool_use AS toolUse, work, undo_writes AS undoWrites, pending`;
    const row = this.#db.get<FullRow>(`SELECT ${columns} FROM job_diffs WHERE job_id = ?`, jobId);
    if (!row) return undefined;
    return {
      ...toLocation(row),
      snapshot: fromJsonColumn(row.snapshot),
      toolUse: fromJsonColumn(row.toolUse),
      work: fromJsonColumn(row.work),
      undoWrites: fromJsonColumn(row.undoWrites),
      pending: fromJsonColumn(row.pending),
    };
  }

  /** The diffs whose job has ended before its work was known, or whose undo or redo has not finished. */
  unfinished(): DiffLocation[] {
    return this.#locations(IS_UNFINISHED);
  }

  /** The diffs that no job has any more. Their object stores are yet to be removed. */
  released(): DiffLocation[] {
    return this.#locations('job IS NULL');
  }

  /** The id of the job with a diff that ended last. */
  newest({ includeUndone }: { includeUndone: boolean }): string | undefined {
    const sql = `SELECT job_id AS id FROM job_diffs CROSS JOIN jobs ON seq = job
      WHERE work IS NOT NULL AND (? OR undone_at IS NULL) ORDER BY ended_at DESC LIMIT 1`;
    return this.#db.get<{ id: string }>(sql, Number(includeUndone))?.id;
  }

  lastUndone(): string | undefined {
    const sql = 'SELECT job_id AS id FROM job_diffs WHERE undone_at AND job ORDER BY undone_at DESC LIMIT 1';
    return this.#db.get<{ id: string }>(sql)?.id;
  }

  setSnapshot(jobId: string, snapshot: Snapshot): void {
    this.#db.run('UPDATE job_diffs SET snapshot = ? WHERE job_id = ?', toJsonColumn(snapshot), jobId);
  }

  setToolUse(jobId: string, toolUse: ToolUse): void {
    this.#db.run('UPDATE job_diffs SET tool_use = ? WHERE job_id = ?', toJsonColumn(toolUse), jobId);
  }

  /** `outcome` is added to that of a job that has already ended. */
  setWork(jobId: string, work: JobWork, outcome?: Pick<Outcome, 'diffStat' | 'changedFiles'>): void {
    this.#db.transaction(() => {
      const sql = 'UPDATE job_diffs SET work = ?, snapshot = NULL, tool_use = NULL WHERE job_id = ?';
      this.#db.run(sql, toJsonColumn(work), jobId);
      if (outcome) this.#patchOutcome(jobId, outcome);
    });
  }

  setPending(jobId: string, pending: PendingWrite | undefined): void {
    const value = pending ? toJsonColumn(pending) : null;
    this.#db.run('UPDATE job_diffs SET pending = ? WHERE job_id = ?', value, jobId);
  }

  markWritten(jobId: string, { direction, writes }: PendingWrite): void {
    const isUndo = direction === 'undo';
    this.#db.transaction(() => {
      const sql = 'UPDATE job_diffs SET pending = NULL, undo_writes = ?, undone_at = ? WHERE job_id = ?';
      this.#db.run(sql, isUndo ? toJsonColumn(writes) : null, isUndo ? Date.now() : null, jobId);
      this.#patchOutcome(jobId, { isUndone: isUndo || undefined });
    });
  }

  release(jobId: string): void {
    this.#db.run('UPDATE job_diffs SET job = NULL WHERE job_id = ?', jobId);
  }

  releaseAll(): void {
    this.#db.run('UPDATE job_diffs SET job = NULL');
  }

  remove(jobId: string): void {
    this.#db.run('DELETE FROM job_diffs WHERE job_id = ?', jobId);
  }

  #locations(condition: string, ...values: string[]): DiffLocation[] {
    return this.#db.all<Row>(`SELECT ${LOCATION} FROM job_diffs WHERE ${condition}`, ...values).map(toLocation);
  }

  #patchOutcome(jobId: string, fields: Outcome): void {
    const row = this.#db.get<{ outcome: string | null }>('SELECT outcome FROM jobs WHERE id = ?', jobId);
    const outcome = { ...fromJsonColumn<Outcome>(row?.outcome ?? null), ...fields };
    this.#db.run('UPDATE jobs SET outcome = ? WHERE id = ?', toJsonColumn(outcome), jobId);
  }
}
