// The sessions table. A session belongs to a pair: a caller (`from`) and a team (`to`).
// In the queries, a unary `+` keeps SQLite from choosing the index on that column.
import { randomUUID } from 'node:crypto';
import type { Database } from './sqlite.ts';

export interface Session {
  id: string;
  from: string;
  to: string;
  /** Set when `to` is a bare directory rather than a configured team. */
  directory: string | null;
  /** The key of the session's directory. Null for a session from before database format 3, until it is next used as the ongoing one. */
  workdir: string | null;
  /** Whether this is where the pair's messages go by default, while the team is in that directory. */
  ongoing: 0 | 1;
  /** The team's `session` setting, which pins it to a conversation, at the time that this session was created. */
  pin: string | null;
  forkedFrom: string | null;
  turns: number;
  contextPercent: number | null;
  createdAt: number;
  lastUsedAt: number;
}

export type NewSession = Pick<Session, 'from' | 'to' | 'directory' | 'ongoing' | 'pin' | 'forkedFrom'> & {
  workdir: string;
};

const SELECT = `SELECT id, from_team AS "from", to_team AS "to", directory, workdir, ongoing, pin,
  forked_from AS forkedFrom, turns, context_percent AS contextPercent, created_at AS createdAt,
  last_used_at AS lastUsedAt FROM sessions`;

const IS_ONGOING_IN = 'from_team = ? AND to_team = ? AND ongoing AND (workdir = ? OR workdir IS NULL)';

export class SessionStore {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** A new ongoing session replaces the pair's previous ongoing session in the same directory. */
  create({ from, to, directory, workdir, ongoing, pin, forkedFrom }: NewSession): Session {
    const id = randomUUID();
    const now = Date.now();
    return this.#db.transaction(() => {
      if (ongoing) {
        this.#db.run(`UPDATE sessions SET ongoing = 0 WHERE ${IS_ONGOING_IN}`, from, to, workdir);
      }
      const sql = `INSERT INTO sessions
        (id, from_team, to_team, directory, workdir, ongoing, pin, forked_from, created_at, last_used_at)
        VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`;
      this.#db.run(sql, id, from, to, directory, workdir, ongoing, pin, forkedFrom, now, now);
      return this.get(id) as Session;
    });
  }

  get(id: string): Session | undefined {
    return this.#db.get(`${SELECT} WHERE id = ?`, id);
  }

  /** Returns the pair's ongoing session in `workdir`. Without a `workdir`, returns the newest in any directory. */
  ongoing(from: string, to: string, workdir: string | undefined): Session | undefined {
    if (workdir !== undefined) return this.#db.get(`${SELECT} WHERE ${IS_ONGOING_IN}`, from, to, workdir);
    return this.#db.get(`${SELECT} WHERE from_team = ? AND to_team = ? AND ongoing ORDER BY created_at DESC`, from, to);
  }

  /** The pair's ongoing session in another directory, unless one in this session's directory has answered since. */
  ongoingBeforeMove({ from, to, workdir }: Session): Session | undefined {
    const sql = `${SELECT} WHERE from_team = ? AND to_team = ? AND turns > 0 AND (ongoing OR workdir = ?)
      ORDER BY +last_used_at DESC`;
    const last = this.#db.get<Session>(sql, from, to, workdir);
    return last?.workdir === workdir ? undefined : last;
  }

  setWorkdir(session: Session, workdir: string): Session {
    this.#db.run('UPDATE sessions SET workdir = ? WHERE id = ?', workdir, session.id);
    return { ...session, workdir };
  }

  /** Returns the team's sessions that have an answer, most recently used first. */
  listAnswered(to: string, limit: number): Session[] {
    return this.#db.all(`${SELECT} WHERE to_team = ? AND turns > 0 ORDER BY last_used_at DESC LIMIT ?`, to, limit);
  }

  /** Returns the sessions that have had a job, most recently used first. */
  recent(limit: number, to?: string): Session[] {
    const condition = 'to_team = COALESCE(?, to_team) AND EXISTS (SELECT 1 FROM jobs WHERE session_id = sessions.id)';
    return this.#db.all(`${SELECT} WHERE ${condition} ORDER BY last_used_at DESC LIMIT ?`, to ?? null, limit);
  }

  /** Returns the team's most recently used ongoing session that has an answer, from any caller. */
  lastOngoing(to: string): Session | undefined {
    return this.#db.get(`${SELECT} WHERE ongoing AND +to_team = ? AND turns > 0 ORDER BY +last_used_at DESC`, to);
  }

  /** Returns the pair's newest session that was forked from the conversation `originalId`. */
  findFork(from: string, to: string, originalId: string): Session | undefined {
    const sql = `${SELECT} WHERE from_team = ? AND to_team = ? AND forked_from = ? ORDER BY rowid DESC`;
    return this.#db.get(sql, from, to, originalId);
  }

  /** Returns the directory of a team whose name was derived from a bare directory. */
  directoryOf(to: string): string | undefined {
    const sql = 'SELECT directory FROM sessions WHERE to_team = ? AND directory IS NOT NULL';
    return this.#db.get<{ directory: string }>(sql, to)?.directory;
  }

  /** Looks up a past caller, ignoring case, and returns its name as it is stored. */
  findCallerName(from: string): string | undefined {
    return this.#db.get<{ name: string }>('SELECT from_team AS name FROM sessions WHERE from_team = ?', from)?.name;
  }

  markUsed(id: string): void {
    this.#db.run('UPDATE sessions SET last_used_at = ? WHERE id = ?', Date.now(), id);
  }

  markAnswered(id: string, contextPercent: number | undefined): void {
    const sql = 'UPDATE sessions SET turns = turns + 1, context_percent = COALESCE(?, context_percent) WHERE id = ?';
    this.#db.run(sql, contextPercent ?? null, id);
  }

  /** Also deletes the session's jobs and their events. */
  delete(id: string): void {
    this.#db.run('DELETE FROM sessions WHERE id = ?', id);
  }
}
