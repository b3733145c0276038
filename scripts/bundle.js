// Builds src/, dashboard/ and the packages that they import into dist/. Node then loads a few files in place of a thousand.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');

/** @type {import('esbuild').BuildOptions} */
const common = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  logLevel: 'warning',
};

rmSync(dist, { recursive: true, force: true });
// opencode loads this by its path, into its own process.
await build({ ...common, entryPoints: ['src/vendors/opencode/opencode-plugin.ts'], outdir: 'dist/parts' });
const page = await build({
  ...{ ...common, platform: 'browser', target: ['chrome120', 'firefox120', 'safari17'] },
  entryPoints: ['dashboard/main.tsx', 'dashboard/styles.css', 'dashboard/icon.svg'],
  outdir: 'dist/dashboard/assets',
  entryNames: '[name]-[hash]',
  loader: { '.svg': 'copy' },
  ...{ splitting: true, minify: true, metafile: true },
});
const assets = Object.keys(page.metafile.outputs).map((file) => basename(file));
/** @param {string} _link @param {string} name @param {string} ending */
const hashed = (_link, name, ending) =>
  `/assets/${assets.find((file) => file.startsWith(`${name}-`) && file.endsWith(ending))}`;
const html = readFileSync(join(root, 'dashboard/index.html'), 'utf8');
writeFileSync(join(dist, 'dashboard/index.html'), html.replace(/\/assets\/(\w+)(\.\w+)/g, hashed));

const { metafile } = await build({
  ...common,
  entryPoints: ['src/main.ts'],
  outdir: 'dist',
  // Each command loads only its own parts. They lie as deep as the sources do, for the paths that lead from there.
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
  // What CommonJS packages take for granted.
  define: { __filename: 'import.meta.filename', __dirname: 'import.meta.dirname' },
  banner: { js: "import{createRequire as __requireFrom}from'node:module';var require=__requireFrom(import.meta.url);" },
});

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
writeFileSync(join(dist, 'LICENCES.txt'), licences.join('\n\n----\n\n'));
