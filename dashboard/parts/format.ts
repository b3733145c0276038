import { formatDuration } from '../../src/base/duration.ts';

const NAMES: Record<string, string> = { 'iris:supervisor': 'Supervisor', 'iris:monitor': 'Monitor', user: 'You' };

/** A directory's name ends in a hash, which tells a person nothing. */
export const nameOf = (team: string): string =>
  (Object.hasOwn(NAMES, team) && NAMES[team]) || team.replace(/-[\da-f]{10}$/, '');

export const NONE = '–';

export const dollars = (usd: number | null | undefined): string =>
  typeof usd === 'number'
    ? `$${usd.toLocaleString('en', { minimumFractionDigits: 2, maximumFractionDigits: usd < 0.1 ? 4 : 2 })}`
    : NONE;

export const lasting = (ms: number | null | undefined): string =>
  typeof ms === 'number' ? formatDuration(Math.round(ms)) : NONE;

export const roughly = (ms: number): string => formatDuration(Math.max(1000, ms)).replace(/\.\d/, '');

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;

export const dateTime = (time: number): string =>
  new Date(time).toLocaleString([], { dateStyle: 'medium', timeStyle: 'medium' });
