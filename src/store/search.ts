// Finding jobs by the words of their messages and answers. Whatever is typed is text, and never an operator.
import type { Database } from './sqlite.ts';

const MAX_WORDS = 32;

const IN_INDEX = 'seq IN (SELECT rowid >> 1 FROM job_words WHERE job_words MATCH ?)';
const IN_TEXT = `EXISTS (SELECT 1 FROM job_texts WHERE job = jobs.seq
  AND instr(lower(json_extract(question, '$.message') || ' ' || COALESCE(json_extract(answer, '$'), '')), lower(?)))`;

const LETTER = /[\p{L}\p{N}]/u;
/** These scripts put no space between words, so the index holds whole sentences of them. */
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/u;
const PUNCTUATION = /^["'`“‘([{*]+|["'`”’)\]}*?!.,;:]+$/g;

/** A job has two rows in the index, since a row cannot be added to. */
export function indexWords(db: Database, seq: number, part: 'message' | 'answer', text: string): void {
  const row = seq * 2 + (part === 'answer' ? 1 : 0);
  if (text) db.run('INSERT OR REPLACE INTO job_words (rowid, text) VALUES (?, ?)', row, text.replaceAll('\0', ' '));
}

function holds(typed: string): [sql: string, value: string][] {
  if (!LETTER.test(typed)) return [[IN_TEXT, typed]];
  const word = typed.replace(PUNCTUATION, '');
  if (UNSPACED.test(word)) return [[IN_TEXT, word]];
  const indexed: [string, string] = [IN_INDEX, `"${word.replaceAll('"', '""')}" *`];
  // The index would take `C++` for any word that starts with a c.
  return /[^\p{L}\p{N}\p{M}]$/u.test(word) ? [indexed, [IN_TEXT, word]] : [indexed];
}

/** Conditions on the table `jobs`, each with its one value. */
export const holdsEachWord = (query: string): [sql: string, value: string][] =>
  query
    .split(/[\s\p{Cc}]+/u)
    .filter(Boolean)
    .slice(0, MAX_WORDS)
    .flatMap(holds);
