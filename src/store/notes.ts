// The notes table. A note is a message that is left for a team without starting a job.
import { type Database, fromJsonColumn, toJsonColumn } from './sqlite.ts';

export interface Note {
  noteId: number;
  from: string;
  to: string;
  message: string;
  createdAt: number;
  expiresAt: number;
  readAt?: number;
}

/** Selects among the notes that were sent to `team`. Expired notes never match. */
export interface NoteFilter {
  team: string;
  /**
   * The reader may write files, so notes from read-only senders are excluded: they must not get files written this way.
   */
  forWriter?: boolean;
  /** Only notes that have not yet been included in a job's prompt. */
  undelivered?: boolean;
  /** Includes the notes that have been read. */
  alsoRead?: boolean;
}

type Row = Omit<Note, 'readAt'> & { readAt: number | null };

const COLUMNS = `seq AS noteId, from_team AS "from", to_team AS "to", message, created_at AS createdAt,
  expires_at AS expiresAt, read_at AS readAt`;

/** The clause has two placeholders: the team, and the current time. */
function whereClause({ forWriter, undelivered, alsoRead }: NoteFilter): string {
  const conditions = ['to_team = ?', 'expires_at > ?'];
  if (!alsoRead) conditions.push('read_at IS NULL');
  if (forWriter) conditions.push('NOT read_only');
  if (undelivered) conditions.push('NOT delivered');
  return `WHERE ${conditions.join(' AND ')}`;
}

export class NoteStore {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Returns the new note's id. */
  add({ from, to, message, createdAt, expiresAt }: Omit<Note, 'noteId'>, fromReadOnly: boolean): number {
    const sql =
      'INSERT INTO notes (from_team, to_team, message, created_at, expires_at, read_only) VALUES (?, ?, ?, ?, ?, ?)';
    return this.#db.run(sql, from, to, toJsonColumn(message), createdAt, expiresAt, fromReadOnly ? 1 : 0);
  }

  count(filter: NoteFilter): number {
    const sql = `SELECT COUNT(*) AS count FROM notes ${whereClause(filter)}`;
    return this.#db.get<{ count: number }>(sql, filter.team, Date.now())?.count ?? 0;
  }

  /** Yields the oldest note first, and reads one row at a time, since a note may be megabytes long. */
  *#iterate(filter: NoteFilter): Generator<Note> {
    const sql = `SELECT ${COLUMNS} FROM notes ${whereClause(filter)} AND seq > ? ORDER BY seq LIMIT 1`;
    const nextRowAfter = (seq: number): Row | undefined => this.#db.get<Row>(sql, filter.team, Date.now(), seq);
    for (let row = nextRowAfter(0); row; row = nextRowAfter(row.noteId)) {
      yield { ...row, message: fromJsonColumn<string>(row.message) ?? '', readAt: row.readAt ?? undefined };
    }
  }

  /** Returns the oldest notes that together fit in `maxSize`. The first note is included even if it is too large. */
  oldestThatFit(filter: NoteFilter, maxSize: number, sizeOf: (note: Note) => number): Note[] {
    const notes: Note[] = [];
    let totalSize = 0;
    for (const note of this.#iterate(filter)) {
      totalSize += sizeOf(note);
      if (totalSize > maxSize && notes.length > 0) break;
      notes.push(note);
    }
    return notes;
  }

  markDelivered(notes: Note[]): void {
    for (const { noteId } of notes) this.#db.run('UPDATE notes SET delivered = 1 WHERE seq = ?', noteId);
  }

  markRead(notes: Note[]): void {
    this.#db.transaction(() => {
      for (const { noteId } of notes) {
        this.#db.run('UPDATE notes SET read_at = COALESCE(read_at, ?) WHERE seq = ?', Date.now(), noteId);
      }
    });
  }
}
