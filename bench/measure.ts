import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { World } from '../test/support/world.ts';

/** An agent goes on working for a moment after it answers, which must not be charged to the other side. */
const SETTLE_MS = 40;

export type Caller = Awaited<ReturnType<World['connect']>>;
export type Part = (world: World, caller: Caller) => Promise<object[]>;
export type Side = () => Promise<number>;
export type Samples = Record<'base' | 'iris', number[]>;

export const percentile = (values: number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)] ?? Number.NaN;

export const median = (values: number[]): number => percentile(values, 0.5);

/** Resident, on Linux. */
export const megabytesOf = (pid: number | undefined): number =>
  Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;

/** How long its main thread has run, on Linux. */
export const busyMsOf = (pid: number): number =>
  Number.parseInt(readFileSync(`/proc/${pid}/schedstat`, 'utf8'), 10) / 1e6;

export async function clocked(work: () => Promise<unknown>, settle = SETTLE_MS): Promise<number> {
  await sleep(settle);
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export const rounded = (value: number, digits: number): number => Number(value.toFixed(digits));

/** Times the answer to `ping`, which must be right. */
export const timed = (ask: () => Promise<string>): Promise<number> =>
  clocked(async () => {
    const answer = await ask();
    if (!/^echo: .*ping/s.test(answer)) throw new Error(`Wrong answer: ${answer}`);
  });

/** Each side goes first in every other round. */
export async function interleave(
  rounds: number,
  sides: Record<keyof Samples, Side>,
  into: Samples = { base: [], iris: [] },
): Promise<Samples> {
  for (let round = 0; round < rounds; round++) {
    const order = round % 2 ? (['iris', 'base'] as const) : (['base', 'iris'] as const);
    for (const side of order) into[side].push(await sides[side]());
  }
  return into;
}

/** A missed target fails the run. */
export function row(
  name: string,
  { base, iris }: Samples,
  target?: number,
  { unit = 'ms', atLeast = false } = {},
): object {
  const ratio = median(iris) / median(base);
  const met = target === undefined || (atLeast ? ratio >= target : ratio <= target);
  if (!met) process.exitCode = 1;
  const figures = {
    baseline: rounded(median(base), 2),
    iris: rounded(median(iris), 2),
    unit,
    ratio: rounded(ratio, 2),
  };
  return { name, ...figures, ...(target && { target, met }) };
}
