// Writes the bundle in the form that load-part.js loads: dist/main.js, and dist/parts/ with their bytecode.
// Compiling the source is otherwise a third of what it costs to start the hub.
import { writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build, transform } from 'esbuild';
import { bytecodeFileOf } from './load-part.js';

/**
 * Compiles every function, where V8 would leave each until its first call.
 * @param {string} source @param {string} filename The name that stack traces show.
 */
function compileToBytecode(source, filename) {
  setFlagsFromString('--no-lazy');
  const script = new Script(source, { filename });
  // Bytecode records V8's flags, and is used only where they are the same.
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

/** @param {import('esbuild').OutputFile} chunk */
export async function writePart({ path, text }) {
  const { code } = await transform(text, {
    format: 'cjs',
    target: 'node20',
    supported: { 'dynamic-import': false },
    define: { 'import.meta': '__importMeta' },
    minifyWhitespace: true,
    lineLimit: 200,
  });
  const source = `(function(module,require,__importMeta){"use strict";${code}\n})`;
  writeFileSync(path, source);
  writeFileSync(bytecodeFileOf(path), compileToBytecode(source, `dist/parts/${basename(path)}`));
}

/** Turns each import of a part into a call of `loadPart`. @type {import('esbuild').Plugin} */
const importThroughLoader = {
  name: 'parts',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/parts\// }, ({ path }) => ({ path: basename(path), namespace: 'part' }));
    bundler.onLoad({ filter: /./, namespace: 'part' }, ({ path }) => ({
      contents: `module.exports = require('./load-part.js').loadPart(${JSON.stringify(path)});`,
      resolveDir: dirname(fileURLToPath(import.meta.url)),
    }));
  },
};

/** @param {import('esbuild').OutputFile} entry @param {import('esbuild').BuildOptions} options */
export async function writeEntry({ path, text }, options) {
  await build({ ...options, stdin: { contents: text }, outfile: path, plugins: [importThroughLoader] });
}
