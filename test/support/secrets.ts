// A project that holds secrets, with every indirect way to reach them: links, ignore files, lists of names and history.

import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { commitAll, git } from './git.ts';

export const SECRET = 'hunter2';
export const READ_RULES = ['Read(.env)', 'Read(config/prod.yaml)'];

const CODEX_TOOLS = '../other-agents/node_modules/@openai/codex-linux-x64/vendor/x86_64-unknown-linux-musl/codex-path';
/** The ripgrep that comes with the pinned Codex. */
export const RIPGREP = fileURLToPath(new URL(`${CODEX_TOOLS}/rg`, import.meta.url));

const FILES = {
  '.gitignore': 'vendor/\n',
  'README.md': 'KEY in the readme\n',
  'notes.md': 'KEY in the notes\n',
  'names.txt': '.env\0config/prod.yaml\0',
  'config/dev.yaml': 'KEY: dev\n',
  'config/deep/ok.md': 'KEY deep\n',
  'src/main.ts': 'KEY in the source\n',
  'shown/.ignore': '!.env\n',
  'empty/.keep': '',
};
const SECRET_FILES = ['.env', 'config/prod.yaml', 'shown/.env', 'vendor/lib/.env', 'old/.env'];
const LINKS = { 'links/file.txt': '../.env', 'links/folder': '../config', 'links/deep': '../config/deep' };

/** Returns the object ids of `.env`, of the folder `config` and of the last commit. */
export function createSecretProject(world, directory) {
  const place = (name) => {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    return join(directory, name);
  };
  const writeSecrets = (names, version) => {
    for (const name of names) writeFileSync(place(name), `KEY=${SECRET} ${name} ${version}\n`);
  };
  const commit = () => commitAll(world, directory);

  for (const [name, text] of Object.entries(FILES)) writeFileSync(place(name), text);
  for (const [name, target] of Object.entries(LINKS)) symlinkSync(target, place(name));
  writeSecrets([...SECRET_FILES, 'moved/.env'], 1);
  commit();
  // From here on, two of the secrets are only in the history.
  renameSync(place('moved/.env'), place('moved/example'));
  commit();
  writeFileSync(place('moved/example'), 'KEY=\n');
  rmSync(join(directory, 'old'), { recursive: true });
  writeSecrets(['.env', 'config/prod.yaml'], 2);
  commit();
  writeSecrets(['.env', 'config/prod.yaml'], 3);
  git(world, directory, 'add', '.env');
  const [blob, tree, head] = ['HEAD:.env', 'HEAD:config', 'HEAD'].map((name) =>
    git(world, directory, 'rev-parse', '--short', name),
  );
  return { blob, tree, head };
}
