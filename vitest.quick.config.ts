// `npm run test:quick`: the tests with the tag `quick`, run with the fake Claude Code in place of the real one.
import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import full from './vitest.config.ts';

/** Vitest learns a file's tags by loading it, so the files that have no quick test are left out beforehand. */
const files = readdirSync('test')
  .filter((name) => name.endsWith('.test.ts'))
  .map((name) => `test/${name}`)
  .filter((file) => /\bQUICK\b|@module-tag quick/.test(readFileSync(file, 'utf8')));

export default defineConfig({
  test: {
    ...full.test,
    include: files,
    tagsFilter: ['quick'],
    provide: { quick: true },
    // Loads the test helpers once for each worker. A test's state is in its world, which it never shares.
    isolate: false,
  },
});
