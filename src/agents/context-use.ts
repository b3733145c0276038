/**
 * How full a conversation's context is, as a percentage with one decimal place.
 * Undefined when either number is unknown or zero.
 */
export const contextPercentOf = (used: number | undefined, size: number | undefined | null): number | undefined =>
  used && size ? Math.round((used / size) * 1000) / 10 : undefined;
