// @module-tag quick
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { VENDOR_NAMES } from '../src/vendors/vendor.ts';
import { ROOT } from './support/world.ts';

/** From the bottom up. A layer imports only from itself and those before it. Each is a folder of src/, but for one. */
const LAYERS = [
  'base',
  'git',
  'vendor facts',
  'config',
  'projects',
  'store',
  'hosts',
  'agents',
  'vendors',
  'policy',
  'requests',
  'sessions',
  'jobs',
  'notify',
  'supervisor',
  'operations',
  'mcp',
  'web',
  'link',
  'hub',
  'cli',
  'main.ts',
];

const source = join(ROOT, 'src');
const files = readdirSync(source, { recursive: true }).filter((file) => file.endsWith('.ts'));
const textOf = (file) => readFileSync(join(source, file), 'utf8');
const isVendorFacts = (file) => /^vendors\/(vendor|(\w+\/)?facts)\.ts$/.test(file);
const layerOf = (file) => LAYERS.indexOf(isVendorFacts(file) ? 'vendor facts' : file.split('/')[0]);

function importsOf(file, pattern) {
  const paths = [...textOf(file).matchAll(pattern)].map((match) => match[1]);
  return paths.map((path) => (path.startsWith('.') ? join(dirname(file), path) : path));
}

/** Every import of another source file, also those of types and those that are loaded on use. */
const graph = new Map(files.map((file) => [file, importsOf(file, /(?:from |import\()'(\.[^']+)'/g)]));

/** The files and packages that running `entry` loads at once. */
function loadedBy(entry) {
  const loaded = new Set([entry]);
  for (const file of loaded) {
    if (!file.endsWith('.ts')) continue;
    for (const path of importsOf(file, /^import (?!type )[^;]* from '([^']+)'/gm)) loaded.add(path);
  }
  return [...loaded];
}

test('imports point down', () => {
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
  const edges = [...graph].flatMap(([file, imports]) => imports.map((imported) => [file, imported]));
  expect(edges.length).toBeGreaterThan(files.length);
  expect(edges.filter(([from, to]) => layerOf(to) > layerOf(from))).toEqual([]);
});

test('there is no import cycle, not even of types', () => {
  const cycles = [];
  const visited = new Set();
  function visit(file, path) {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    if (visited.has(file)) return;
    visited.add(file);
    for (const imported of graph.get(file)) visit(imported, [...path, file]);
  }
  for (const file of files) visit(file, []);
  expect(cycles).toEqual([]);
});

test('the pipe loads no package', () => {
  const loaded = loadedBy('link/pipe.ts');
  expect(loaded).toContain('node:net');
  expect(loaded.filter((name) => !name.endsWith('.ts') && !name.startsWith('node:'))).toEqual([]);
});

test("the hub loads each vendor's driver, and no code for commands", () => {
  const loaded = loadedBy('hub/hub.ts');
  expect(loaded).toEqual(expect.arrayContaining(VENDOR_NAMES.map((name) => `vendors/${name}/driver.ts`)));
  expect(loaded.filter((file) => /^cli\/|^vendors\/.*clients?\.ts$/.test(file))).toEqual([]);
});

test("a vendor's folder is used only through the tables", () => {
  const vendorOf = (file) => /^vendors\/(\w+)\//.exec(file)?.[1];
  expect([...new Set(files.map(vendorOf).filter(Boolean))].sort()).toEqual(VENDOR_NAMES.toSorted());
  const users = files.filter((file) =>
    graph.get(file).some((path) => vendorOf(path) && vendorOf(path) !== vendorOf(file)),
  );
  expect(users.sort()).toEqual([
    // The tool `permissions__approve` exists for Claude Code alone, and replies in its format.
    'operations/requests.ts',
    'vendors/clients.ts',
    'vendors/drivers.ts',
    'vendors/facts.ts',
    'vendors/tuis.ts',
  ]);
});

test("no code outside a vendor's folder branches on its name", () => {
  const comparison = new RegExp(`(===|!==|case) '(${VENDOR_NAMES.join('|')})`);
  expect(files.filter((file) => !file.startsWith('vendors/') && comparison.test(textOf(file)))).toEqual([]);
});

test('a catch that drops its error says why that needs no log', () => {
  const unexplained = /catch \{\s*(?![\s/])|\.catch\(\(\) => (undefined|null|false|''|\[\]|\{\})\)/;
  expect(files.filter((file) => unexplained.test(textOf(file)))).toEqual([]);
});
