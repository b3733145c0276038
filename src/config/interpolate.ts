// Expands references to environment variables in config values.
export type Variables = Record<string, string | undefined>;

const REFERENCE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

let lastResortVariables: Variables = {};

/**
 * The hub removes a project's variables from its environment. A config that names one, with no default, still gets it
 * from here, because the whole config would otherwise fail to load.
 */
export function setLastResortVariables(variables: Variables): void {
  lastResortVariables = variables;
}

const lookUp = (variables: Variables, name: string): string | undefined =>
  Object.hasOwn(variables, name) ? variables[name] : undefined;

/** Expands `${VAR}` and `${VAR:-default}`. A variable's value is not expanded again. `$${` is a literal `${`. */
export function interpolate(template: string, variables: Variables): { value: string; unset: string[] } {
  const unset: string[] = [];
  const value = template.replace(REFERENCE, (_, name: string | undefined, fallback: string | undefined) => {
    if (name === undefined) return '${';
    if (fallback !== undefined) return lookUp(variables, name) || fallback;
    const found = lookUp(variables, name) ?? lookUp(lastResortVariables, name);
    if (found === undefined) unset.push(name);
    return found ?? '';
  });
  return { value, unset };
}

/** Escapes text so that `interpolate` returns it unchanged. */
export const escapeVariables = (text: string): string => text.replaceAll('${', () => '$${');
