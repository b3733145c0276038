import { basename } from 'node:path';
import { test as base, expect, inject } from 'vitest';
import which from 'which';
import { FAKE_CLAUDE, World } from './world.ts';

/** Adds a test to `npm run test:quick`, as in `test('…', QUICK, async ({ world }) => {})`. */
export const QUICK = { tags: ['quick'] };

/** Each test gets a world of its own, and fails if it leaves a process behind. */
export const test = base.extend({
  /** Whether `claude` on the world's PATH is the fake one. It is in `npm run test:quick`. */
  fakeClaude: inject('quick') === true,
  world: async ({ fakeClaude }, use) => {
    const world = await World.create(fakeClaude ? { claude: FAKE_CLAUDE } : {});
    await use(world);
    expect(await world.close()).toEqual([]);
  },
});

/** A test that needs a system package is skipped by name without it, except in CI, where it fails. */
export function testWith(program, name, body) {
  const title = `${name} (needs ${basename(program)})`;
  if (which.sync(program, { nothrow: true })) {
    test(title, body);
  } else if (process.env.CI === 'true') {
    test(title, () => expect.unreachable(`${program} is not installed`));
  } else {
    test.skip(title, body);
  }
}
