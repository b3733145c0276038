// Reads and writes jobs: their rows, their inputs and answers, and their events.
import { randomUUID } from 'node:crypto';
import { AFTER_REPLY_MS } from '../base/async.ts';
import { logIgnored } from '../base/ignored.ts';
import { preview } from '../base/text.ts';
import { buildJobQuery, type JobFilter } from './filter.ts';
import { type Job, type JobEvent, type JobInput, type JobResult, type JobScope, shouldNotifyCaller } from './job.ts';
import { WordIndex } from './search.ts';
import { type Database, fromJsonColumn, type SqlValue, toJsonColumn } from './sqlite.ts';

type Row = Record<Exclude<keyof Job, 'scope'> | 'readOnlyFor', SqlValue>;

export type NewJob = Omit<Job, 'seq' | 'id' | 'traceId' | 'status' | 'preview' | 'outcome' | 'createdAt'> & {
  traceId?: string;
};

const COLUMNS = `seq, id, kind, group_id AS groupId, role, COALESCE(session_id, '') AS sessionId,
  from_team AS "from", to_team AS "to", agent, via, status, preview,
  outcome, cost_usd AS costUsd, created_at AS createdAt, started_at AS startedAt, ended_at AS endedAt,
  parent_id AS parentId, caller_session AS callerSession, trace_id AS traceId, chain, read_only_for AS readOnlyFor,
  budget_usd AS budgetUsd, digest`;

/** With a bare `?`, SQLite compiles the statement again for each use. */
const LIMIT = 'LIMIT 0 + ?';

const JOB_ID_CHARS = 16;

const JSON_COLUMNS = new Set(['preview', 'outcome', 'chain']);

/** Marks a `read_only_for` that the caller asked for. No team's name starts with it. */
const ON_REQUEST_PREFIX = 'request:';

const toScopeColumn = ({ readOnlyFor, readOnlyOnRequest }: JobScope): string | undefined =>
  readOnlyOnRequest ? ON_REQUEST_PREFIX + readOnlyFor : readOnlyFor;

function fromScopeColumn(column: SqlValue): JobScope {
  if (typeof column !== 'string') return {};
  if (!column.startsWith(ON_REQUEST_PREFIX)) return { readOnlyFor: column };
  return { readOnlyFor: column.slice(ON_REQUEST_PREFIX.length), readOnlyOnRequest: true };
}

/** A NULL column becomes an absent field. */
function toJob({ readOnlyFor, ...row }: Row): Job {
  const scope = fromScopeColumn(readOnlyFor);
  const fields = Object.entries(row)
    .filter(([, value]) => value !== null)
    .map(([name, value]) => [name, JSON_COLUMNS.has(name) ? fromJsonColumn(String(value)) : value]);
  return { outcome: {}, scope, ...Object.fromEntries(fields) } as Job;
}

export class JobStore {
  readonly #db: Database;
  readonly #wordIndex: WordIndex;
  /** The `seq` of each job whose result has been shown to its caller, but is not yet stored as seen. */
  readonly #pendingSeen = new Set<number>();

  constructor(db: Database) {
    this.#db = db;
    this.#wordIndex = new WordIndex(db);
  }

