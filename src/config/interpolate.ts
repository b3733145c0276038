export type Variables = Record<string, string | undefined>;

const REFERENCE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** Fills in `${VAR}` and `${VAR:-default}`, once: what a variable holds stays text. `$${` is a literal `${`. */
export function interpolate(template: string, variables: Variables): { value: string; unset: string[] } {
  const unset: string[] = [];
  const value = template.replace(REFERENCE, (_, name: string | undefined, fallback: string | undefined) => {
    if (name === undefined) return '${';
    const found = Object.hasOwn(variables, name) ? variables[name] : undefined;
    if (fallback !== undefined) return found || fallback;
    if (found === undefined) unset.push(name);
    return found ?? '';
  });
  return { value, unset };
}

/** Writes text so that `interpolate` gives it back unchanged. */
export const literal = (text: string): string => text.replaceAll('${', () => '$${');
