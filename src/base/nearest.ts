import { distance } from 'fastest-levenshtein';

/** Up to three names that the user may have meant, the likeliest first. */
export function nearest(typed: string, names: Iterable<string>): string[] {
  const wanted = typed.slice(0, 100).toLowerCase();
  const allowance = Math.max(2, Math.floor(wanted.length / 3));
  return [...names]
    .map((name) => ({ name, lower: name.toLowerCase() }))
    .map(({ name, lower }) => ({
      name,
      edits: distance(wanted, lower),
      overlaps: lower.includes(wanted) || wanted.includes(lower),
    }))
    .filter(({ edits, overlaps }) => overlaps || edits <= allowance)
    .sort((a, b) => a.edits - b.edits)
    .slice(0, 3)
    .map(({ name }) => name);
}

export function didYouMean(typed: string, names: Iterable<string>): string | undefined {
  const near = nearest(typed, names);
  return near.length > 0 ? `Did you mean ${near.join(' or ')}?` : undefined;
}