  /** Stores a new job as queued. `key` is the sender's idempotency key. */
  create(fields: NewJob, input: JobInput, key?: string): Job {
    const id = randomUUID().replaceAll('-', '').slice(-JOB_ID_CHARS);
    const job = {
      ...fields,
      id,
      traceId: fields.traceId ?? id,
      preview: preview(input.message),
      createdAt: Date.now(),
    };
    const columns = {
      id,
      session_id: job.sessionId || null,
      from_team: job.from,
      to_team: job.to,
      agent: job.agent,
      via: job.via,
      key: toJsonColumn(key),
      parent_id: job.parentId,
      caller_session: job.callerSession,
      trace_id: job.traceId,
      chain: toJsonColumn(job.chain),
      read_only_for: toScopeColumn(job.scope),
      budget_usd: job.budgetUsd,
      digest: job.digest,
      status: 'queued',
      preview: toJsonColumn(job.preview),
      created_at: job.createdAt,
      kind: job.kind,
      group_id: job.groupId,
      role: job.role,
      seen: shouldNotifyCaller(job) ? 0 : 1,
    };
    const values = Object.values(columns).map((value) => value ?? null);
    const columnNames = Object.keys(columns).join(',');
    const placeholders = values.map(() => '?').join(',');
    return this.#db.transaction(() => {
      const seq = this.#db.run(`INSERT INTO jobs (${columnNames}) VALUES (${placeholders})`, ...values);
      this.#db.run('INSERT INTO job_texts (job, question) VALUES (?, ?)', seq, toJsonColumn(input));
      this.#wordIndex.schedule();
      return { ...job, seq, status: 'queued', outcome: {} };
    });
  }

  /** Returns a root job and all the jobs that were delegated under it, oldest first. */
  listByTrace(traceId: string): Job[] {
    return this.#select('WHERE id = ? OR (trace_id = ? AND parent_id IS NOT NULL) ORDER BY seq', traceId, traceId);
  }

  /** Oldest first. */
  members({ id }: Job): Job[] {
    return this.#select('WHERE group_id = ? ORDER BY seq', id);
  }

  get(id: string): Job | undefined {
    return this.#select('WHERE id = ?', id)[0];
  }

  /** The session's jobs that began before this one and came from a known window, newest first. */
  windowsBefore({ sessionId, seq }: Job, limit: number): { id: string; window: string }[] {
    const sql = `SELECT id, json_extract(question, '$.window') AS "window" FROM jobs JOIN job_texts ON job = seq
      WHERE session_id = ? AND seq < ? AND started_at IS NOT NULL ORDER BY seq DESC ${LIMIT}`;
    return this.#db.all<{ id: string; window: string }>(sql, sessionId, seq, limit).filter(({ window }) => window);
  }

  findByKey(from: string, key: string): Job | undefined {
    return this.#select('WHERE from_team = ? AND key = ?', from, toJsonColumn(key))[0];
  }

  /** Oldest first. */
  unfinished(): Job[] {
    return this.#select('WHERE ended_at IS NULL ORDER BY seq');
  }

  /** Returns the finished jobs whose result has not been shown to their caller, oldest first. */
  unseen(from: string, callerSession: string | undefined, limit: number): Job[] {
    const clauses = 'WHERE from_team = ? AND caller_session IS ? AND ended_at IS NOT NULL AND NOT seen ORDER BY seq';
    const sql = `SELECT seq FROM jobs ${clauses} ${LIMIT}`;
    return this.#db
      .all<{ seq: number }>(sql, from, callerSession ?? null, limit + this.#pendingSeen.size)
      .filter(({ seq }) => !this.#pendingSeen.has(seq))
      .slice(0, limit)
      .flatMap(({ seq }) => this.#select('WHERE seq = ?', seq));
  }

  /** Returns the session's started jobs between `afterSeq` and `job`, newest first, without those of `exceptAgent`. */
  startedBefore(job: Job, afterSeq: number, exceptAgent: string | null, limit: number): Job[] {
    const clauses = 'WHERE session_id = ? AND seq > ? AND seq < ? AND started_at IS NOT NULL AND agent IS NOT ?';
    return this.#select(`${clauses} ORDER BY seq DESC ${LIMIT}`, job.sessionId, afterSeq, job.seq, exceptAgent, limit);
  }

  /** Returns the `seq` of each of the newest jobs that match. */
  search(filter: JobFilter, limit: number): number[] {
    this.#wordIndex.catchUp();
    const { clauses, values } = buildJobQuery(filter);
    return this.#db.all<{ seq: number }>(`SELECT seq ${clauses} ${LIMIT}`, ...values, limit).map(({ seq }) => seq);
  }

  /** Newest first. */
  list(filter: Omit<JobFilter, 'query'>, limit: number): Job[] {
    const { clauses, values } = buildJobQuery(filter);
    return this.#db.all<Row>(`SELECT ${COLUMNS} ${clauses} ${LIMIT}`, ...values, limit).map(toJob);
  }

  input({ seq }: Job): JobInput {
    return this.#readText<JobInput>('question', seq) ?? { message: '' };
  }

  answer({ seq }: Job): string {
    return this.#readText<string>('answer', seq) ?? '';
  }

  events({ seq }: Job): JobEvent[] {
    const rows = this.#db.all<{ event: string }>('SELECT event FROM job_events WHERE job = ? ORDER BY seq', seq);
    return rows.map(({ event }) => JSON.parse(event) as JobEvent);
  }

  countToolCalls({ seq }: Job): number {
    const sql = `SELECT COUNT(*) AS calls FROM job_events WHERE job = ? AND event LIKE '{"type":"tool_use"%'`;
    return this.#db.get<{ calls: number }>(sql, seq)?.calls ?? 0;
  }

  /** Returns the job's events after the event numbered `afterSeq`, each with its own number. */
  eventsAfter({ seq }: Job, afterSeq: number, limit: number): (JobEvent & { seq: number })[] {
    const sql = `SELECT seq, event FROM job_events WHERE job = ? AND seq > ? ORDER BY seq ${LIMIT}`;
    const rows = this.#db.all<{ seq: number; event: string }>(sql, seq, afterSeq, limit);
    return rows.map((row) => ({ ...(JSON.parse(row.event) as JobEvent), seq: row.seq }));
  }

  addEvents({ seq }: Job, events: JobEvent[]): void {
    this.#db.transaction(() => {
      for (const event of events) {
        this.#db.run('INSERT INTO job_events (job, event) VALUES (?, ?)', seq, toJsonColumn(event));
      }
    });
  }

  /** Drops the events of a session's finished jobs. Their messages and answers stay. */
  clearEvents(sessionId: string): void {
    const finished = 'SELECT seq FROM jobs WHERE session_id = ? AND ended_at IS NOT NULL';
    this.#db.run(`DELETE FROM job_events WHERE job IN (${finished})`, sessionId);
  }

  /** Marks the job as running. A fallback agent keeps the start time of the first attempt. */
  start(job: Job, agent: string): Job {
    const startedAt = job.startedAt ?? Date.now();
    this.#db.run(
      "UPDATE jobs SET status = 'running', agent = ?, started_at = ? WHERE seq = ?",
      agent,
      startedAt,
      job.seq,
    );
    return { ...job, status: 'running', agent, startedAt };
  }

  setStatus({ seq }: Job, status: 'running' | 'waiting'): void {
    this.#db.run('UPDATE jobs SET status = ? WHERE seq = ?', status, seq);
  }

  finish(job: Job, result: JobResult): void {
    const { status, outcome, costUsd, endedAt } = toEndedJob(job, result);
    this.#db.transaction(() => {
      const sql =
        'UPDATE jobs SET status = ?, agent = ?, outcome = ?, cost_usd = ?, ended_at = ?, in_index = 0 WHERE seq = ?';
      this.#db.run(sql, status, job.agent, toJsonColumn(outcome), costUsd ?? null, endedAt, job.seq);
      this.#db.run('UPDATE job_texts SET answer = ? WHERE job = ?', toJsonColumn(result.answer), job.seq);
      this.#wordIndex.schedule();
    });
  }

  /** The mark is stored after the reply is sent, so that after a crash the caller is told twice rather than never. */
  markSeen({ seq }: Job): void {
    this.#pendingSeen.add(seq);
    if (this.#pendingSeen.size === 1) setTimeout(() => this.flushSeen(), AFTER_REPLY_MS);
  }

  flushSeen(): void {
    if (this.#pendingSeen.size === 0) return;
    try {
      this.#db.run(
        'UPDATE jobs SET seen = 1 WHERE seq IN (SELECT value FROM json_each(?)) AND NOT seen',
        toJsonColumn([...this.#pendingSeen]),
      );
    } catch (error) {
      // The only consequence is that the callers are told about these jobs again.
      logIgnored('marking jobs as seen', error);
    }
    this.#pendingSeen.clear();
  }

  #select(clauses: string, ...values: SqlValue[]): Job[] {
    return this.#db.all<Row>(`SELECT ${COLUMNS} FROM jobs ${clauses}`, ...values).map(toJob);
  }

  /** The column `question` contains the job's input. */
  #readText<T>(column: 'question' | 'answer', seq: number): T | undefined {
    const row = this.#db.get<{ text: string | null }>(`SELECT ${column} AS text FROM job_texts WHERE job = ?`, seq);
    return fromJsonColumn<T>(row?.text ?? null);
  }
}

/** Returns a copy of the job as it is after ending now with this result. Nothing is stored. */
export function toEndedJob(job: Job, { status, answer, costUsd, ...outcome }: JobResult): Job & { endedAt: number } {
  return { ...job, status, costUsd, outcome: { ...outcome, preview: preview(answer) }, endedAt: Date.now() };
}
