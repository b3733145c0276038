// Brings a checkout up to date, doing only what is missing. It runs before any dependency is installed.
//   node scripts/setup.js build   compile src/ and dashboard/ into dist/
//   node scripts/setup.js all     also install the dependencies and the pinned agent CLIs
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const DEPENDENCIES = 'the dependencies (SQLite may compile for a minute or two)';

/** @param {string} path */
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @param {string} command @param {string[]} args @param {string} cwd */
async function run(command, args, cwd) {
  const shell = command === 'npm' && process.platform === 'win32';
  // Output goes to stderr: `npm pack --json` and `npm run demo -- --json` own stdout.
  const child = spawn(command, shell ? args.map((arg) => `"${arg}"`) : args, {
    cwd,
    shell,
    stdio: ['ignore', 2, 2],
  });
  const [status] = await once(child, 'exit').catch(() => [1]);
  if (status !== 0) {
    throw new Error(`\`${command} ${args.join(' ')}\` failed in ${cwd}. Mend what it reports above and try again.`);
  }
}

/** @param {string} folder @param {string} what */
async function install(folder, what, { always = false, how = [['ci']] } = {}) {
  // npm's own mark is there after the first step, and says nothing of the others.
  const mark = join(folder, 'node_modules', how.length > 1 ? '.installed' : '.package-lock.json');
  if (!always && changedAt(mark) >= changedAt(join(folder, 'package-lock.json'))) return;
  console.error(`Installing ${what}...`);
  // The flags undo what an outer npm command may have put in the environment.
  const flags = ['--include=dev', '--global=false', '--dry-run=false', `--prefix=${folder}`];
  for (const words of how) await run('npm', [...words, ...flags], folder);
  if (how.length > 1) writeFileSync(mark, '');
}

async function build() {
  const files = ['src', 'dashboard'].flatMap((folder) =>
    ['', ...readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })].map((file) =>
      join(root, folder, file),
    ),
  );
  if (
    changedAt(join(root, 'dist/main.js')) >
    Math.max(...[join(root, 'package-lock.json'), join(root, 'scripts/bundle.js'), ...files].map(changedAt))
  )
    return;
  // As for `npm pack` in a fresh clone.
  if (!existsSync(join(root, 'node_modules/esbuild'))) await install(root, DEPENDENCIES, { always: true });
  await run(process.execPath, ['scripts/bundle.js'], root);
}

async function installAgents() {
  await install(join(root, 'test/agents'), 'the pinned Claude Code');
  if (process.env.npm_lifecycle_event === 'demo') return;
  const how = [
    // Its lock lacks the binaries of some platforms, which `npm ci` refuses.
    ['install', '--no-save', '--ignore-scripts'],
    // Gemini CLI runs without its two addons, which are slow to compile.
    ['rebuild', 'droid', 'opencode-ai'],
  ];
  await install(join(root, 'test/other-agents'), 'the other pinned agent CLIs', { how });
  await install(join(root, 'test/node24'), 'Node 24 and the MCP conformance suite, for the tests');
}

const steps = process.argv[2] === 'all' ? [install(root, DEPENDENCIES).then(build), installAgents()] : [build()];
for (const step of await Promise.allSettled(steps)) {
  if (step.status === 'fulfilled') continue;
  console.error(step.reason.message);
  process.exitCode = 1;
}
