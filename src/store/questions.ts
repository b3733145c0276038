// The table of unattended questions. They are stored so that they survive a restart of the hub.
import { randomBytes } from 'node:crypto';
import type { Job } from './job.ts';
import type { Database } from './sqlite.ts';

/** A job ended on a question while nobody was waiting for it, and nobody has dealt with that yet. */
export interface UnattendedQuestion {
  /** The id of the request in which the question is put to a person. */
  id: string;
  jobId: string;
  /** When that request was opened, or null if it has not been. */
  openedAt: number | null;
}

const SELECT =
  'SELECT questions.id, jobs.id AS jobId, opened_at AS openedAt FROM questions CROSS JOIN jobs ON seq = job';

export const newRequestId = (): string => randomBytes(5).toString('hex');

export class QuestionStore {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  add({ seq }: Job): void {
    this.#db.run('INSERT INTO questions (job, id) VALUES (?, ?)', seq, newRequestId());
  }

  findByJob({ seq }: Job): UnattendedQuestion | undefined {
    return this.#db.get(`${SELECT} WHERE job = ?`, seq);
  }

  /** Oldest first. */
  all(): UnattendedQuestion[] {
    return this.#db.all(`${SELECT} ORDER BY job`);
  }

  markOpened({ seq }: Job, at: number): void {
    this.#db.run('UPDATE questions SET opened_at = ? WHERE job = ?', at, seq);
  }

  remove({ seq }: Job): void {
    this.#db.run('DELETE FROM questions WHERE job = ?', seq);
  }
}
