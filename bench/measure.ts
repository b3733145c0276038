import { setTimeout as sleep } from 'node:timers/promises';

/** An agent goes on working for a moment after it answers, which must not be charged to the other side. */
const SETTLE_MS = 40;

export type Side = () => Promise<number>;
export type Samples = Record<'base' | 'iris', number[]>;

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

export const rounded = (value: number, digits: number): number => Number(value.toFixed(digits));

/** Times the answer to `ping`, which must be right. */
export async function timed(ask: () => Promise<string>): Promise<number> {
  await sleep(SETTLE_MS);
  const start = performance.now();
  const answer = await ask();
  const elapsed = performance.now() - start;
  if (!/^echo: .*ping/s.test(answer)) throw new Error(`Wrong answer: ${answer}`);
  return elapsed;
}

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
export function row(name: string, { base, iris }: Samples, target: number): object {
  const ratio = median(iris) / median(base);
  if (!(ratio <= target)) process.exitCode = 1;
  return {
    name,
    samples: iris.length,
    'baseline ms': rounded(median(base), 1),
    'iris ms': rounded(median(iris), 1),
    ratio: rounded(ratio, 2),
    target,
    met: ratio <= target,
  };
}
