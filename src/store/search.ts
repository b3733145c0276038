// Full-text search over the messages and answers of jobs. A query is always plain text, never FTS5 operators.
import { logIgnored } from '../base/ignored.ts';
import type { JobInput } from './job.ts';
import { type Database, fromJsonColumn } from './sqlite.ts';

/** A row of `job_texts`. Both columns contain JSON, and `question` is the job's input. */
type TextsRow = Record<'question' | 'answer', string | null>;

const MAX_QUERY_WORDS = 32;

/** A substring search, for the words that the index cannot find. */
const CONTAINS_TEXT = `EXISTS (SELECT 1 FROM job_texts WHERE job = jobs.seq
  AND instr(lower(json_extract(question, '$.message') || ' ' || COALESCE(json_extract(answer, '$'), '')), lower(?)))`;

const LETTER_OR_DIGIT = /[\p{L}\p{N}]/u;
/** These scripts put no space between words, so the index contains whole sentences of them. */
const UNSPACED_SCRIPT = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/u;
const SURROUNDING_PUNCTUATION = /^["'`“‘([{*]+|["'`”’)\]}*?!.,;:]+$/g;

const INDEX_DELAY_MS = 1000;
/** Lets the hub do other work between two batches. */
const BATCH_PAUSE_MS = 20;
const BATCH_JOBS = 200;
/** For a message and its answer together. Indexing more would block the hub for seconds. */
const MAX_INDEXED_CHARS = 5_000_000;

/** Indexes jobs in background batches, so that callers do not wait for it, and always before a search. */
export class WordIndex {
  readonly #db: Database;
  #timer: NodeJS.Timeout | undefined;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Schedules indexing. Call it after adding a job or clearing a job's `in_index`. */
  schedule(delayMs = INDEX_DELAY_MS): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      try {
        if (this.#indexBatch()) this.schedule(BATCH_PAUSE_MS);
      } catch (error) {
        // The database is closed or full. The next search tries again, and reports any error.
        logIgnored('indexing jobs for search', error);
      }
    }, delayMs).unref();
  }

  /** Indexes all pending jobs now. */
  catchUp(): void {
    let hasMore = true;
    while (hasMore) hasMore = this.#indexBatch();
  }

  /** Returns whether more jobs may be waiting to be indexed. */
  #indexBatch(): boolean {
    const unindexed = this.#db.all<{ seq: number }>('SELECT seq FROM jobs WHERE NOT in_index LIMIT ?', BATCH_JOBS);
    if (unindexed.length === 0) return false;
    this.#db.transaction(() => {
      for (const { seq } of unindexed) {
        const texts = this.#db.get<TextsRow>('SELECT question, answer FROM job_texts WHERE job = ?', seq);
        const message = fromJsonColumn<JobInput>(texts?.question ?? null)?.message ?? '';
        const answer = fromJsonColumn<string>(texts?.answer ?? null) ?? '';
        const text = `${message}\n${answer}`.slice(0, MAX_INDEXED_CHARS).replaceAll('\0', ' ');
        const sql = 'INSERT OR REPLACE INTO job_words (rowid, text) VALUES (?, ?)';
        this.#db.run(sql, seq, text);
        this.#db.run('UPDATE jobs SET in_index = 1 WHERE seq = ?', seq);
      }
    });
    return unindexed.length === BATCH_JOBS;
  }
}

/** A condition on the table `jobs`, and the value of its one placeholder. */
type Condition = [sql: string, value: string];

/** How to search for one word: with a prefix term for the index, a substring condition, or both. */
function parseWord(rawWord: string): { term?: string; condition?: Condition } {
  if (!LETTER_OR_DIGIT.test(rawWord)) return { condition: [CONTAINS_TEXT, rawWord] };
  const word = rawWord.replace(SURROUNDING_PUNCTUATION, '');
  if (UNSPACED_SCRIPT.test(word)) return { condition: [CONTAINS_TEXT, word] };
  const term = `"${word.replaceAll('"', '""')}" *`;
  // The index drops symbols, so by itself it would match `C++` with any word that starts with a c.
  const endsWithSymbol = /[^\p{L}\p{N}\p{M}]$/u.test(word);
  return endsWithSymbol ? { term, condition: [CONTAINS_TEXT, word] } : { term };
}

/** Returns what a job must satisfy to contain every word: an FTS5 expression, if the index can help, and conditions. */
export function parseSearchQuery(query: string): { match?: string; conditions: Condition[] } {
  const words = query
    .split(/[\s\p{Cc}]+/u)
    .filter(Boolean)
    .slice(0, MAX_QUERY_WORDS)
    .map(parseWord);
  return {
    match: words.flatMap(({ term }) => term ?? []).join(' AND ') || undefined,
    conditions: words.flatMap(({ condition }) => (condition ? [condition] : [])),
  };
}
