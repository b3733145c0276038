// The audit log of permission decisions, and the grants that some of those decisions create.
import { type Database, toJsonColumn } from './sqlite.ts';

/** One entry in the audit log. It is stored as JSON, so its field names are part of the database's format. */
export interface DecisionRecord {
  at: number;
  team: string;
  /** The teams from the first caller to the team that asked. */
  chain: string[];
  tool: string;
  /** Describes the call. A shell command is never truncated. */
  summary: string;
  decision: 'allow' | 'deny' | 'answer' | 'withdrawn' | 'revoke';
  by: 'person' | 'agent' | 'policy' | 'grant' | 'timeout' | 'hub';
  /** Which person or agent decided, and through which interface. */
  who?: string;
  reason: string;
  answer?: string;
  jobId?: string;
  requestId?: string;
}

export type GrantScope = { rule: string } | { tool: string; exactly: string } | { projectEdits: true };

/**
 * A standing approval, stored as JSON. It applies to one chain of teams and one directory, so that it never leaks to
 * another caller or project.
 */
export interface Grant {
  /** The id of the request whose approval created the grant. */
  id: string;
  chain: string[];
  /** The directory's key. A grant from before database format 3 has none, and applies wherever its team is. */
  workdir?: string;
  scope: GrantScope;
  /** The `requireApproval` rules that the user gave it for. It satisfies no others. */
  approvalRules?: string[];
  expiresAt: number;
}

const parseBodies = <T>(rows: { body: string }[]): T[] => rows.map(({ body }) => JSON.parse(body) as T);

/** Stores the grants and the audit log. An audit entry is kept even when its session is deleted. */
export class DecisionStore {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Adds an audit entry. With a `grant`, it also stores that grant and deletes the expired grants. */
  record(decision: DecisionRecord, grant?: Grant): void {
    const { at, team, requestId = null } = decision;
    this.#db.transaction(() => {
      this.#db.run(
        'INSERT INTO decisions (at, team, request_id, body) VALUES (?, ?, ?, ?)',
        at,
        team,
        requestId,
        toJsonColumn(decision),
      );
      if (!grant) return;
      this.#db.run('DELETE FROM grants WHERE expires_at <= ?', at);
      this.#db.run(
        'INSERT INTO grants (id, expires_at, body) VALUES (?, ?, ?)',
        grant.id,
        grant.expiresAt,
        toJsonColumn(grant),
      );
    });
  }

  /** Newest first. */
  list({ team, since = 0 }: { team?: string; since?: number }, limit: number): DecisionRecord[] {
    const sql = 'SELECT body FROM decisions WHERE at >= ? AND team = COALESCE(?, team) ORDER BY seq DESC LIMIT ?';
    return parseBodies(this.#db.all(sql, since, team ?? null, limit));
  }

  /** Returns the first decision that was recorded for a request. */
  findByRequest(requestId: string): DecisionRecord | undefined {
    const sql = 'SELECT body FROM decisions WHERE request_id = ? ORDER BY seq';
    return parseBodies<DecisionRecord>(this.#db.all(sql, requestId))[0];
  }

  /** Returns the grants that have not expired, oldest first. */
  grants(): Grant[] {
    return parseBodies(this.#db.all('SELECT body FROM grants WHERE expires_at > ? ORDER BY rowid', Date.now()));
  }

  revoke(id: string, decision: DecisionRecord): void {
    this.#db.transaction(() => {
      this.#db.run('DELETE FROM grants WHERE id = ?', id);
      this.record(decision);
    });
  }
}
