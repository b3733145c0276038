// Opens and migrates the database, and groups the classes that read and write its tables.
import { closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { IrisError, messageOf } from '../base/errors.ts';
import { CacheStore } from './cache.ts';
import { ConversationStore } from './conversations.ts';
import { DecisionStore } from './decisions.ts';
import { DiffStore } from './diffs.ts';
import { JobStore } from './jobs.ts';
import { MIGRATIONS } from './migrations.ts';
import { NoteStore } from './notes.ts';
import { QuestionStore } from './questions.ts';
import { Retention } from './retention.ts';
import { SessionStore } from './sessions.ts';
import { Database } from './sqlite.ts';
import { JobStatistics } from './statistics.ts';

export interface Store {
  jobs: JobStore;
  statistics: JobStatistics;
  questions: QuestionStore;
  sessions: SessionStore;
  conversations: ConversationStore;
  decisions: DecisionStore;
  diffs: DiffStore;
  notes: NoteStore;
  cache: CacheStore;
  retention: Retention;
  transaction<T>(work: () => T): T;
  close(): void;
}

function migrate(db: Database, path: string): void {
  const version = db.get<{ user_version: number }>('PRAGMA user_version')?.user_version ?? 0;
  if (version > MIGRATIONS.length) {
    const message = `${path} was written by a newer Iris (format ${version}; this one reads up to ${MIGRATIONS.length}).`;
    throw new IrisError('storage_error', message, 'Upgrade Iris, or set database.path to another file.');
  }
  // NORMAL survives any crash of a process. Only a power cut can undo the last commits, and it cannot corrupt the file.
  db.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON');
  // The commit that makes a checkpoint waits for the disk. At the default of 1,000 pages that is one job in forty.
  db.exec('PRAGMA wal_autocheckpoint = 4000');
  for (const [index, migration] of MIGRATIONS.entries()) {
    if (index < version) continue;
    db.transaction(() => {
      migration(db);
      db.exec(`PRAGMA user_version = ${index + 1}`);
    });
  }
}

function openDatabase(path: string): Database {
  let db: Database | undefined;
  try {
    if (path !== ':memory:') {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      // Creates the file as owner-only. SQLite copies its mode to the WAL and shared-memory files.
      closeSync(openSync(path, 'a', 0o600));
    }
    db = new Database(path);
    db.exec('PRAGMA busy_timeout = 2000');
    migrate(db, path);
    return db;
  } catch (error) {
    db?.close();
    if (error instanceof IrisError) throw error;
    const hint =
      'Iris has not changed it. Close the program that has it open, restore it from a backup, or move it away to start again.';
    throw new IrisError('storage_error', `The database ${path} cannot be opened: ${messageOf(error)}`, hint);
  }
}

export function openStore({ path, inMemory }: { path: string; inMemory: boolean }): Store {
  const db = openDatabase(inMemory ? ':memory:' : path);
  const jobs = new JobStore(db);
  return {
    jobs,
    statistics: new JobStatistics(db),
    questions: new QuestionStore(db),
    sessions: new SessionStore(db),
    conversations: new ConversationStore(db),
    decisions: new DecisionStore(db),
    diffs: new DiffStore(db),
    notes: new NoteStore(db),
    cache: new CacheStore(db),
    retention: new Retention(db),
    transaction: (work) => db.transaction(work),
    close() {
      jobs.flushSeen();
      db.close();
    },
  };
}
