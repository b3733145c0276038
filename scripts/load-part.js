// Loads a file of dist/parts/, with its bytecode if this version of Node built it. This becomes part of dist/main.js.
// Node 20 cannot load an ES module from bytecode, so each part is a function in the manner of CommonJS. See parts.js.
import { createRequire } from 'node:module';

const nodeRequire = createRequire(import.meta.url);
// Importing these would also load everything that they otherwise load on first use.
const { existsSync, readFileSync } = nodeRequire('node:fs');
const { basename, dirname } = nodeRequire('node:path');
const { fileURLToPath } = nodeRequire('node:url');
const { Script } = nodeRequire('node:vm');

/** @type {Map<string, { exports: object }>} */
const loaded = new Map();

/** V8's own check of bytecode does not tell all versions of Node apart, so the name does. @param {string} part */
export const bytecodeFileOf = (part) => `${part}.${process.version}-${process.platform}-${process.arch}.bytecode`;

/** @param {string} id */
const requireInPart = (id) => (id.startsWith('.') ? loadPart(basename(id)) : nodeRequire(id));

/** @param {string} name @returns {object} */
export function loadPart(name) {
  const earlier = loaded.get(name);
  if (earlier) return earlier.exports;

  const url = new URL(`parts/${name}`, import.meta.url);
  const filename = fileURLToPath(url);
  const bytecodeFile = bytecodeFileOf(filename);
  // V8 compiles the source instead if it cannot use the bytecode, as when Node runs with other V8 flags.
  const cachedData = existsSync(bytecodeFile) ? readFileSync(bytecodeFile) : undefined;
  const run = new Script(readFileSync(filename, 'utf8'), { filename, cachedData }).runInThisContext();
  const part = { exports: {} };
  run(part, requireInPart, { url: url.href, filename, dirname: dirname(filename) });
  loaded.set(name, part);
  return part.exports;
}
