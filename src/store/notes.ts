import { type Database, pack, unpack } from './sqlite.ts';

export interface Note {
  noteId: number;
  from: string;
  to: string;
  message: string;
  createdAt: number;
  expiresAt: number;
  readAt?: number;
}

/** Whose notes, and which of them. Expired ones never count. */
export interface NoteFilter {
  team: string;
  /** Leaves out those of read-only senders, who must not get writing done this way. */
  forWriter?: boolean;
  /** Only those that have not gone with a job. */
  undelivered?: boolean;
  alsoRead?: boolean;
}

type Row = Omit<Note, 'readAt'> & { readAt: number | null };

const COLUMNS = `seq AS noteId, from_team AS "from", to_team AS "to", message, created_at AS createdAt,
  expires_at AS expiresAt, read_at AS readAt`;

function where({ forWriter, undelivered, alsoRead }: NoteFilter): string {
  const tests = [!alsoRead && 'read_at IS NULL', forWriter && 'NOT read_only', undelivered && 'NOT delivered'];
  return ['WHERE to_team = ? AND expires_at > ?', ...tests.filter(Boolean)].join(' AND ');
}

export class NoteStore {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  add({ from, to, message, createdAt, expiresAt }: Omit<Note, 'noteId'>, fromReadOnly: boolean): number {
    const sql =
      'INSERT INTO notes (from_team, to_team, message, created_at, expires_at, read_only) VALUES (?, ?, ?, ?, ?, ?)';
    return this.#db.run(sql, from, to, pack(message), createdAt, expiresAt, fromReadOnly ? 1 : 0);
  }

  count(filter: NoteFilter): number {
    const sql = `SELECT COUNT(*) AS count FROM notes ${where(filter)}`;
    return this.#db.get<{ count: number }>(sql, filter.team, Date.now())?.count ?? 0;
  }

  /** Oldest first, one at a time, since each may be megabytes. */
  *each(filter: NoteFilter): Generator<Note> {
    const sql = `SELECT ${COLUMNS} FROM notes ${where(filter)} AND seq > ? ORDER BY seq LIMIT 1`;
    const after = (seq: number): Row | undefined => this.#db.get<Row>(sql, filter.team, Date.now(), seq);
    for (let row = after(0); row; row = after(row.noteId)) {
      yield { ...row, message: unpack<string>(row.message) ?? '', readAt: row.readAt ?? undefined };
    }
  }

  /** The oldest that fit in `room`, and always one. */
  first(filter: NoteFilter, room: number, size: (note: Note) => number): Note[] {
    const notes: Note[] = [];
    let used = 0;
    for (const note of this.each(filter)) {
      used += size(note);
      if (used > room && notes.length > 0) break;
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
