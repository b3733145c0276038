// Brings a checkout up to date, doing only what is missing. It runs before any dependency is installed.
//   node scripts/setup.js build   compile src/ into dist/
//   node scripts/setup.js all     also install the dependencies and the pinned agent CLIs
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const compiler = join(root, 'node_modules/typescript/bin/tsc');

/** @param {string} path */
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @param {string} command @param {string[]} args @param {string} cwd */
function run(command, args, cwd) {
  const shell = command === 'npm' && process.platform === 'win32';
  // Output goes to stderr: `npm pack --json` and `npm run demo -- --json` own stdout.
  const { status } = spawnSync(command, args, { cwd, shell, stdio: ['ignore', 2, 2] });
  if (status !== 0) {
    console.error(`\`${command} ${args.join(' ')}\` failed in ${cwd}. Mend what it reports above and try again.`);
    process.exit(1);
  }
}

/** @param {string} folder @param {string} what */
function install(folder, what) {
  if (changedAt(join(folder, 'node_modules/.package-lock.json')) >= changedAt(join(folder, 'package-lock.json')))
    return;
  console.error(`Installing ${what}...`);
  run('npm', ['ci', '--include=dev'], folder);
}

function build() {
  const source = join(root, 'src');
  const files = readdirSync(source, { recursive: true, encoding: 'utf8' }).map((file) => join(source, file));
  if (changedAt(join(root, 'dist/main.js')) > Math.max(...[source, ...files].map(changedAt))) return;
  // `npm install -g <git URL>` runs this script without the development dependencies.
  if (!existsSync(compiler)) {
    run('npm', ['install', '--global=false', `--prefix=${root}`, '--include=dev', '--ignore-scripts'], root);
  }
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  run(process.execPath, [compiler, '-p', 'tsconfig.build.json'], root);
}

if (process.argv[2] === 'all') {
  install(root, 'the dependencies (SQLite may compile for a minute or two)');
  install(join(root, 'test/agents'), 'the pinned agent CLIs');
}
build();
