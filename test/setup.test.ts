// scripts/setup.js finishes a set-up that was killed halfway. The real npm installs small local packages, with no network.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect } from 'vitest';
import which from 'which';
import { test } from './support/test.ts';
import { ROOT } from './support/world.ts';

/** Each folder that the set-up installs in, and the one package that it gets here. */
const PACKAGES = {
  '.': 'better-sqlite3',
  'test/agents': 'claude',
  'test/other-agents': 'codex',
  'test/node24': 'node24',
};

/** Stands for a compiler. It kills the whole set-up if KILL_ALL_AT names its package, and itself if KILL_ONE_AT does. */
const INSTALL_SCRIPT = `
const { name } = require('./package.json');
if (process.env.KILL_ALL_AT === name) process.kill(0, 'SIGKILL');
if (process.env.KILL_ONE_AT === name) process.kill(process.pid, 'SIGKILL');
require('node:fs').writeFileSync('compiled.js', 'module.exports = class {};');`;

const SMALL_BUNDLE_SCRIPT = `
import { mkdirSync, writeFileSync } from 'node:fs';
mkdirSync('dist', { recursive: true });
writeFileSync('dist/main.js', '');`;

/** Preloaded into the real bundler, to kill the set-up when only the last file is still to be written. */
const KILL_BEFORE_LAST_FILE = `
const fs = require('node:fs');
const { writeFileSync } = fs;
fs.writeFileSync = (file, ...rest) =>
  String(file).endsWith('LICENCES.txt') ? process.kill(0, 'SIGKILL') : writeFileSync(file, ...rest);
require('node:module').syncBuiltinESMExports();`;

/** Writes a package.json and a lock file that install these packages from tarballs. */
function dependOn(world, folder, names, manifest = {}) {
  const dependencies = { dependencies: {}, optionalDependencies: {} };
  const packages = { '': dependencies };
  for (const name of names) {
    const source = world.project(`sources/${name}`, {
      'package/package.json': { name, version: '1.0.0', main: 'compiled.js', scripts: { install: 'node install.js' } },
      'package/install.js': INSTALL_SCRIPT,
    });
    execFileSync('tar', ['czf', join(folder, `${name}.tgz`), 'package'], { cwd: source });
    const resolved = `file:${name}.tgz`;
    const optional = name === 'better-sqlite3';
    dependencies[optional ? 'optionalDependencies' : 'dependencies'][name] = resolved;
    packages[`node_modules/${name}`] = { version: '1.0.0', resolved, optional, hasInstallScript: true };
  }
  world.write(join(folder, 'package.json'), { ...manifest, ...dependencies });
  world.write(join(folder, 'package-lock.json'), { lockfileVersion: 3, packages });
}

/** A fresh clone in miniature, with the real scripts/setup.js. */
function smallCheckout(world) {
  const files = { 'src/main.ts': '', 'dashboard/main.tsx': '', 'scripts/bundle.js': SMALL_BUNDLE_SCRIPT };
  const checkout = world.project('checkout', files);
  cpSync(join(ROOT, 'scripts/setup.js'), join(checkout, 'scripts/setup.js'));
  const manifest = { type: 'module', scripts: { prepare: 'node scripts/setup.js build' } };
  for (const [folder, name] of Object.entries(PACKAGES)) {
    if (folder === '.') {
      dependOn(world, checkout, [name, 'esbuild'], manifest);
    } else {
      dependOn(world, world.project(join('checkout', folder)), [name]);
    }
  }
  symlinkSync(which.sync('npm'), join(world.bin, 'npm'));
  world.write(join(world.home, '.npmrc'), 'offline=true\naudit=false\nupdate-notifier=false\n');
  // A Node that has SQLite built in would not need the addon.
  if (process.allowedNodeEnvironmentFlags.has('--no-experimental-sqlite')) {
    world.env.NODE_OPTIONS = '--no-experimental-sqlite';
  }
  return checkout;
}

