// A thin wrapper around SQLite, with cached statements and transactions. It uses better-sqlite3, or else Node's own.
import { createRequire } from 'node:module';
import { IrisError, messageOf } from '../base/errors.ts';
import { logIgnored, tryOrLog } from '../base/ignored.ts';

export type SqlValue = string | number | null;

interface Statement {
  run(...values: SqlValue[]): { changes: number | bigint; lastInsertRowid: number | bigint };
  get(...values: SqlValue[]): unknown;
  all(...values: SqlValue[]): unknown[];
}

/** What `better-sqlite3` and `node:sqlite` have in common. */
interface Connection {
  exec(sql: string): void;
  prepare(sql: string): Statement;
  close(): void;
}

interface Engine {
  name: string;
  Connection: new (path: string) => Connection;
}

const require = createRequire(import.meta.url);
let engine: Engine | undefined;

function loadEngine(): Engine {
  try {
    const Addon = require('better-sqlite3') as Engine['Connection'];
    // The addon itself is loaded by the first connection.
    new Addon(':memory:').close();
    return { name: 'better-sqlite3', Connection: Addon };
  } catch (error) {
    try {
      const { DatabaseSync } = require('node:sqlite') as { DatabaseSync: Engine['Connection'] };
      logIgnored('loading better-sqlite3', error);
      return { name: 'node:sqlite', Connection: DatabaseSync };
    } catch {
      // Neither engine loads. The addon's error is the one that helps the user.
      const cause = messageOf(error).split('\n')[0];
      throw new IrisError(
        'storage_error',
        `Node ${process.version} has no SQLite of its own, and better-sqlite3 did not load: ${cause}`,
        'Use Node 22.16 or later, or install Iris again with install scripts on.',
      );
    }
  }
}

export function sqliteEngine(): Engine {
  engine ??= loadEngine();
  return engine;
}

export class Database {
  readonly #connection: Connection;
  readonly #statements = new Map<string, Statement>();
  #inTransaction = false;

  constructor(path: string) {
    this.#connection = new (sqliteEngine().Connection)(path);
  }

  exec(sql: string): void {
    this.#connection.exec(sql);
  }

  /** Returns the id of an inserted row. */
  run(sql: string, ...values: SqlValue[]): number {
    return Number(this.#prepare(sql).run(...values).lastInsertRowid);
  }

  get<Row>(sql: string, ...values: SqlValue[]): Row | undefined {
    return this.#prepare(sql).get(...values) as Row | undefined;
  }

  all<Row>(sql: string, ...values: SqlValue[]): Row[] {
    return this.#prepare(sql).all(...values) as Row[];
  }

  /** Runs `work` atomically. If a nested call throws, only its own changes are undone. */
  transaction<T>(work: () => T): T {
    if (this.#inTransaction) return this.#inSavepoint(work);
    this.run('BEGIN IMMEDIATE');
    this.#inTransaction = true;
    try {
      const result = work();
      this.run('COMMIT');
      return result;
    } catch (error) {
      try {
        this.run('ROLLBACK');
      } catch {
        // When the disk is full, SQLite has already rolled back. The original error is thrown below.
      }
      throw error;
    } finally {
      this.#inTransaction = false;
    }
  }

  close(): void {
    this.#connection.close();
  }

  #inSavepoint<T>(work: () => T): T {
    this.run('SAVEPOINT nested');
    try {
      const result = work();
      this.run('RELEASE nested');
      return result;
    } catch (error) {
      // When the disk is full, SQLite has already rolled back the whole transaction, and the savepoint with it.
      tryOrLog('rolling back to a savepoint', () => this.exec('ROLLBACK TO nested; RELEASE nested'));
      throw error;
    }
  }

  #prepare(sql: string): Statement {
    const statement = this.#statements.get(sql) ?? this.#connection.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }
}

/**
 * Free text is stored as JSON: some SQLite bindings truncate a string at NUL, and all of them mangle a lone surrogate.
 */
export const toJsonColumn = (value: unknown): string | null => (value === undefined ? null : JSON.stringify(value));

export const fromJsonColumn = <T>(stored: string | null): T | undefined =>
  stored === null ? undefined : (JSON.parse(stored) as T);
