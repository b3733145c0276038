// Brings a checkout up to date, doing only what is missing or was interrupted. It runs before any dependency is installed.
//   node scripts/setup.js build   compile src/ and dashboard/ into dist/
//   node scripts/setup.js core    also install the dependencies
//   node scripts/setup.js demo    also install the pinned Claude Code
//   node scripts/setup.js all     also install the other pinned agent CLIs and Node 24
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const DEPENDENCIES = 'the dependencies (SQLite may compile for a minute or two)';

/** This file is in a folder while npm installs there, so a run that finds it knows that the install was interrupted. */
const INSTALLING = '.installing';

/** @param {string} path */
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @param {string} command @param {string[]} args @param {string} cwd */
async function run(command, args, cwd) {
  const shell = command === 'npm' && process.platform === 'win32';
  const child = spawn(command, shell ? args.map((arg) => `"${arg}"`) : args, {
    cwd,
    shell,
    env: { ...process.env, IRIS_SETUP_RUNNING: '1' },
    // Output goes to stderr: `npm pack --json` and `npm run demo -- --json` own stdout.
    stdio: ['ignore', 2, 2],
  });
  const [status] = await once(child, 'exit');
  if (status !== 0) {
    throw new Error(`\`${command} ${args.join(' ')}\` failed in ${cwd}. Fix what it reports above and try again.`);
  }
}

/** @param {string} folder */
const wasInterrupted = (folder) => existsSync(join(folder, INSTALLING));

/** @param {string} folder */
const isInstalled = (folder) =>
  !wasInterrupted(folder) &&
  changedAt(join(folder, 'node_modules/.package-lock.json')) >= changedAt(join(folder, 'package-lock.json'));

/** @param {string} folder @param {string} description */
async function install(folder, description, command = ['ci']) {
  console.error(`Installing ${description}...`);
  writeFileSync(join(folder, INSTALLING), '');
  // `npm install` would take a half-installed package for a whole one.
  rmSync(join(folder, 'node_modules'), { recursive: true, force: true });
  // The flags undo what an outer npm command may have put in the environment.
  const flags = ['--include=dev', '--global=false', '--dry-run=false', `--prefix=${folder}`];
  await run('npm', [...command, ...flags], folder);
  rmSync(join(folder, INSTALLING));
}

/** @param {string} path @param {string} description @param {string[]} [command] */
async function installIfNeeded(path, description, command) {
  const folder = join(root, path);
  if (!isInstalled(folder)) await install(folder, description, command);
}

/** better-sqlite3 is optional, so npm reports success even when its compiler failed or was killed. */
function hasSqlite() {
  const probes = ["new (require('better-sqlite3'))(':memory:')", "require('node:sqlite')"];
  return probes.some((probe) => spawnSync(process.execPath, ['-e', probe], { cwd: root }).status === 0);
}

async function installDependencies() {
  if (isInstalled(root) && hasSqlite()) return;
  await install(root, DEPENDENCIES);
  if (hasSqlite()) return;
  throw new Error(
    'SQLite did not compile. Install a C++ compiler, make and Python, or use Node 22.16 or later, and try again.',
  );
}

function isBuilt() {
  const sources = ['src', 'dashboard', 'scripts'].flatMap((name) => {
    const folder = join(root, name);
    return [folder, ...readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((file) => join(folder, file))];
  });
  const inputs = [join(root, 'package-lock.json'), ...sources];
  return changedAt(join(root, 'dist/main.js')) > Math.max(...inputs.map(changedAt));
}

async function build() {
  if (isBuilt()) return;
  // `npm pack` and `npm run build` may be the first command in a fresh clone.
  if (wasInterrupted(root) || !existsSync(join(root, 'node_modules/esbuild'))) await install(root, DEPENDENCIES);
  await run(process.execPath, ['scripts/bundle.js'], root);
}

async function installAndBuild() {
  await installDependencies();
  await build();
}

const installClaude = () => installIfNeeded('test/agents', 'the pinned Claude Code');

async function installTestPrograms() {
  await installClaude();
  // This lock file lacks the binaries of some platforms, which `npm ci` refuses.
  await installIfNeeded('test/other-agents', 'the other pinned agent CLIs', ['install', '--no-save']);
  await installIfNeeded('test/node24', 'Node 24 and the MCP conformance suite, for the tests');
}

/** The steps of a target run at the same time. @type {Record<string, (() => Promise<void>)[]>} */
const TARGETS = {
  build: [build],
  core: [installAndBuild],
  demo: [installAndBuild, installClaude],
  all: [installAndBuild, installTestPrograms],
};

// `npm ci` runs this script again, as `prepare`. The run that started npm builds afterwards.
if (process.env.IRIS_SETUP_RUNNING) process.exit();

const steps = TARGETS[process.argv[2] ?? 'build'];
if (!steps) throw new Error(`Give one of these targets: ${Object.keys(TARGETS).join(', ')}.`);
for (const outcome of await Promise.allSettled(steps.map((step) => step()))) {
  if (outcome.status === 'fulfilled') continue;
  console.error(outcome.reason.message);
  process.exitCode = 1;
}
