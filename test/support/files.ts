// Reads and writes a directory as plain data, with names and contents as byte strings.
import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { encodeUtf8, toBuffer } from '../../src/base/bytes.ts';

const pathIn = (root, name) => toBuffer(`${encodeUtf8(root)}/${name}`);

/** Every file outside `.git`, by name: `{ content }`, with `isExecutable` if it is, or `{ link }`. */
export function readFiles(root, folder = '') {
  const files = {};
  for (const entry of readdirSync(pathIn(root, folder), 'latin1')) {
    if (entry === '.git') continue;
    const name = folder + entry;
    const path = pathIn(root, name);
    const stats = lstatSync(path);
    if (stats.isDirectory()) {
      Object.assign(files, readFiles(root, `${name}/`));
    } else if (stats.isSymbolicLink()) {
      files[name] = { link: readlinkSync(path, 'latin1') };
    } else {
      files[name] = { content: readFileSync(path, 'latin1'), ...(stats.mode & 0o100 ? { isExecutable: true } : {}) };
    }
  }
  return files;
}

/** Replaces what is at `name` with a file as `readFiles` gives it, or with nothing. */
export function putFile(root, name, file) {
  const path = pathIn(root, name);
  rmSync(path, { force: true, recursive: true });
  if (!file) return;
  mkdirSync(pathIn(root, dirname(name)), { recursive: true });
  if (file.link) return symlinkSync(toBuffer(file.link), path);
  writeFileSync(path, file.content, 'latin1');
  if (file.isExecutable) chmodSync(path, 0o755);
}

/** HEAD, the index, and every ref with its log, which includes the stash. */
export function readGitState(root) {
  const files = Object.entries(readFiles(`${root}/.git`));
  return Object.fromEntries(files.filter(([name]) => /^(HEAD|index|config|packed-refs|refs\/.*|logs\/.*)$/.test(name)));
}
