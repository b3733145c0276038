import { randomUUID } from 'node:crypto';
import { AFTER_REPLY_MS } from '../base/async.ts';
import { preview } from '../base/text.ts';
import { type JobFilter, matching } from './filter.ts';
import type { JobScope } from './job.ts';
import { hasCallerToTell, type Job, type JobEvent, type JobInput, type JobResult } from './job.ts';
import { WordIndex } from './search.ts';
import { type Database, pack, type SqlValue, unpack } from './sqlite.ts';

type Row = Record<Exclude<keyof Job, 'scope'> | keyof JobScope, SqlValue>;

export type NewJob = Omit<Job, 'seq' | 'id' | 'traceId' | 'status' | 'preview' | 'outcome' | 'createdAt'> & {
  traceId?: string;
};

const COLUMNS = `seq, id, kind, group_id AS groupId, role, COALESCE(session_id, '') AS sessionId,
  from_team AS "from", to_team AS "to", agent, via, status, preview,
  outcome, cost_usd AS costUsd, created_at AS createdAt, started_at AS startedAt, ended_at AS endedAt,
  parent_id AS parentId, caller_session AS callerSession, trace_id AS traceId, chain, read_only_for AS readOnlyFor,
  budget_usd AS budgetUsd, digest`;

/** With a bare `?`, SQLite compiles the statement anew for each use. */
const LIMIT = 'LIMIT 0 + ?';

const PACKED = new Set(['preview', 'outcome', 'chain']);

function toJob({ readOnlyFor, ...row }: Row): Job {
  const scope: JobScope = readOnlyFor === null ? {} : { readOnlyFor: String(readOnlyFor) };
  const given = Object.entries(row).filter(([, value]) => value !== null);
  return {
    outcome: {},
    scope,
    ...Object.fromEntries(given.map(([key, value]) => [key, PACKED.has(key) ? unpack(String(value)) : value])),
  } as Job;
}

export class JobStore {
  readonly #db: Database;
  readonly #words: WordIndex;
  /** Shown to their callers, and yet to be stored as such. */
  readonly #seen = new Set<number>();

  constructor(db: Database) {
    this.#db = db;
    this.#words = new WordIndex(db);
  }

