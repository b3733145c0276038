/** `*` matches any text. This uses no regular expression, so that a long command cannot make it slow. */
export function matchesWildcard(pattern: string, text: string): boolean {
  const [prefix = '', ...middleParts] = pattern.split('*');
  const suffix = middleParts.pop();
  if (suffix === undefined) return pattern === text;
  if (!text.startsWith(prefix)) return false;
  let position = prefix.length;
  for (const part of middleParts) {
    const index = text.indexOf(part, position);
    if (index < 0) return false;
    position = index + part.length;
  }
  return text.length - suffix.length >= position && text.endsWith(suffix);
}
