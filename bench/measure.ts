// Timing, statistics and result rows, shared by every part of the benchmark.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { World } from '../test/support/world.ts';

/** An agent keeps working for a moment after it answers. A pause keeps that work out of the next measurement. */
const PAUSE_MS = 40;

/** Starts the bare MCP server that the hub is compared with. */
export const ECHO_SERVER = [process.execPath, fileURLToPath(new URL('echo-server.js', import.meta.url))];

/** A connected MCP client. */
export type Caller = Awaited<ReturnType<World['connect']>>;
/** One part of the benchmark. It returns the rows of its table. */
export type Part = (world: World, caller: Caller) => Promise<object[]>;
/** Takes one sample. */
export type Sampler = () => Promise<number>;
export type Samples = Record<'baseline' | 'iris', number[]>;

export const percentile = (values: number[], fraction: number): number =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * fraction)] ?? Number.NaN;

export const median = (values: number[]): number => percentile(values, 0.5);

export const round = (value: number, digits: number): number => Number(value.toFixed(digits));

/** Works only on Linux. */
export function residentMegabytes(pid: number | undefined): number {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return Number(/^VmRSS:\s*(\d+)/m.exec(status)?.[1]) / 1024;
}

/** Pauses, and then returns how many milliseconds `work` takes. */
export async function time(work: () => Promise<unknown>, pauseMs = PAUSE_MS): Promise<number> {
  await sleep(pauseMs);
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

/** Times a `ping`, and throws unless the answer is its echo. */
export const timePing = (ask: () => Promise<string>): Promise<number> =>
  time(async () => {
    const answer = await ask();
    if (!/^echo: .*ping/s.test(answer)) throw new Error(`Wrong answer: ${answer}`);
  });

export async function repeat(count: number, sampler: Sampler): Promise<number[]> {
  const samples: number[] = [];
  while (samples.length < count) samples.push(await sampler());
  return samples;
}

/** Samples the baseline and Iris alternately, and appends to `samples`. Each goes first in every other round. */
export async function interleave(
  rounds: number,
  samplers: Record<keyof Samples, Sampler>,
  samples: Samples = { baseline: [], iris: [] },
): Promise<Samples> {
  for (let index = 0; index < rounds; index++) {
    const order = index % 2 ? (['iris', 'baseline'] as const) : (['baseline', 'iris'] as const);
    for (const side of order) samples[side].push(await samplers[side]());
  }
  return samples;
}

/** Returns a row's columns for a ratio and its target. A missed target makes the run exit with code 1. */
export function checkTarget(ratio: number, target?: number, higherIsBetter = false): object {
  if (target === undefined) return { ratio: round(ratio, 2) };
  const met = higherIsBetter ? ratio >= target : ratio <= target;
  if (!met) process.exitCode = 1;
  return { ratio: round(ratio, 2), target, met };
}

/** A row that compares Iris's median with the baseline's. `target` is a limit on their ratio. */
export function compare(
  name: string,
  samples: Samples,
  target?: number,
  { unit = 'ms', higherIsBetter = false } = {},
): object {
  const baseline = median(samples.baseline);
  const iris = median(samples.iris);
  return {
    name,
    baseline: round(baseline, 2),
    iris: round(iris, 2),
    unit,
    ...checkTarget(iris / baseline, target, higherIsBetter),
  };
}
