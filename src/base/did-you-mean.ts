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
