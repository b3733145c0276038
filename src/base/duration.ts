// Converts between milliseconds and durations as people write them.
const MS_PER_UNIT: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Parses `1500`, `30s`, `5m`, `1h` or `2d` into milliseconds. Returns undefined for any other text. */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit = 'ms'] = /^(-?\d+(?:\.\d+)?)\s*(ms|s|m|h|d)?$/i.exec(text.trim()) ?? [];
  const scale = MS_PER_UNIT[unit.toLowerCase()];
  return amount === undefined || scale === undefined ? undefined : Math.round(Number(amount) * scale);
}

export function formatDuration(ms: number): string {
  const [unit, scale] = Object.entries(MS_PER_UNIT).findLast(([, size]) => ms >= size) ?? ['ms', 1];
  return `${Number((ms / scale).toFixed(1))}${unit}`;
}
