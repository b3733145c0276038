// Expands references to environment variables in config values.
export type Variables = Record<string, string | undefined>;

const REFERENCE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** Expands `${VAR}` and `${VAR:-default}`. A variable's value is not expanded again. `$${` is a literal `${`. */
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

/** Escapes text so that `interpolate` returns it unchanged. */
export const escapeVariables = (text: string): string => text.replaceAll('${', () => '$${');
