import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/world.ts';

/** From the bottom up. A folder imports only from those before it. */
const LAYERS =
  'base config projects store hosts agents policy requests sessions jobs notify supervisor operations mcp web link hub install front import doctor demo cli main.ts'.split(
    ' ',
  );

const source = join(ROOT, 'src');
const files = readdirSync(source, { recursive: true }).filter((file) => file.endsWith('.ts'));
const layerOf = (file) => LAYERS.indexOf(file.split('/')[0]);
const importsOf = (file, pattern) =>
  [...readFileSync(join(source, file), 'utf8').matchAll(pattern)].map((match) => match[1]);

test('imports point down', () => {
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
  const edges = files.flatMap((file) =>
    importsOf(file, /(?:from |import\()'(\.[^']+)'/g).map((path) => [file, join(dirname(file), path)]),
  );
  expect(edges.length).toBeGreaterThan(files.length);
  expect(edges.filter(([from, to]) => layerOf(to) > layerOf(from))).toEqual([]);
});

test('the pipe loads no package', () => {
  const loaded = new Set(['link/pipe.ts']);
  for (const file of loaded) {
    if (!file.endsWith('.ts')) continue;
    for (const path of importsOf(file, /^import (?!type )[^;]* from '([^']+)'/gm))
      loaded.add(path.startsWith('.') ? join(dirname(file), path) : path);
  }
  expect(loaded).toContain('node:net');
  expect([...loaded].filter((name) => !name.endsWith('.ts') && !name.startsWith('node:'))).toEqual([]);
});
