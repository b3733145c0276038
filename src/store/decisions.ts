import { type Database, pack } from './sqlite.ts';

/** One line of the audit. */
export interface DecisionRecord {
  at: number;
  team: string;
  /** From the first caller to the team that asked. */
  chain: string[];
  tool: string;
  /** A command stands whole. */
  summary: string;
  decision: 'allow' | 'deny' | 'answer' | 'withdrawn' | 'revoke';
  by: 'person' | 'agent' | 'policy' | 'grant' | 'timeout' | 'hub';
  /** Which person or agent, and through what. */
  who?: string;
  reason: string;
  answer?: string;
  jobId?: string;
  requestId?: string;
}

export type GrantScope = { rule: string } | { tool: string; exactly: string } | { projectEdits: true };

/** Holds for one chain of teams and one directory, so that it never leaks to another caller or project. */
export interface Grant {
  /** That of the request which it was given with. */
  id: string;
  chain: string[];
  /** The key of the directory. A grant from before format 3 has none, and holds wherever its team is. */
  workdir?: string;
  scope: GrantScope;
  expiresAt: number;
}

const parsed = <T>(rows: { body: string }[]): T[] => rows.map(({ body }) => JSON.parse(body) as T);

/** The audit, which outlives the sessions that it speaks of, and the grants. */
export class DecisionStore {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  record(decision: DecisionRecord, grant?: Grant): void {
    const { at, team, requestId = null } = decision;
    this.#db.transaction(() => {
      this.#db.run(
        'INSERT INTO decisions (at, team, request_id, body) VALUES (?, ?, ?, ?)',
        at,
        team,
        requestId,
        pack(decision),
      );
      if (!grant) return;
      this.#db.run('DELETE FROM grants WHERE expires_at <= ?', at);
      this.#db.run(
        'INSERT INTO grants (id, expires_at, body) VALUES (?, ?, ?)',
        grant.id,
        grant.expiresAt,
        pack(grant),
      );
    });
  }

  /** Newest first. */
  list({ team, since = 0 }: { team?: string; since?: number }, limit: number): DecisionRecord[] {
    const sql = 'SELECT body FROM decisions WHERE at >= ? AND team = COALESCE(?, team) ORDER BY seq DESC LIMIT ?';
    return parsed(this.#db.all(sql, since, team ?? null, limit));
  }

  ofRequest(requestId: string): DecisionRecord | undefined {
    return parsed<DecisionRecord>(
      this.#db.all('SELECT body FROM decisions WHERE request_id = ? ORDER BY seq', requestId),
    )[0];
  }

  grants(): Grant[] {
    return parsed(this.#db.all('SELECT body FROM grants WHERE expires_at > ? ORDER BY rowid', Date.now()));
  }

  revoke(id: string, decision: DecisionRecord): void {
    this.#db.transaction(() => {
      this.#db.run('DELETE FROM grants WHERE id = ?', id);
      this.record(decision);
    });
  }
}
