// Formats names, amounts and times for display.
import { formatDuration } from '../../src/base/duration.ts';

const SPECIAL_NAMES: Record<string, string> = {
  'iris:supervisor': 'Supervisor',
  'iris:monitor': 'Monitor',
  user: 'You',
};

/** The team name of a bare directory ends in a hash, which is removed because it means nothing to a reader. */
export function displayName(team: string): string {
  if (Object.hasOwn(SPECIAL_NAMES, team)) return SPECIAL_NAMES[team] as string;
  return team.replace(/-[\da-f]{10}$/, '');
}

export const NO_VALUE = '–';

export function formatUsd(usd: number | null | undefined): string {
  if (typeof usd !== 'number') return NO_VALUE;
  const maximumFractionDigits = usd < 0.1 ? 4 : 2;
  return `$${usd.toLocaleString('en', { minimumFractionDigits: 2, maximumFractionDigits })}`;
}

export const formatOptionalDuration = (ms: number | null | undefined): string =>
  typeof ms === 'number' ? formatDuration(Math.round(ms)) : NO_VALUE;

/** Formats a duration without decimals, and as at least one second. */
export const formatRoughDuration = (ms: number): string => formatDuration(Math.max(1000, ms)).replace(/\.\d/, '');

export const formatCount = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;

export const formatDateTime = (time: number): string =>
  new Date(time).toLocaleString([], { dateStyle: 'medium', timeStyle: 'medium' });
