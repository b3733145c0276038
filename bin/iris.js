#!/usr/bin/env node
import { existsSync, readFileSync } from 'node:fs';
import module from 'node:module';

const built = new URL('../dist/main.js', import.meta.url);
const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);

/** @param {string} message */
function refuse(message) {
  console.error(`iris: ${message}`);
  process.exitCode = 1;
}

/**
 * An install from a git URL with install scripts off has had no build. Node strips no types under node_modules unless
 * it is asked file by file.
 * @typedef {(url: string, context: unknown, next: (url: string, context: unknown) => unknown) => unknown} LoadHook
 * @type {object & { registerHooks?: (hooks: { load: LoadHook }) => void, stripTypeScriptTypes?: (code: string) => string }}
 */
const { registerHooks, stripTypeScriptTypes } = module;

if (major < 20 || (major === 20 && minor < 19)) {
  refuse(`Iris needs Node 20.19 or later, and this is ${process.version}. Install a newer Node.`);
} else if (existsSync(built)) {
  await import(built.href);
} else if (registerHooks && stripTypeScriptTypes) {
  process.removeAllListeners('warning');
  registerHooks({
    load: (url, context, next) =>
      url.endsWith('.ts')
        ? { format: 'module', source: stripTypeScriptTypes(readFileSync(new URL(url), 'utf8')), shortCircuit: true }
        : next(url, context),
  });
  await import(new URL('../src/main.ts', import.meta.url).href);
} else {
  refuse('this copy has not been built. In a checkout run `npm install`; else install again with install scripts on.');
}
