import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Vitest begins with the largest files. These are small and slow, and at the end they would leave a core idle. */
const SLOW =
  /\/(package|setup|agent-\w+|limits|dashboard-looks|conversation-order|whole-answers|screens|ordinary-day|project-state|model-behaviours)\.test\.ts$/;

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).toSorted((a, b) => Number(SLOW.test(b.moduleId)) - Number(SLOW.test(a.moduleId)));
  }
}

export default defineConfig({
  test: {
    include: ['test/*.test.ts'],
    // Limits for a test that hangs. No test is about speed.
    testTimeout: 400_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 100 } },
    tags: [{ name: 'quick', description: 'Also runs in `npm run test:quick`, with the fake Claude Code.' }],
    // More than two cores can use, because many tests wait out a retry or a deadline.
    maxWorkers: 4,
    sequence: { sequencer: SlowFirst },
  },
});
