import type { Database } from './sqlite.ts';

/** Iris MCP 0.3 kept one conversation for each pair of teams in this same file. Its table is left as it is. */
function adoptLegacySessions(db: Database): void {
  if (!db.get("SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = 'team_sessions'")) return;
  db.exec(`
    INSERT OR IGNORE INTO sessions (id, from_team, to_team, ongoing, turns, created_at, last_used_at)
    SELECT session_id, COALESCE(from_team, 'user'), to_team, 1, COALESCE(message_count, 0),
           COALESCE(created_at, 0), COALESCE(last_used_at, created_at, 0)
    FROM team_sessions WHERE session_id IS NOT NULL ORDER BY last_used_at DESC;
    INSERT INTO conversations (session_id, agent, id, started, turns) SELECT id, 'claude', id, 1, turns FROM sessions`);
}

/** Migration N leads from `user_version` N - 1 to N. A released one never changes. */
export const MIGRATIONS: ((db: Database) => void)[] = [
  (db) => {
    db.exec(`
      CREATE TABLE sessions (
        id TEXT PRIMARY KEY,
        from_team TEXT NOT NULL COLLATE NOCASE,
        to_team TEXT NOT NULL COLLATE NOCASE,
        directory TEXT,
        ongoing INTEGER NOT NULL,
        pin TEXT,
        forked_from TEXT,
        turns INTEGER NOT NULL DEFAULT 0,
        context_percent REAL,
        created_at INTEGER NOT NULL,
        last_used_at INTEGER NOT NULL
      );
      CREATE UNIQUE INDEX sessions_ongoing ON sessions (from_team, to_team) WHERE ongoing;
      CREATE INDEX sessions_of_pair ON sessions (from_team, to_team, forked_from);
      CREATE INDEX sessions_of_team ON sessions (to_team);

      CREATE TABLE conversations (
        session_id TEXT NOT NULL REFERENCES sessions ON DELETE CASCADE,
        agent TEXT NOT NULL,
        id TEXT NOT NULL,
        forked_from TEXT,
        started INTEGER NOT NULL DEFAULT 0,
        turns INTEGER NOT NULL DEFAULT 0,
        history_lost INTEGER NOT NULL DEFAULT 0,
        model TEXT,
        cost_total REAL NOT NULL DEFAULT 0,
        last_job INTEGER NOT NULL DEFAULT 0,
        PRIMARY KEY (session_id, agent)
      );
      CREATE INDEX conversations_by_id ON conversations (id);

      CREATE TABLE jobs (
        seq INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        kind TEXT,
        group_id TEXT,
        role TEXT,
        session_id TEXT REFERENCES sessions ON DELETE CASCADE,
        from_team TEXT NOT NULL COLLATE NOCASE,
        to_team TEXT NOT NULL COLLATE NOCASE,
        agent TEXT NOT NULL,
        via TEXT NOT NULL,
        key TEXT,
        parent_id TEXT,
        trace_id TEXT NOT NULL,
        chain TEXT NOT NULL,
        caller_session TEXT,
        read_only_for TEXT,
        budget_usd REAL,
        digest TEXT NOT NULL,
        status TEXT NOT NULL,
        preview TEXT NOT NULL,
        outcome TEXT,
        cost_usd REAL,
        seen INTEGER NOT NULL DEFAULT 0,
        in_index INTEGER NOT NULL DEFAULT 0,
        created_at INTEGER NOT NULL,
        started_at INTEGER,
        ended_at INTEGER
      );
      CREATE INDEX jobs_of_session ON jobs (session_id);
      CREATE INDEX jobs_of_trace ON jobs (trace_id) WHERE parent_id IS NOT NULL;
      CREATE INDEX jobs_of_group ON jobs (group_id) WHERE group_id IS NOT NULL;
      CREATE INDEX jobs_of_team ON jobs (to_team);
      CREATE UNIQUE INDEX jobs_by_key ON jobs (from_team, key) WHERE key IS NOT NULL;
      CREATE INDEX jobs_unfinished ON jobs (seq) WHERE ended_at IS NULL;
      CREATE INDEX jobs_to_index ON jobs (seq) WHERE NOT in_index;
      CREATE INDEX jobs_unseen ON jobs (from_team, caller_session) WHERE ended_at IS NOT NULL AND NOT seen;

      CREATE TABLE job_texts (
        job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
        question TEXT NOT NULL,
        answer TEXT
      );

      CREATE VIRTUAL TABLE job_words USING fts5 (
        text, content = '', contentless_delete = 1, tokenize = 'unicode61 remove_diacritics 2'
      );
      CREATE TRIGGER job_words_follow AFTER DELETE ON jobs BEGIN
        DELETE FROM job_words WHERE rowid = old.seq;
      END;

      CREATE TABLE job_events (
        seq INTEGER PRIMARY KEY,
        job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
        event TEXT NOT NULL
      );
      CREATE INDEX job_events_of_job ON job_events (job);

      CREATE TABLE cache (
        key TEXT PRIMARY KEY,
        job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
        stored_at INTEGER NOT NULL,
        hits INTEGER NOT NULL DEFAULT 0
      );
      CREATE INDEX cache_of_job ON cache (job);

      CREATE TABLE notes (
        seq INTEGER PRIMARY KEY AUTOINCREMENT,
        from_team TEXT NOT NULL,
        to_team TEXT NOT NULL COLLATE NOCASE,
        read_only INTEGER NOT NULL,
        created_at INTEGER NOT NULL,
        expires_at INTEGER NOT NULL,
        delivered INTEGER NOT NULL DEFAULT 0,
        read_at INTEGER,
        message TEXT NOT NULL
      );
      CREATE INDEX notes_of_team ON notes (to_team, read_at);

      CREATE TABLE decisions (
        seq INTEGER PRIMARY KEY,
        at INTEGER NOT NULL,
        team TEXT NOT NULL COLLATE NOCASE,
        request_id TEXT,
        body TEXT NOT NULL
      );
      CREATE INDEX decisions_of_request ON decisions (request_id) WHERE request_id IS NOT NULL;

      CREATE TABLE grants (id TEXT PRIMARY KEY, expires_at INTEGER NOT NULL, body TEXT NOT NULL);`);
    adoptLegacySessions(db);
  },
  (db) =>
    db.exec(`
      CREATE INDEX jobs_by_time ON jobs (created_at);
      CREATE INDEX jobs_unsuccessful ON jobs (status) WHERE status IN ('failed', 'cancelled');
      CREATE INDEX sessions_by_use ON sessions (last_used_at);

      CREATE TABLE questions (
        job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
        id TEXT NOT NULL,
        opened_at INTEGER
      );

      -- Of the jobs that have ended. The cost is in 1e-8 dollars, so that taking a job off again leaves no remainder.
      CREATE TABLE team_totals (
        team TEXT NOT NULL COLLATE NOCASE,
        status TEXT NOT NULL,
        jobs INTEGER NOT NULL,
        priced INTEGER NOT NULL,
        cost INTEGER NOT NULL,
        PRIMARY KEY (team, status)
      ) WITHOUT ROWID;
      INSERT INTO team_totals SELECT to_team, status, COUNT(*), COUNT(cost_usd), TOTAL(ROUND(cost_usd * 1e8))
        FROM jobs WHERE ended_at IS NOT NULL AND kind IS NULL GROUP BY to_team, status;
      CREATE TRIGGER team_totals_add AFTER UPDATE OF ended_at ON jobs WHEN old.ended_at IS NULL AND new.kind IS NULL BEGIN
        INSERT INTO team_totals
          VALUES (new.to_team, new.status, 1, new.cost_usd IS NOT NULL, ROUND(COALESCE(new.cost_usd, 0) * 1e8))
          ON CONFLICT DO UPDATE SET jobs = jobs + 1, priced = priced + excluded.priced, cost = cost + excluded.cost;
      END;
      CREATE TRIGGER team_totals_remove AFTER DELETE ON jobs WHEN old.ended_at IS NOT NULL AND old.kind IS NULL BEGIN
        UPDATE team_totals SET jobs = jobs - 1, priced = priced - (old.cost_usd IS NOT NULL),
          cost = cost - ROUND(COALESCE(old.cost_usd, 0) * 1e8) WHERE team = old.to_team AND status = old.status;
      END;`),
  (db) =>
    db.exec(`
      ALTER TABLE sessions ADD COLUMN workdir TEXT;
      DROP INDEX sessions_ongoing;
      CREATE UNIQUE INDEX sessions_ongoing ON sessions (from_team, to_team, workdir) WHERE ongoing;

      -- A row outlives its job until the files that it stands for have been removed.
      CREATE TABLE job_diffs (
        job_id TEXT PRIMARY KEY,
        job INTEGER UNIQUE REFERENCES jobs ON DELETE SET NULL,
        team TEXT NOT NULL,
        host TEXT NOT NULL,
        checkout TEXT NOT NULL,
        undone_at INTEGER,
        pending TEXT,
        tool_use TEXT,
        snapshot TEXT,
        work TEXT,
        undo_writes TEXT
      );
      CREATE INDEX job_diffs_unfinished ON job_diffs (job_id) WHERE work IS NULL OR pending IS NOT NULL;`),
];
