// `npm run test:quick`: the hub's logic in about a minute, with the fake Claude Code in place of the real one.
import { defineConfig } from 'vitest/config';
import full from './vitest.config.ts';

/** A test is in the quick set if its file is listed here and it has no tag. */
const FILES = [
  'agent-fake',
  'agents',
  'answers',
  'approvals',
  'architecture',
  'attach',
  'broadcast',
  'callers',
  'chains',
  'cli',
  'config',
  'dialogue',
  'events',
  'history',
  'jobs',
  'mcp',
  'messages',
  'notes',
  'policy',
  'pool',
  'processes',
  'properties',
  'questions',
  'rules',
  'scheduler',
  'sessions',
  'storage',
  'supervisor',
];

export default defineConfig({
  test: {
    ...full.test,
    include: FILES.map((name) => `test/${name}.test.ts`),
    tagsFilter: ['!real-cli && !slow && !system-package'],
    provide: { quick: true },
    // Loads the test helpers once for each worker. A test's state is in its world, which it never shares.
    isolate: false,
  },
});
