import { randomUUID } from 'node:crypto';
import type { Database } from './sqlite.ts';

export interface Session {
  id: string;
  from: string;
  to: string;
  /** Set when `to` is a directory and no team of the config. */
  directory: string | null;
  /** The key of the directory that it was started in. Null for one from before format 3, until its next message. */
  workdir: string | null;
  /** Whether this is where the pair's messages go by default, while the team is in that directory. */
  ongoing: 0 | 1;
  /** The team's pin when the session was opened. */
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

  /** An ongoing session takes the place of the pair's last one. */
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

  /** With no `workdir`, the last one that was created in any directory. */
  ongoing(from: string, to: string, workdir: string | undefined): Session | undefined {
    if (workdir !== undefined) return this.#db.get(`${SELECT} WHERE ${IS_ONGOING_IN}`, from, to, workdir);
    return this.#db.get(`${SELECT} WHERE from_team = ? AND to_team = ? AND ongoing ORDER BY created_at DESC`, from, to);
  }

  /** Of the pair's sessions that hold an answer, the one that was used last, in any directory. */
  lastAnswered(from: string, to: string): Session | undefined {
    return this.#db.get(
      `${SELECT} WHERE from_team = ? AND to_team = ? AND turns > 0 ORDER BY +last_used_at DESC`,
      from,
      to,
    );
  }

  setWorkdir(session: Session, workdir: string): Session {
    this.#db.run('UPDATE sessions SET workdir = ? WHERE id = ?', workdir, session.id);
    return { ...session, workdir };
  }

  /** Those that hold an answer, last used first. */
  withTeam(to: string, limit: number): Session[] {
    return this.#db.all(`${SELECT} WHERE to_team = ? AND turns > 0 ORDER BY last_used_at DESC LIMIT ?`, to, limit);
  }

  /** Those that have had a job, last used first. */
  recent(limit: number, to?: string): Session[] {
    const used = 'to_team = COALESCE(?, to_team) AND EXISTS (SELECT 1 FROM jobs WHERE session_id = sessions.id)';
    return this.#db.all(`${SELECT} WHERE ${used} ORDER BY last_used_at DESC LIMIT ?`, to ?? null, limit);
  }

  /** Of the ongoing ones with this team, the one that was used last. */
  lastOngoing(to: string): Session | undefined {
    return this.#db.get(`${SELECT} WHERE ongoing AND +to_team = ? AND turns > 0 ORDER BY +last_used_at DESC`, to);
  }

  forkOf(from: string, to: string, original: string): Session | undefined {
    const sql = `${SELECT} WHERE from_team = ? AND to_team = ? AND forked_from = ? ORDER BY rowid DESC`;
    return this.#db.get(sql, from, to, original);
  }

  /** The directory behind a name that was made from one. */
  directoryOf(to: string): string | undefined {
    const sql = 'SELECT directory FROM sessions WHERE to_team = ? AND directory IS NOT NULL';
    return this.#db.get<{ directory: string }>(sql, to)?.directory;
  }

  /** A past caller's name, as it is spelt. */
  callerNamed(from: string): string | undefined {
    return this.#db.get<{ name: string }>('SELECT from_team AS name FROM sessions WHERE from_team = ?', from)?.name;
  }

  markUsed(id: string): void {
    this.#db.run('UPDATE sessions SET last_used_at = ? WHERE id = ?', Date.now(), id);
  }

  markAnswered(id: string, contextPercent: number | undefined): void {
    const sql = 'UPDATE sessions SET turns = turns + 1, context_percent = COALESCE(?, context_percent) WHERE id = ?';
    this.#db.run(sql, contextPercent ?? null, id);
  }

  /** With its jobs and their events. */
  delete(id: string): void {
    this.#db.run('DELETE FROM sessions WHERE id = ?', id);
  }
}
