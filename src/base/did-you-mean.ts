// Suggests names for one that the user has mistyped.
import { distance } from 'fastest-levenshtein';

const MAX_TYPED_CHARS = 100;
const MAX_SUGGESTIONS = 3;

/** Returns the names that the user may have meant, the likeliest first. */
export function findSimilarNames(typed: string, names: Iterable<string>): string[] {
  const query = typed.slice(0, MAX_TYPED_CHARS).toLowerCase();
  const maxEdits = Math.max(2, Math.floor(query.length / 3));
  return [...names]
    .map((name) => {
      const lower = name.toLowerCase();
      return { name, edits: distance(query, lower), overlaps: lower.includes(query) || query.includes(lower) };
    })
    .filter(({ edits, overlaps }) => overlaps || edits <= maxEdits)
    .sort((a, b) => a.edits - b.edits)
    .slice(0, MAX_SUGGESTIONS)
    .map(({ name }) => name);
}

export function didYouMean(typed: string, names: Iterable<string>): string | undefined {
  const similar = findSimilarNames(typed, names);
  return similar.length > 0 ? `Did you mean ${similar.join(' or ')}?` : undefined;
}

/** Makes `readOnly`, `read_only` and `Read-Only` the same. */
export const foldName = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');

const sortLetters = (text: string): string => [...text].sort().join('');

/** Whether `typed` is `name` in another case style or with a slip of the finger. Stricter than `findSimilarNames`. */
export function isNearMiss(typed: string, name: string): boolean {
  const query = foldName(typed.slice(0, MAX_TYPED_CHARS));
  const target = foldName(name);
  const edits = distance(query, target);
  // Swapping two letters counts as two edits.
  const allowsTwoEdits = target.length >= 10 || sortLetters(query) === sortLetters(target);
  return edits <= (allowsTwoEdits ? 2 : 1);
}
