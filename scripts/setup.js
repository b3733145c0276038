// Brings a checkout up to date, doing only what is missing. It runs before any dependency is installed.
//   node scripts/setup.js build   compile src/ into dist/
//   node scripts/setup.js all     also install the dependencies and the pinned agent CLIs
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const DEPENDENCIES = 'the dependencies (SQLite may compile for a minute or two)';

/** @param {string} path */
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @param {string} command @param {string[]} args @param {string} cwd */
function run(command, args, cwd) {
  const shell = command === 'npm' && process.platform === 'win32';
  // Output goes to stderr: `npm pack --json` and `npm run demo -- --json` own stdout.
  const { status } = spawnSync(command, shell ? args.map((arg) => `"${arg}"`) : args, {
    cwd,
    shell,
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0) {
    console.error(`\`${command} ${args.join(' ')}\` failed in ${cwd}. Mend what it reports above and try again.`);
    process.exit(1);
  }
}

/** @param {string} folder @param {string} what */
function install(folder, what, { always = false, how = ['ci'] } = {}) {
  const installedAt = changedAt(join(folder, 'node_modules/.package-lock.json'));
  if (!always && installedAt >= changedAt(join(folder, 'package-lock.json'))) return;
  console.error(`Installing ${what}...`);
  // The flags undo what an outer npm command may have put in the environment.
  run('npm', [...how, '--include=dev', '--global=false', '--dry-run=false', `--prefix=${folder}`], folder);
}

function build() {
  const source = join(root, 'src');
  const files = readdirSync(source, { recursive: true, encoding: 'utf8' }).map((file) => join(source, file));
  if (
    changedAt(join(root, 'dist/main.js')) >
    Math.max(...[source, join(root, 'package-lock.json'), join(root, 'scripts/bundle.js'), ...files].map(changedAt))
  )
    return;
  // As for `npm pack` in a fresh clone.
  if (!existsSync(join(root, 'node_modules/esbuild'))) install(root, DEPENDENCIES, { always: true });
  run(process.execPath, ['scripts/bundle.js'], root);
}

if (process.argv[2] === 'all') {
  install(root, DEPENDENCIES);
  install(join(root, 'test/agents'), 'the pinned Claude Code');
  if (process.env.npm_lifecycle_event !== 'demo') {
    // Its lock lacks the binaries of some platforms, which `npm ci` refuses.
    install(join(root, 'test/other-agents'), 'the other pinned agent CLIs', { how: ['install', '--no-save'] });
    install(join(root, 'test/node24'), 'Node 24, for the tests');
  }
}
build();
