/** Replaces the characters from `start` up to, but not including, `end` with `insert`. */
export const splice = (text: string, start: number, end: number, insert = ''): string =>
  text.slice(0, start) + insert + text.slice(end);
