// Finding jobs by the words of their messages and answers. Whatever is typed is text, and never an operator.
import type { JobInput } from './job.ts';
import { type Database, unpack } from './sqlite.ts';

type Texts = Record<'question' | 'answer', string | null>;

const MAX_WORDS = 32;

const IN_TEXT = `EXISTS (SELECT 1 FROM job_texts WHERE job = jobs.seq
  AND instr(lower(json_extract(question, '$.message') || ' ' || COALESCE(json_extract(answer, '$'), '')), lower(?)))`;

const LETTER = /[\p{L}\p{N}]/u;
/** These scripts put no space between words, so the index holds whole sentences of them. */
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/u;
const PUNCTUATION = /^["'`“‘([{*]+|["'`”’)\]}*?!.,;:]+$/g;

const CATCH_UP_MS = 1000;
const BREATH_MS = 20;
const BATCH = 200;
/** Of a message and its answer together. More would hold up the hub for seconds. */
const INDEXED_CHARS = 5_000_000;

/** Indexes jobs in batches, away from their callers' wait, and always before a search. */
export class WordIndex {
  readonly #db: Database;
  #timer: NodeJS.Timeout | undefined;

  constructor(db: Database) {
    this.#db = db;
  }

  /** A job's `in_index` has been cleared. */
  touch(delay = CATCH_UP_MS): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      try {
        if (this.#indexSome()) this.touch(BREATH_MS);
      } catch {
        // The database is closed or full. The next search tries again, and reports what fails.
      }
    }, delay).unref();
  }

  catchUp(): void {
    while (this.#indexSome());
  }

  /** Says whether there may be more. */
  #indexSome(): boolean {
    const due = this.#db.all<{ seq: number }>('SELECT seq FROM jobs WHERE NOT in_index LIMIT ?', BATCH);
    if (due.length === 0) return false;
    this.#db.transaction(() => {
      for (const { seq } of due) {
        const texts = this.#db.get<Texts>('SELECT question, answer FROM job_texts WHERE job = ?', seq);
        const words = [unpack<JobInput>(texts?.question ?? null)?.message, unpack<string>(texts?.answer ?? null)];
        const sql = 'INSERT OR REPLACE INTO job_words (rowid, text) VALUES (?, ?)';
        this.#db.run(sql, seq, words.join('\n').slice(0, INDEXED_CHARS).replaceAll('\0', ' '));
        this.#db.run('UPDATE jobs SET in_index = 1 WHERE seq = ?', seq);
      }
    });
    return due.length === BATCH;
  }
}

type Test = [sql: string, value: string];

function holds(typed: string): { term?: string; test?: Test } {
  if (!LETTER.test(typed)) return { test: [IN_TEXT, typed] };
  const word = typed.replace(PUNCTUATION, '');
  if (UNSPACED.test(word)) return { test: [IN_TEXT, word] };
  const term = `"${word.replaceAll('"', '""')}" *`;
  // The index would take `C++` for any word that starts with a c.
  return /[^\p{L}\p{N}\p{M}]$/u.test(word) ? { term, test: [IN_TEXT, word] } : { term };
}

/** What the index must match, if it can help, and further conditions on the table `jobs`, each with its one value. */
export function holdsEachWord(query: string): { match?: string; tests: Test[] } {
  const words = query
    .split(/[\s\p{Cc}]+/u)
    .filter(Boolean)
    .slice(0, MAX_WORDS)
    .map(holds);
  return {
    match: words.flatMap(({ term }) => term ?? []).join(' AND ') || undefined,
    tests: words.flatMap(({ test }) => (test ? [test] : [])),
  };
}
