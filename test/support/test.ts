import { basename } from 'node:path';
import { test as base, expect } from 'vitest';
import which from 'which';
import { World } from './world.ts';

/** Each test gets a world of its own, and fails if it leaves a process behind. */
export const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a fixture's dependencies from this pattern.
  world: async ({}, use) => {
    const world = await World.create();
    await use(world);
    expect(await world.close()).toEqual([]);
  },
});

/** A test that needs a system package is skipped by name without it, except in CI, where it fails. */
export function testWith(program, name, body) {
  const title = `${name} (needs ${basename(program)})`;
  if (which.sync(program, { nothrow: true })) test(title, body);
  else if (process.env.CI === 'true') test(title, () => expect.unreachable(`${program} is not installed`));
  else test.skip(title, body);
}
