// Helpers for JSON values and for JSON Lines.
export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Parses a JSON object. Returns undefined for invalid JSON and for any other kind of value. */
export function parseRecord(line: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(line);
    return isRecord(value) ? value : undefined;
  } catch {
    // The failure is the answer: the line is not JSON.
    return undefined;
  }
}

export const jsonLine = (value: unknown): string => `${JSON.stringify(value)}\n`;

function isEmpty(value: unknown): boolean {
  if (Array.isArray(value)) return value.length === 0;
  if (isRecord(value)) return Object.keys(value).length === 0;
  return value === undefined || value === null || value === '';
}

/**
 * Returns a copy without empty fields, at any depth. A `parsed` field holds an agent's own JSON, so it is left
 * untouched.
 */
export function compact(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(compact);
  if (!isRecord(value)) return value;
  const fields = Object.entries(value).map(([key, field]) => [key, key === 'parsed' ? field : compact(field)] as const);
  return Object.fromEntries(
    fields.filter(([key, field]) => (key === 'parsed' ? field !== undefined : !isEmpty(field))),
  );
}