  create(fields: NewJob, question: JobInput, key?: string): Job {
    const id = randomUUID().replaceAll('-', '').slice(-16);
    const job = {
      ...fields,
      id,
      traceId: fields.traceId ?? id,
      preview: preview(question.message),
      createdAt: Date.now(),
    };
    const columns = {
      id,
      session_id: job.sessionId || null,
      from_team: job.from,
      to_team: job.to,
      agent: job.agent,
      via: job.via,
      key: pack(key),
      parent_id: job.parentId,
      caller_session: job.callerSession,
      trace_id: job.traceId,
      chain: pack(job.chain),
      read_only_for: job.scope.readOnlyFor,
      budget_usd: job.budgetUsd,
      digest: job.digest,
      status: 'queued',
      preview: pack(job.preview),
      created_at: job.createdAt,

      kind: job.kind,
      group_id: job.groupId,
      role: job.role,
      seen: hasCallerToTell(job) ? 0 : 1,
    };
    const values = Object.values(columns).map((value) => value ?? null);
    return this.#db.transaction(() => {
      const seq = this.#db.run(
        `INSERT INTO jobs (${Object.keys(columns)}) VALUES (${values.map(() => '?')})`,
        ...values,
      );
      this.#db.run('INSERT INTO job_texts (job, question) VALUES (?, ?)', seq, pack(question));
      this.#words.touch();
      return { ...job, seq, status: 'queued', outcome: {} };
    });
  }

  /** A first job and all that were started under it, oldest first. */
  ofTrace(traceId: string): Job[] {
    return this.#select('WHERE id = ? OR (trace_id = ? AND parent_id IS NOT NULL) ORDER BY seq', traceId, traceId);
  }

  /** Oldest first. */
  members({ id }: Job): Job[] {
    return this.#select('WHERE group_id = ? ORDER BY seq', id);
  }

  get(id: string): Job | undefined {
    return this.#select('WHERE id = ?', id)[0];
  }

  byKey(from: string, key: string): Job | undefined {
    return this.#select('WHERE from_team = ? AND key = ?', from, pack(key))[0];
  }

  /** Oldest first. */
  unfinished(): Job[] {
    return this.#select('WHERE ended_at IS NULL ORDER BY seq');
  }

  /** Finished jobs whose end their caller has not been shown, oldest first. */
  unseen(from: string, callerSession: string | undefined, limit: number): Job[] {
    const clauses = 'WHERE from_team = ? AND caller_session IS ? AND ended_at IS NOT NULL AND NOT seen ORDER BY seq';
    const sql = `SELECT seq FROM jobs ${clauses} ${LIMIT}`;
    return this.#db
      .all<{ seq: number }>(sql, from, callerSession ?? null, limit + this.#seen.size)
      .filter(({ seq }) => !this.#seen.has(seq))
      .slice(0, limit)
      .flatMap(({ seq }) => this.#select('WHERE seq = ?', seq));
  }

  /** The jobs that were begun in a job's session before it and after `seq`, but not by `agent`. Newest first. */
  before(job: Job, seq: number, agent: string | null, limit: number): Job[] {
    const clauses = 'WHERE session_id = ? AND seq > ? AND seq < ? AND started_at IS NOT NULL AND agent IS NOT ?';
    return this.#select(`${clauses} ORDER BY seq DESC ${LIMIT}`, job.sessionId, seq, job.seq, agent, limit);
  }

  /** The `seq` of the newest that match. */
  search(filter: JobFilter, limit: number): number[] {
    this.#words.catchUp();
    const [sql, values] = matching(filter);
    return this.#db.all<{ seq: number }>(`SELECT seq ${sql} ${LIMIT}`, ...values, limit).map(({ seq }) => seq);
  }

  /** Newest first. */
  list(filter: Omit<JobFilter, 'query'>, limit: number): Job[] {
    const [sql, values] = matching(filter);
    return this.#db.all<Row>(`SELECT ${COLUMNS} ${sql} ${LIMIT}`, ...values, limit).map(toJob);
  }

  input({ seq }: Job): JobInput {
    return this.#text<JobInput>('question', seq) ?? { message: '' };
  }

  answer({ seq }: Job): string {
    return this.#text<string>('answer', seq) ?? '';
  }

  events({ seq }: Job): JobEvent[] {
    const rows = this.#db.all<{ event: string }>('SELECT event FROM job_events WHERE job = ? ORDER BY seq', seq);
    return rows.map(({ event }) => JSON.parse(event) as JobEvent);
  }

  countToolCalls({ seq }: Job): number {
    const sql = `SELECT COUNT(*) AS calls FROM job_events WHERE job = ? AND event LIKE '{"type":"tool_use"%'`;
    return this.#db.get<{ calls: number }>(sql, seq)?.calls ?? 0;
  }

  /** Those stored after the one numbered `after`, each with its number. */
  eventsAfter({ seq }: Job, after: number, limit: number): (JobEvent & { seq: number })[] {
    const sql = `SELECT seq, event FROM job_events WHERE job = ? AND seq > ? ORDER BY seq ${LIMIT}`;
    const rows = this.#db.all<{ seq: number; event: string }>(sql, seq, after, limit);
    return rows.map((row) => ({ ...(JSON.parse(row.event) as JobEvent), seq: row.seq }));
  }

  addEvents({ seq }: Job, events: JobEvent[]): void {
    this.#db.transaction(() => {
      for (const event of events) this.#db.run('INSERT INTO job_events (job, event) VALUES (?, ?)', seq, pack(event));
    });
  }

  /** Drops the events of a session's finished jobs. Their messages and answers stay. */
  clearEvents(sessionId: string): void {
    const finished = 'SELECT seq FROM jobs WHERE session_id = ? AND ended_at IS NOT NULL';
    this.#db.run(`DELETE FROM job_events WHERE job IN (${finished})`, sessionId);
  }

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

  finish(job: Job, ending: JobResult): void {
    const { status, outcome, costUsd, endedAt } = ended(job, ending);
    this.#db.transaction(() => {
      const sql =
        'UPDATE jobs SET status = ?, agent = ?, outcome = ?, cost_usd = ?, ended_at = ?, in_index = 0 WHERE seq = ?';
      this.#db.run(sql, status, job.agent, pack(outcome), costUsd ?? null, endedAt, job.seq);
      this.#db.run('UPDATE job_texts SET answer = ? WHERE job = ?', pack(ending.answer), job.seq);
      this.#words.touch();
    });
  }

  /** Stored once the reply has gone out: a crash in between then tells the caller twice, rather than never. */
  markSeen({ seq }: Job): void {
    if (this.#seen.add(seq).size === 1) setTimeout(() => this.storeSeen(), AFTER_REPLY_MS);
  }

  storeSeen(): void {
    if (this.#seen.size === 0) return;
    try {
      this.#db.run(
        'UPDATE jobs SET seen = 1 WHERE seq IN (SELECT value FROM json_each(?)) AND NOT seen',
        pack([...this.#seen]),
      );
    } catch {
      // They are then told of again.
    }
    this.#seen.clear();
  }

  #select(clauses: string, ...values: SqlValue[]): Job[] {
    return this.#db.all<Row>(`SELECT ${COLUMNS} FROM jobs ${clauses}`, ...values).map(toJob);
  }

  #text<T>(column: 'question' | 'answer', seq: number): T | undefined {
    const row = this.#db.get<{ text: string | null }>(`SELECT ${column} AS text FROM job_texts WHERE job = ?`, seq);
    return unpack<T>(row?.text ?? null);
  }
}

export function ended(job: Job, { status, answer, costUsd, ...outcome }: JobResult): Job & { endedAt: number } {
  return { ...job, status, costUsd, outcome: { ...outcome, preview: preview(answer) }, endedAt: Date.now() };
}