/** Runs the set-up in a process group of its own, which is all that `process.kill(0)` then reaches. */
async function setUp(world, checkout, target, env) {
  const child = spawn(process.execPath, ['scripts/setup.js', target], {
    cwd: checkout,
    env: { ...world.env, ...env },
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const [stderr, [code, signal]] = await Promise.all([text(child.stderr), once(child, 'exit')]);
  return { code, signal, stderr };
}

const compiledIn = (checkout) =>
  Object.entries(PACKAGES)
    .filter(([folder, name]) => existsSync(join(checkout, folder, 'node_modules', name, 'compiled.js')))
    .map(([, name]) => name);

test.for(Object.values(PACKAGES))(
  'a set-up that is killed while %s installs is finished by the next run, and a third does nothing',
  async (name, { world }) => {
    const checkout = smallCheckout(world);
    expect(await setUp(world, checkout, 'all', { KILL_ALL_AT: name })).toMatchObject({ signal: 'SIGKILL' });
    expect(compiledIn(checkout)).not.toContain(name);

    expect(await setUp(world, checkout, 'all')).toMatchObject({ code: 0 });
    expect(compiledIn(checkout)).toEqual(Object.values(PACKAGES));
    expect(existsSync(join(checkout, 'dist/main.js'))).toBe(true);
    expect(await setUp(world, checkout, 'all')).toMatchObject({ code: 0, stderr: '' });
  },
);

test("when only SQLite's compiler is killed, which npm ignores, the set-up fails and the next run compiles it", async ({
  world,
}) => {
  const checkout = smallCheckout(world);
  expect(await setUp(world, checkout, 'core', { KILL_ONE_AT: 'better-sqlite3' })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('SQLite did not compile'),
  });
  expect(await setUp(world, checkout, 'core')).toMatchObject({ code: 0 });
  expect(compiledIn(checkout)).toEqual(['better-sqlite3']);
});

test('a build in a fresh clone that is killed while it installs its tools is finished by the next', async ({
  world,
}) => {
  const checkout = smallCheckout(world);
  expect(await setUp(world, checkout, 'build', { KILL_ALL_AT: 'esbuild' })).toMatchObject({ signal: 'SIGKILL' });
  expect(await setUp(world, checkout, 'build')).toMatchObject({ code: 0 });
  expect(existsSync(join(checkout, 'node_modules/esbuild/compiled.js'))).toBe(true);
  expect(existsSync(join(checkout, 'dist/main.js'))).toBe(true);
});

test("the set-up keeps what a person's own `npm install` installed, and the demo's adds only Claude Code", async ({
  world,
}) => {
  const checkout = smallCheckout(world);
  expect(await world.run(['npm', 'install'], { cwd: checkout })).toMatchObject({ code: 0 });
  expect(await setUp(world, checkout, 'core')).toMatchObject({ code: 0, stderr: '' });
  expect(await setUp(world, checkout, 'demo')).toMatchObject({ code: 0 });
  expect(compiledIn(checkout)).toEqual(['better-sqlite3', 'claude']);
});

test('the real bundle, killed before its last file, is never run and is built again', async ({ world }) => {
  const checkout = world.project('checkout');
  for (const name of ['bin', 'dashboard', 'scripts', 'src', 'package.json', 'tsconfig.json']) {
    cpSync(join(ROOT, name), join(checkout, name), { recursive: true });
  }
  symlinkSync(join(ROOT, 'node_modules'), join(checkout, 'node_modules'));
  const preload = world.write(join(world.root, 'kill.cjs'), KILL_BEFORE_LAST_FILE);
  const killed = await setUp(world, checkout, 'build', { NODE_OPTIONS: `--require ${preload}` });
  expect(killed).toMatchObject({ signal: 'SIGKILL' });
  expect(existsSync(join(checkout, 'dist'))).toBe(false);

  expect(await setUp(world, checkout, 'build')).toMatchObject({ code: 0 });
  expect(readdirSync(join(checkout, 'dist')).sort()).toEqual(['LICENCES.txt', 'dashboard', 'main.js', 'parts']);
  world.command = [process.execPath, join(checkout, 'bin/iris.js')];
  expect((await world.iris(['ask', 'fake', 'hello'])).stdout).toBe('echo: hello\n');
});
