// Builds src/, dashboard/ and the packages that they import into dist/. Node then loads a few files in place of a thousand.
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { writeEntry, writePart } from './parts.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
/** The build goes here and is renamed when it is whole, so that an interrupted one is never run or taken for current. */
const staging = join(root, 'dist.partial');

/** @type {import('esbuild').BuildOptions} */
const common = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  logLevel: 'warning',
};

rmSync(staging, { recursive: true, force: true });
// opencode loads this by its path, into its own process.
await build({ ...common, entryPoints: ['src/vendors/opencode/opencode-plugin.ts'], outdir: join(staging, 'parts') });
const page = await build({
  ...common,
  platform: 'browser',
  target: ['chrome120', 'firefox120', 'safari17'],
  entryPoints: ['dashboard/main.tsx', 'dashboard/styles.css', 'dashboard/icon.svg'],
  outdir: join(staging, 'dashboard/assets'),
  entryNames: '[name]-[hash]',
  loader: { '.svg': 'copy' },
  splitting: true,
  minify: true,
  metafile: true,
});
const assets = Object.keys(page.metafile.outputs).map((file) => basename(file));
/** @param {string} _link @param {string} name @param {string} extension */
const hashedLink = (_link, name, extension) =>
  `/assets/${assets.find((file) => file.startsWith(`${name}-`) && file.endsWith(extension))}`;
const html = readFileSync(join(root, 'dashboard/index.html'), 'utf8');
writeFileSync(join(staging, 'dashboard/index.html'), html.replace(/\/assets\/(\w+)(\.\w+)/g, hashedLink));

const { metafile, outputFiles } = await build({
  ...common,
  entryPoints: ['src/main.ts'],
  outdir: staging,
  write: false,
  // Each command loads only its own chunks. They are two folders deep, like the sources, so relative paths hold in both.
  splitting: true,
  chunkNames: 'parts/[name]-[hash]',
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  metafile: true,
  alias: {
    // The ES builds of these can be cut down to what is used. That of jsonc-parser is also the only one that can be bundled.
    rxjs: './node_modules/rxjs/dist/esm/index.js',
    yaml: './node_modules/yaml/browser/index.js',
    'jsonc-parser': 'jsonc-parser/lib/esm/main.js',
    // The SDK's lighter choice of a JSON Schema validator. It has no process.stdin, which the hub never serves on.
    '@modelcontextprotocol/server/_shims': './node_modules/@modelcontextprotocol/server/dist/shimsBrowser.mjs',
  },
  // The globals that bundled CommonJS packages expect.
  define: { __filename: 'import.meta.filename', __dirname: 'import.meta.dirname' },
});
await Promise.all(
  outputFiles.map((file) => (basename(file.path) === 'main.js' ? writeEntry(file, common) : writePart(file))),
);

const packages = Object.keys({ ...metafile.inputs, ...page.metafile.inputs }).flatMap(
  (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
);
const licences = [...new Set(packages)].sort().map((folder) => {
  const { name, version, license } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
  const files = readdirSync(join(root, folder)).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  return [
    `${name} ${version} (${license})`,
    ...files.map((file) => readFileSync(join(root, folder, file), 'utf8')),
  ].join('\n\n');
});
writeFileSync(join(staging, 'LICENCES.txt'), licences.join('\n\n----\n\n'));

// main.js goes first: a dist/ that has it counts as built.
rmSync(join(dist, 'main.js'), { force: true });
rmSync(dist, { recursive: true, force: true });
renameSync(staging, dist);
